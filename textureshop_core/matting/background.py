"""What lies behind and beside a garment, as it would look without the old garment's colour."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box


@dataclass(frozen=True)
class Background:
    """A list of pixels, in order of their rows: `xy` (N, 2) whole positions, and their linear `colour` (N, 3).

    `bounce` (N,) is the share of each one's light that comes off the garment, and so takes a new fabric's colour.
    """

    xy: Array
    colour: Array
    bounce: Array

    @classmethod
    def empty(cls) -> Background:
        return cls(np.zeros((0, 2), np.int32), np.zeros((0, 3), np.float32), np.zeros(0, np.float32))

    @classmethod
    def at(cls, index: tuple[Array, ...], colour: Array, bounce: Array) -> Background:
        """List the pixels that `numpy.nonzero` gave."""
        return cls(np.column_stack(index[::-1]).astype(np.int32), colour.astype(np.float32), bounce.astype(np.float32))

    @classmethod
    def joined(cls, strips: list[Background]) -> Background:
        """Join strips that are listed from the top."""
        parts = ((strip.xy, strip.colour, strip.bounce) for strip in (cls.empty(), *strips))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def index(self) -> tuple[Array, Array]:
        """The rows and columns, for indexing a picture."""
        return self.xy[:, 1], self.xy[:, 0]

    def moved(self, dx: int, dy: int) -> Background:
        return Background(self.xy + np.array([dx, dy], np.int32), self.colour, self.bounce)

    def cropped(self, box: Box) -> Background:
        """Return the part within `box`, measured from the box's corner."""
        first, last = (bisect_left(self.xy[:, 1], y) for y in (box.y, box.y + box.height))
        x = self.xy[first:last, 0]
        within = (x >= box.x) & (x < box.x + box.width)
        kept = slice(first, last) if within.all() else first + np.flatnonzero(within)  # a slice copies nothing
        return Background(self.xy[kept], self.colour[kept], self.bounce[kept]).moved(-box.x, -box.y)
