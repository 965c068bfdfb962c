"""Lagrangian bounds, by prices and on the grid, which both the search and the proof use."""
