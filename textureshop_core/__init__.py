"""Textureshop."""
