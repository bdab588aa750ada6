"""Files of channel statistics, with one realization or many."""
