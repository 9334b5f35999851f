"""Patch-based texture synthesis, graph-cut seams, lattice detection for swatches, and seamless tiles.

Seams follow Kwatra et al., "Graphcut Textures: Image and Video Synthesis Using Graph Cuts" (2003). Quilting follows
Efros and Freeman, "Image Quilting for Texture Synthesis and Transfer" (2001).
"""
