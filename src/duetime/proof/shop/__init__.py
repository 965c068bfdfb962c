"""The proof for shops: one network with a part for each class of machines."""
