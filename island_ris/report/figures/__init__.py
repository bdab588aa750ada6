"""The figures, a function for each kind. `drawing.py` is where one begins."""
