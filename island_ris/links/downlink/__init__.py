"""The downlink under maximum-ratio precoding: its SINR, its shares of power, and the best ones."""
