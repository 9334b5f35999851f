"""Image basics: colour, files, layers, resampling, texture filtering, and general solvers."""
