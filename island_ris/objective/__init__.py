"""The value to maximise, the powers, and the choice of accuracy."""
