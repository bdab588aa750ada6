"""What a study writes: its result file and its checkpoints."""
