"""A simulation of the signals, which shares no formula with any link."""
