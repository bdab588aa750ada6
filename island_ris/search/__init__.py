"""Maximisers over phase vectors, as steppers with explicit state. They know nothing of radio."""
