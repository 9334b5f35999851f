"""Arrays whose parts are computed when they are read, so that a large one need never be in memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .arrays import Array, Box


@dataclass(frozen=True, eq=False)
class LazyArray:
    """Stands for a float32 array of `shape` (H, W, ...), of which `part` returns any box."""

    shape: tuple[int, ...]
    part: Callable[[Box], Array]

    @classmethod
    def of(cls, part: Callable[[Box], Array], shape: tuple[int, ...]) -> LazyArray:
        """`shape` gives the height and width. The channels are those that `part` returns."""
        return cls((*shape[:2], *part(Box(0, 0, 1, 1)).shape[2:]), part)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> Array:
        return np.array(self.part(Box(0, 0, self.shape[1], self.shape[0])), dtype or np.float32)


Plane: TypeAlias = Array | LazyArray


def read_part(plane: Plane, box: Box) -> Array:
    return plane.part(box) if isinstance(plane, LazyArray) else plane[box.slices]


def crop(plane: Plane, frame: Box) -> Plane:
    """Return `frame` of the array, without computing or copying it."""
    if not isinstance(plane, LazyArray):
        return plane[frame.slices]
    return LazyArray((frame.height, frame.width, *plane.shape[2:]), lambda box: plane.part(box.moved(frame.x, frame.y)))


def pad(plane: Plane, place: Box, shape: tuple[int, ...], fill: float) -> LazyArray:
    """Return an array of this height and width that holds `plane` at `place`, and `fill` elsewhere."""

    def part(box: Box) -> Array:
        values, shared = np.full((box.height, box.width, *plane.shape[2:]), fill, np.float32), box.within(place)
        if not shared.empty:
            values[shared.moved(-box.x, -box.y).slices] = read_part(plane, shared.moved(-place.x, -place.y))
        return values

    return LazyArray((*shape[:2], *plane.shape[2:]), part)
