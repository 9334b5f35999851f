"""Polka dots on draped cloth. They are too sparse for a lattice to follow through the folds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array, Box

MIN_DOTS = 6
MAX_ELONGATION = 1.15  # a longer one is squeezed by a fold, or seen at a slant
SIZE_TOLERANCE = 0.1  # of the typical diameter
MIN_ROUND_SHARE = 0.4  # of all the dots, that are round and of one size
SHIFT_TOLERANCE = 0.3  # of a diameter: two shifts this near are the same
MIN_PAIRED_SHARE = 0.4  # of the dots, that have a partner at one shift: tossed dots have fewer
NEIGHBOUR_REACH = 1.3  # of the typical distance between neighbours
MIN_AGREEMENT = 0.6  # from 0 to 1, of the directions between neighbours with those of a layout

# Each layout's rectangle, in distances between neighbours, and its dots, in shares of that rectangle.
HALF_DROP = (2**0.5, 2**0.5), ((0, 0), (1 / 2, 1 / 2))
SQUARES = (1, 1), ((0, 0),)
TRIANGLES = (1, 3**0.5), ((0, 0), (1 / 2, 1 / 2))


class DotGrid(NamedTuple):
    """The undistorted `dots` by index, and `places` (n, 2) for dots, as shares of a `rectangle` (2,) that repeats."""

    dots: list[int]
    rectangle: Array
    places: Array

    def centres(self, extent: Array) -> Array:
        """Return the centres (n, 2) of the dots that tile a width and height (2,)."""
        counts = np.rint(extent / self.rectangle).clip(1).astype(int)
        return (np.argwhere(np.ones(counts))[:, None] + self.places + 1 / 4).reshape(-1, 2) * extent / counts


def find_polka_dots(boxes: Sequence[Box]) -> DotGrid | None:
    """Return the grid of convex motifs with these boxes, or None unless they are equal dots in rows."""
    if len(boxes) < MIN_DOTS:
        return None
    corners, extents = np.hsplit(np.array(boxes, float), 2)
    diameter = float(np.median(extents.max(1)))
    is_round = extents.max(1) < MAX_ELONGATION * extents.min(1)
    undistorted = is_round & (np.abs(extents.max(1) / diameter - 1) < SIZE_TOLERANCE)
    if undistorted.mean() < MIN_ROUND_SHARE:
        return None
    centres = (corners + extents / 2) @ (1, 1j)
    shifts = centres[:, None] - centres
    near = np.take_along_axis(shifts, np.argsort(np.abs(shifts), kind="stable")[:, 1:MIN_DOTS], 1)
    pairs = max(np.count_nonzero(np.abs(near - shift) < SHIFT_TOLERANCE * diameter) for shift in near.flat)
    if pairs < max(MIN_DOTS, MIN_PAIRED_SHARE * len(boxes)):
        return None
    spacing = float(np.median(np.abs(near[undistorted, 0])))
    return DotGrid(np.flatnonzero(undistorted).tolist(), *_choose_layout(near / spacing, spacing))


def _choose_layout(near: Array, spacing: float) -> tuple[Array, Array]:
    """Return a `DotGrid`'s rectangle and places, from the shifts (n, k) to the nearest dots: x + iy in spacings."""
    is_neighbour = np.abs(near) < NEIGHBOUR_REACH
    directions = near / (np.abs(near) + 1e-9)
    fourfold, sixfold = (float((directions[is_neighbour] ** order).real.mean()) for order in (4, 6))
    if abs(sixfold) > max(MIN_AGREEMENT, abs(fourfold)):  # its sign tells rows from columns
        return spacing * np.array(TRIANGLES[0])[:: 1 if sixfold > 0 else -1], np.array(TRIANGLES[1])
    rectangle, dots = SQUARES if fourfold > MIN_AGREEMENT else HALF_DROP
    return spacing * np.array(rectangle), np.array(dots)
