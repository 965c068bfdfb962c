"""The annealers. Each has its own moves and kernels, for one kind of problem."""
