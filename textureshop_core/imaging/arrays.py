"""Names for the arrays that pass between algorithms, and rectangles within them."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Image: TypeAlias = NDArray[Any]
"""float32 (H, W, C) with straight alpha."""
Mask: TypeAlias = NDArray[Any]
"""(H, W): float32 coverage in [0, 1], or bool where a function says so."""

GRID_EDGES: tuple[tuple[Any, Any], ...] = ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]))
"""Index pairs for the edges of the pixel grid: each pixel and its right neighbour, then each and the one below."""

# The background that a tool sees around its mask: more tells it more about the outline, and is more to process.
MARGIN = 4, 50  # these pixels, plus the mask's longer side over this divisor
WIDE_MARGIN = 8, 16  # likewise, and as much as a GIMP plug-in sends


class Box(NamedTuple):
    """A rectangle of pixels."""

    x: int
    y: int
    width: int
    height: int

    @classmethod
    def of(cls, array: Array) -> Box:
        """Return the box that covers a whole (H, W, ...) array."""
        return cls(0, 0, array.shape[1], array.shape[0])

    @classmethod
    def around(cls, mask: Mask) -> Box:
        """Return the bounds of the pixels that are not zero; an empty box if there are none."""
        rows = np.flatnonzero(mask.any(1))
        if not len(rows):
            return cls(0, 0, 0, 0)
        columns = np.flatnonzero(mask[rows[0] : rows[-1] + 1].any(0))
        return cls(int(columns[0]), int(rows[0]), int(columns[-1] - columns[0]) + 1, int(rows[-1] - rows[0]) + 1)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.y, self.y + self.height), slice(self.x, self.x + self.width)

    @property
    def empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    def grown(self, margin: int) -> Box:
        return Box(self.x - margin, self.y - margin, self.width + 2 * margin, self.height + 2 * margin)

    def moved(self, dx: int, dy: int) -> Box:
        return Box(self.x + dx, self.y + dy, self.width, self.height)

    def within(self, other: Box) -> Box:
        """Return the intersection with `other`."""
        x, y = max(self.x, other.x), max(self.y, other.y)
        right = min(self.x + self.width, other.x + other.width)
        bottom = min(self.y + self.height, other.y + other.height)
        return Box(x, y, max(0, right - x), max(0, bottom - y))

    def wrapped(self, shape: tuple[int, ...]) -> tuple[Any, Any]:
        """Return the index of this box in an array that repeats."""
        if self.within(Box(0, 0, shape[1], shape[0])) == self:
            return self.slices
        return (np.arange(self.height)[:, None] + self.y) % shape[0], (np.arange(self.width) + self.x) % shape[1]

    def strips(self, pixels: int) -> list[Box]:
        """Divide into bands of whole rows, of about this many pixels each."""
        rows, bottom = max(1, pixels // max(1, self.width)), self.y + self.height
        return [Box(self.x, y, self.width, min(rows, bottom - y)) for y in range(self.y, bottom, rows)]


def working_box(mask: Mask, *, wide: bool = False) -> Box:
    """Return the region that a tool works on: the mask's bounding box, with a margin of background.

    A `wide` margin leaves room to look for the rest of a garment that is selected in part.
    """
    bounds, (pixels, divisor) = Box.around(mask), WIDE_MARGIN if wide else MARGIN
    return bounds.grown(pixels + max(bounds.width, bounds.height) // divisor).within(Box.of(mask))


def copy_where(values: Array, where: Mask, target: Array) -> None:
    """Copy (H, W, C) into the first channels of `target`, where a bool mask is true.

    Whole pixels are copied, which is several times quicker than broadcasting the mask.
    """
    channels = values.shape[2]
    pixel = np.dtype((np.void, channels * values.itemsize))
    values = values if values.strides[2] == values.itemsize else np.ascontiguousarray(values)
    np.copyto(target[..., :channels].view(pixel)[..., 0], values.view(pixel)[..., 0], where=where)


def median(values: Array) -> float:
    """Return the median of all values. On small arrays this is quicker than NumPy's, which also imports `numpy.ma`."""
    low, high = (values.size - 1) // 2, values.size // 2
    ordered = np.partition(values, (low, high), None)
    return float(ordered[low] + ordered[high]) / 2
