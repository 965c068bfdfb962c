"""The search for linked machines: annealing on a list of the jobs, which a serial decoder schedules."""
