"""Instances, schedules, results and the checker, in plain Python and numpy."""
