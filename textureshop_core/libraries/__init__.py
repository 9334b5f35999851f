"""Texture libraries: a simplicial complex of many textures, kept on disk."""
