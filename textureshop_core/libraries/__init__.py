"""Texture libraries: a simplicial complex of many textures, stored on disk.

Section numbers in this package refer to Matusik, Zwicker and Durand, "Texture Design Using a Simplicial Complex of
Morphable Textures" (2005).
"""
