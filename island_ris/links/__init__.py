"""The links, each an `objective.link.Link`. `choice.py` picks the one that a system names."""
