"""Benchmark campaigns: instances × methods × seeds, and their statistics."""
