"""Reading the study's fields at the photo's size, only in the pixels that need them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.threads import parallel_map

R = TypeVar("R")

STRIP_PIXELS = 1 << 18  # bounds the memory that a large photo takes


def cells_of(small: Array, shape: tuple[int, ...], box: Box) -> Array:
    """Return `box` of an array enlarged to `shape`, each pixel with the value of the cell that it lies in."""
    for axis, first, count in ((1, box.x, box.width), (0, box.y, box.height)):
        small = small.take((2 * np.arange(first, first + count) + 1) * small.shape[axis] // (2 * shape[axis]), axis)
    return small


def map_pixels(
    function: Callable[[Box, tuple[Array, ...], Array], R], region: Mask, fields: Array, photo: Image
) -> list[R]:
    """Call `function` on each strip of the photo, on several threads, and return its results from the top.

    It is given the strip, the index in that of the visible pixels that lie in a small bool `region`, and the values
    (N, C) there of `fields` (h, w, C), which have the region's size.
    """

    def call(box: Box) -> R:
        rows, columns = np.nonzero(cells_of(region, photo.shape, box) & (photo[box.slices][..., 3] > 0))
        at = rows + box.y, columns
        values = fields[at] if region.shape == photo.shape[:2] else _bilinear(fields, at, photo.shape)
        return function(box, (rows, columns), values)

    return parallel_map(call, Box.of(photo).strips(STRIP_PIXELS))


def _bilinear(fields: Array, at: tuple[Array, Array], shape: tuple[int, ...]) -> Array:
    sides = []
    for index, small, large in zip(at, fields.shape, shape, strict=False):
        position = ((index + 0.5) * small / large - 0.5).clip(0, small - 1)
        before = position.astype(np.intp)
        sides.append((before, np.minimum(before + 1, small - 1), (position - before).astype(np.float32)[:, None]))
    (top, bottom, down), (left, right, across) = sides
    cells, starts = fields.reshape(-1, fields.shape[2]), (top * fields.shape[1], bottom * fields.shape[1])
    upper, lower = (cells.take(row + left, 0) * (1 - across) + cells.take(row + right, 0) * across for row in starts)
    return upper + down * (lower - upper)
