"""Bounds for machines that differ, with setups and breaks."""
