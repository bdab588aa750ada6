"""What a study is: its settings, cases and presets, and the designs that it compares."""
