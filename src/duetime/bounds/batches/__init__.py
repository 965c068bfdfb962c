"""Paths that keep the rules on adjacent jobs, without a stored network. They see what a batch saves."""
