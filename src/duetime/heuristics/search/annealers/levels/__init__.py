"""The search for sums and rankings. It has the shop search's state and moves, and prices every term."""
