"""Designs of one's own: finding the function, noticing when it changes, and running it."""
