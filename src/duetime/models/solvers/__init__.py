"""Adapters that hand a model to a solver, and the process in which they run."""
