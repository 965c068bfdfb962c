"""Our annealing search: the method `search`, and the source of schedules in `auto`."""
