"""Texture Library: the procedures that build one and explore it."""
