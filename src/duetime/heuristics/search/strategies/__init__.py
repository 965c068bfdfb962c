"""Ways to spend a search's moves. Each works with any annealer that suits it."""
