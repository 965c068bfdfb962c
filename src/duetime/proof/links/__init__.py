"""Branch and bound through time for linked machines, with the Lagrangian bound and a table of states."""
