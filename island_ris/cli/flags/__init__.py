"""The flags of each command. A function's docstring is its command's help."""
