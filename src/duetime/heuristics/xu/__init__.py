"""Xu, Zou and Kong (2015): weighted late work."""
