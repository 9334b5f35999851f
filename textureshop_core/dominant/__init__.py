"""Finding an image's dominant texture, and inpainting the rest with it.

After Lu, Dorsey and Rushmeier, "Dominant Texture and Diffusion Distance Manifolds", to which section, step and
equation numbers in this package refer. As there, an *outlier* is whatever is not the dominant texture.
"""
