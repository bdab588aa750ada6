"""The uplink under maximum-ratio combining: its SINR, its decoding weights, its best powers."""
