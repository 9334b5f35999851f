"""The SurfaceMap, the methods that make one, and its renderer."""
