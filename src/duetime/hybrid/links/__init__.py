"""`auto` for machines that are joined by links or by `imbalance`."""
