"""Summaries and figures, from result files alone."""
