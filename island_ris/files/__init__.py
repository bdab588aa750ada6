"""Reading and writing statistics, phases, results and checkpoints."""
