"""Drawing statistics: places, path loss and arrays."""
