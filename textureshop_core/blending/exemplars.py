"""Bringing pictures of any size, with any transparency, to what the synthesis works on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import luminance, to_srgb
from ..imaging.resample import resize, scaled_shape

WORKING_SIDE = 400  # a larger exemplar is synthesized at a half, a quarter..., and drawn through those coordinates
NARROWEST = 24  # working pixels; a narrower exemplar is repeated
LEAST_KEPT = 48  # working pixels that a small exemplar keeps, however large the others are
LONGEST = 768  # working pixels; only the middle of a longer exemplar is used
TOP_SIDE = (14, 5)  # pixels at the coarsest level, at least: across the largest exemplar, and the narrowest


@dataclass(frozen=True)
class Exemplars:
    """Each picture's `bounds`, which hold all that is not transparent, and its `working` copy in sRGB.

    A working pixel is `zoom` of the pictures' wide.
    """

    bounds: list[Box]
    zoom: int
    working: list[Image]

    @classmethod
    def of(cls, pictures: Sequence[Image]) -> "Exemplars":
        bounds = visible_bounds(pictures)
        largest = max(box.width * box.height for box in bounds) ** 0.5
        narrowest = min((min(box[2:]) for box in bounds if min(box[2:]) >= NARROWEST), default=largest)
        zoom = 1
        while largest / zoom > WORKING_SIDE and narrowest / zoom >= 2 * LEAST_KEPT:
            zoom *= 2
        parts = cls(bounds, zoom, []).parts(pictures)
        return cls(bounds, zoom, [seen(encoded(resize(part, scaled_shape(part.shape, 1 / zoom)))) for part in parts])

    @property
    def side(self) -> float:
        """The size of the largest, in the pictures' pixels."""
        return self.zoom * max(view.shape[0] * view.shape[1] for view in self.working) ** 0.5

    def parts(self, pictures: Sequence[Array]) -> list[Array]:
        """Return what the working copies cover of the pictures, or of maps lined up with them."""
        return [usable_part(values[box.slices], self.zoom) for values, box in zip(pictures, self.bounds, strict=True)]


def visible_bounds(pictures: Sequence[Image]) -> list[Box]:
    bounds = [Box.around(picture[..., 3] > 0) for picture in pictures]
    for number, box in enumerate(bounds, 1):
        if box.empty:
            raise TextureshopError(f"Texture {number} is wholly transparent. Choose one with something in it.")
    return bounds


def usable_part(values: Array, zoom: int = 1) -> Array:
    """Cut or repeat a picture to a whole number of working pixels, neither too few nor too many."""
    for axis, side in enumerate(values.shape[:2]):
        length = min(max(side // zoom, NARROWEST), LONGEST) * zoom
        if length != side:
            values = values.take((np.arange(length) + max(0, side - length) // 2) % side, axis)
    return values


def encoded(picture: Image) -> Image:
    """Return linear RGBA as sRGB with alpha, in which contrast is nearer to what the eye makes of it."""
    return np.dstack([to_srgb(picture[..., :3]), picture[..., 3]])


def seen(colours: Image) -> Image:
    """Return sRGB with alpha over a ground against which its outline shows."""
    alpha = colours[..., 3:]
    ground = np.float32((luminance(colours) * alpha[..., 0]).sum() < 0.5 * alpha.sum())
    return alpha * colours[..., :3] + (1 - alpha) * ground


def level_count(exemplars: Sequence[Array]) -> int:
    largest = max(values.shape[0] * values.shape[1] for values in exemplars) ** 0.5
    narrowest = min(min(values.shape[:2]) for values in exemplars)
    return max(1, 1 + int(np.log2(min(largest / TOP_SIDE[0], narrowest / TOP_SIDE[1]))))
