"""Solve something easier, and bring it back."""
