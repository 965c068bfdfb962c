"""Replay a whole proof, in exact integers and without any of the solvers' code.

Read `units`, `kinds`, `model`, `cells`, `network`, `sweep` and `steps`, in this order, and for fine times
also `mesh` and `chains`. `subsets` needs only the first three. The numbered facts are argued in
docs/certificates.md.
"""
