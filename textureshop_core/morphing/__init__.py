"""Morphable textures (Matusik, Zwicker and Durand 2005): features, warps, sharpness and the simplicial complex."""
