"""From a search's point to the coefficients of the elements. `base.py` says what a kind must give.

Nothing else turns an angle into a coefficient, but for the simulation that checks it.
"""
