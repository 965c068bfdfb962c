"""Solve with a certificate."""
