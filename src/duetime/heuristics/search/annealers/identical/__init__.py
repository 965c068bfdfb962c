"""The kernels for one class of machines from time 0, with no setups or breaks. There they are fastest."""
