"""Preparing exemplars for synthesis: cropping, resizing, and flattening transparency."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import luminance, to_srgb
from ..imaging.resample import resize, scaled_shape

WORKING_SIDE = 400  # a larger exemplar is synthesized at a half, a quarter..., and drawn through those coordinates
MIN_SIDE = 24  # working pixels; a narrower exemplar is repeated
MIN_REDUCED_SIDE = 48  # working pixels that a small exemplar keeps, however large the others are
MAX_SIDE = 768  # working pixels; only the middle of a longer exemplar is used
COARSEST_SIDE = (14, 5)  # pixels at the coarsest level, at least: across the largest exemplar, and the narrowest


@dataclass(frozen=True)
class Exemplars:
    """The input images, prepared for 2D synthesis.

    Attributes:
        bounds: The box round each image's visible pixels.
        zoom: Input pixels per working pixel, a power of two.
        working: The cropped and reduced images, opaque sRGB (h, w, 3).
    """

    bounds: list[Box]
    zoom: int
    working: list[Image]

    @classmethod
    def of(cls, pictures: Sequence[Image]) -> "Exemplars":
        """Prepare linear RGBA images. All are reduced by the same factor."""
        bounds = visible_bounds(pictures)
        largest = max(box.width * box.height for box in bounds) ** 0.5
        narrowest = min((min(box[2:]) for box in bounds if min(box[2:]) >= MIN_SIDE), default=largest)
        zoom = 1
        while largest / zoom > WORKING_SIDE and narrowest / zoom >= 2 * MIN_REDUCED_SIDE:
            zoom *= 2
        working = []
        for picture, box in zip(pictures, bounds, strict=True):
            part = crop_or_tile(picture[box.slices], zoom)
            working.append(composite_on_contrast(to_srgb_alpha(resize(part, scaled_shape(part.shape, 1 / zoom)))))
        return cls(bounds, zoom, working)

    @property
    def side(self) -> float:
        """The side of a square with the largest exemplar's area, in input pixels."""
        return self.zoom * max(view.shape[0] * view.shape[1] for view in self.working) ** 0.5

    def parts(self, pictures: Sequence[Image]) -> list["Part"]:
        """Return what the working copies cover of the input images, or of maps aligned with them."""
        return [
            Part(
                np.ascontiguousarray(values, np.float32),
                box.y + _kept_indices(box.height, self.zoom),
                box.x + _kept_indices(box.width, self.zoom),
            )
            for values, box in zip(pictures, self.bounds, strict=True)
        ]


class Part(NamedTuple):
    """Some `rows` and `columns` of an (H, W, 4) image. Naming them spares a copy of a large one."""

    values: Image
    rows: Array
    columns: Array

    def thinned(self, side: int) -> Image:
        """Return evenly spread pixels, at most `side` each way."""
        rows, columns = (each[:: -(-len(each) // side) | 1] for each in (self.rows, self.columns))
        return self.values[rows[:, None], columns]


def visible_bounds(pictures: Sequence[Image]) -> list[Box]:
    """Return the box round each RGBA image's visible pixels. A wholly transparent image is an error."""
    bounds = [Box.around(picture[..., 3] > 0) for picture in pictures]
    for number, box in enumerate(bounds, 1):
        if box.empty:
            raise TextureshopError(f"Texture {number} is wholly transparent. Choose one with something in it.")
    return bounds


def crop_or_tile(values: Array, zoom: int = 1) -> Array:
    """Crop or tile an image to between MIN_SIDE and MAX_SIDE whole working pixels on each axis."""
    for axis, side in enumerate(values.shape[:2]):
        kept = _kept_indices(side, zoom)
        values = values.take(kept, axis) if len(kept) > side else values[*[np.s_[:]] * axis, kept[0] : kept[-1] + 1]
    return values


def _kept_indices(side: int, zoom: int) -> Array:
    length = min(max(side // zoom, MIN_SIDE), MAX_SIDE) * zoom
    return (np.arange(length) + max(0, side - length) // 2) % side


def to_srgb_alpha(picture: Image) -> Image:
    """Convert linear RGBA to sRGB with alpha, in which differences are closer to perceived ones."""
    colours = to_srgb(picture)
    colours[..., 3] = picture[..., 3]
    return colours


def composite_on_contrast(colours: Image) -> Image:
    """Composite sRGB with alpha over black or white, whichever shows its outline better."""
    alpha = colours[..., 3:]
    if alpha.min() == 1:
        return np.ascontiguousarray(colours[..., :3])
    background = np.float32((luminance(colours) * alpha[..., 0]).sum() < 0.5 * alpha.sum())
    return alpha * colours[..., :3] + (1 - alpha) * background


def level_count(exemplars: Sequence[Array]) -> int:
    """Return how many pyramid levels keep the coarsest at least COARSEST_SIDE across."""
    largest = max(values.shape[0] * values.shape[1] for values in exemplars) ** 0.5
    narrowest = min(min(values.shape[:2]) for values in exemplars)
    return max(1, 1 + int(np.log2(min(largest / COARSEST_SIDE[0], narrowest / COARSEST_SIDE[1]))))
