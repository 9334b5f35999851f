"""Reading the study's fields at the photo's size, only in the pixels that need them."""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask

STRIP_PIXELS = 1 << 20  # bounds the memory that a large photo takes


def cells_of(small: Array, shape: tuple[int, ...], box: Box) -> Array:
    """Return `box` of an array enlarged to `shape`, each pixel with the value of the cell that it lies in."""
    for axis, first, count in ((1, box.x, box.width), (0, box.y, box.height)):
        small = small.take((2 * np.arange(first, first + count) + 1) * small.shape[axis] // (2 * shape[axis]), axis)
    return small


def pixels_in(region: Mask, fields: Array, photo: Image) -> Iterator[tuple[Box, tuple[Array, ...], Array]]:
    """Yield each strip of the photo, the index in it of the visible pixels that lie in a small bool `region`, and
    the values (N, C) there of `fields` (h, w, C), which have the region's size."""
    for box in Box.of(photo).strips(STRIP_PIXELS):
        rows, columns = np.nonzero(cells_of(region, photo.shape, box) & (photo[box.slices][..., 3] > 0))
        at = rows + box.y, columns
        values = fields[at] if region.shape == photo.shape[:2] else _bilinear(fields, at, photo.shape)
        yield box, (rows, columns), values


def _bilinear(fields: Array, at: tuple[Array, Array], shape: tuple[int, ...]) -> Array:
    sides = []
    for index, small, large in zip(at, fields.shape, shape, strict=False):
        position = ((index + 0.5) * small / large - 0.5).clip(0, small - 1)
        before = position.astype(np.intp)
        sides.append((before, np.minimum(before + 1, small - 1), (position - before).astype(np.float32)[:, None]))
    (top, bottom, down), (left, right, across) = sides
    upper, lower = (fields[row, left] * (1 - across) + fields[row, right] * across for row in (top, bottom))
    return upper + down * (lower - upper)
