"""The time-indexed relaxation of a linked problem, with a multiplier for each link and tick."""
