"""Light, shading, normals and height, recovered from one photo."""
