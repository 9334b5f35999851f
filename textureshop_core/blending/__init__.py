"""Texture synthesis from several exemplars, in 2D and 3D.

Section and equation numbers in this package refer to Manke and Wünsche, "Fast Spatially Controllable 2D/3D Texture
Synthesis and Morphing for Multiple Input Textures" (2009).
"""
