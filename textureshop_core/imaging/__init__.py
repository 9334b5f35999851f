"""Colour, image files, resampling and the Poisson solver."""
