"""Where the surfaces go: `choosing.py` decides which trials to make, and `trials.py` makes them."""
