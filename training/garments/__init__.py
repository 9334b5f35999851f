"""Garments sewn from flat patterns, draped and photographed, with their true panels and fabric coordinates.

Lengths are in metres: x right, y down from the base of the neck, z toward the viewer.
"""
