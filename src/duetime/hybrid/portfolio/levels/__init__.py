"""`auto` for sums and rankings: each level becomes subproblems that a shop's tree can solve."""
