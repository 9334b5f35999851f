"""A sparse matte: small objects cut out of a large picture, held as a list of pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Box


@dataclass(frozen=True)
class SparseMatte:
    """`xy` (N, 2) holds whole pixel positions, and `rgba` (N, 4) the linear colour and straight alpha at each."""

    xy: Array
    rgba: Array

    @classmethod
    def empty(cls) -> SparseMatte:
        return cls(np.zeros((0, 2), np.int32), np.zeros((0, 4), np.float32))

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def index(self) -> tuple[Array, Array]:
        """The rows and columns, for indexing a picture."""
        return self.xy[:, 1], self.xy[:, 0]

    def moved(self, dx: int, dy: int) -> SparseMatte:
        return SparseMatte(self.xy + np.array([dx, dy], np.int32), self.rgba)

    def cropped(self, box: Box) -> SparseMatte:
        """Return the part within `box`, measured from the box's corner."""
        xy = self.moved(-box.x, -box.y).xy
        within = ((xy >= 0) & (xy < (box.width, box.height))).all(1)
        return SparseMatte(xy[within], self.rgba[within])
