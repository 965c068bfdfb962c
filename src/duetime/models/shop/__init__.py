"""The models in their forms for shops."""
