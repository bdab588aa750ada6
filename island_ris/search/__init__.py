"""Maximisers over rows of angles, as steppers with explicit state. They know nothing of radio."""
