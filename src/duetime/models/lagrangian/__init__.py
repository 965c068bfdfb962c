"""Lower bounds from relaxing "each job once" in the time-indexed network."""
