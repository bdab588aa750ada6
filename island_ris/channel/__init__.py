"""Geometry, path loss and spatial correlation, which give `ChannelStatistics`."""
