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
COLUMN_WIDTH, MAX_TILT = 0.2, 0.25  # in steps down a column: its dots lie so near to it; and its slope, at most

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
    pairs = [np.count_nonzero(np.abs(near - shift) < SHIFT_TOLERANCE * diameter) for shift in near.flat]
    if max(pairs) < max(MIN_DOTS, MIN_PAIRED_SHARE * len(boxes)):
        return None
    spacing = float(np.median(np.abs(near[undistorted, 0])))
    layout = _match_layout(near / spacing, spacing) or _read_columns(centres[undistorted], near.flat[np.argmax(pairs)])
    layout = layout or (spacing * np.array(HALF_DROP[0]), np.array(HALF_DROP[1]))
    return DotGrid(np.flatnonzero(undistorted).tolist(), *layout)


def _match_layout(near: Array, spacing: float) -> tuple[Array, Array] | None:
    """Return a common layout's rectangle and places, if the shifts (n, k) between dots fit: x + iy in spacings."""
    is_neighbour = np.abs(near) < NEIGHBOUR_REACH
    directions = near / (np.abs(near) + 1e-9)
    fourfold, sixfold = (float((directions[is_neighbour] ** order).real.mean()) for order in (4, 6))
    if abs(sixfold) > max(MIN_AGREEMENT, abs(fourfold)):  # its sign tells rows from columns
        return spacing * np.array(TRIANGLES[0])[:: 1 if sixfold > 0 else -1], np.array(TRIANGLES[1])
    if abs(fourfold) < MIN_AGREEMENT:
        return None
    rectangle, dots = SQUARES if fourfold > 0 else HALF_DROP
    return spacing * np.array(rectangle), np.array(dots)


def _read_columns(centres: Array, step: complex) -> tuple[Array, Array] | None:
    """Return the rectangle and places of dots x + iy that recur at one `step`, in columns that are unevenly spaced.

    Each column is level with the first or dropped by half. The repeat ends at the last that is level with it.
    """
    is_upright = abs(step.imag) > abs(step.real)
    if min(abs(step.real), abs(step.imag)) > MAX_TILT * abs(step):
        return None
    places = centres / step
    places = places[np.argsort(places.imag, kind="stable")]
    columns = np.split(places, np.flatnonzero(np.diff(places.imag) > COLUMN_WIDTH) + 1)
    across = np.array([column.imag.mean() for column in columns]) - columns[0].imag.mean()
    phases = np.array([np.exp(2j * np.pi * column.real).mean() for column in columns])
    is_dropped = (phases / phases[0]).real < 0
    last = int(np.flatnonzero(~is_dropped)[-1])
    if not is_dropped[:last].any():
        return None
    rectangle, dots = abs(step) * np.array([across[last], 1]), np.column_stack([across / across[last], is_dropped / 2])
    return (rectangle, dots[:last]) if is_upright else (rectangle[::-1], dots[:last, ::-1])
