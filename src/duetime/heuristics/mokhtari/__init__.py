"""Mokhtari: the number of late jobs."""
