"""Designs of one's own: loading the function, running it as plain Python would, and its answer."""
