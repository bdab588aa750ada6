"""Phases, powers and positions from tables, as people type, save and export them."""
