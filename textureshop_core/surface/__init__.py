"""Putting a texture on a surface: parameterization, shading and rendering, and the SurfaceMap that stores them.

After Fang and Hart, "Textureshop: Texture Synthesis as a Photograph Editing Tool", sections 3.3 to 5.
"""
