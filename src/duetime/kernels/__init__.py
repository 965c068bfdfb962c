"""Compiling and caching, and the small pieces that all kernels use."""
