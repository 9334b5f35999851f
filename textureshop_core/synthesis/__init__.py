"""Seams, tiles and patch placement."""
