"""Heuristics, and the timing of fixed sequences."""
