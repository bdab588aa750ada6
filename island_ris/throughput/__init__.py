"""The closed-form throughput, its fast paths and gradient, and a simulation to check it."""
