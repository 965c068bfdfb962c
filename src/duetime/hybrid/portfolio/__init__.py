"""One table of components, and one scheduler that gives them time."""
