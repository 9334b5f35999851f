"""A near-regular texture of any size and any regularity (sections 4.1, 4.3 and 4.4)."""

from dataclasses import dataclass
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import blur, enlarged_part, pixel_grid, ramp, resize, scaled_shape, weighted_resize
from ..synthesis.synthesize import plan_synthesis
from .geometry import Geometry
from .spline import unfolded
from .straightening import MARGIN

CELLS, MOST_CELLS = 6, 600 * 600  # of the fields: along a tile, and in all
POOL, CHOICES = 96, 10  # new tiles, and how many of them are tried in each place
FULL_COLOUR = 0.3  # in tiles: the displacement that the field's picture shows fully saturated


def synthesize_fields(geometry: Geometry, light: Array, basis: Array, size: tuple[int, int], seed: int) -> Array:
    """Return a displacement, in tiles, and a log light, as (h, w, 3) over a picture of `size` with this repeat.

    The photo's displacement is grown as a texture. The light that went with each part of it goes with it still.
    """
    plate, spacing = geometry.plate, abs(float(np.linalg.det(basis))) ** 0.5
    factor = min(CELLS / spacing, (MOST_CELLS / (size[0] * size[1])) ** 0.5)
    own = (
        plate.inside
        * (geometry.belongs == geometry.belongs[plate.inside].min())
        * (geometry.confidence + np.float32(1e-3))
    )
    shape = scaled_shape(own.shape, min(1.0, factor * spacing / geometry.spacing.usual))
    fields, weight = weighted_resize(np.dstack([geometry.places, light]), own, shape)
    known = blur(weight, 1.5) * (weight > 0) > 0.5 * blur(weight, 1.5).max()
    known |= weight == weight.max()
    # Perspective and the slow fall of light belong to the photo, and not to the texture.
    x, y = np.moveaxis(pixel_grid(shape) / shape[::-1] - 0.5, 2, 0)
    terms = np.dstack([x**i * y**j for i, j in product(range(4), repeat=2) if i + j <= 3])
    fields = fields - np.einsum("hwt,tc->hwc", terms, np.linalg.lstsq(terms[known], fields[known], 1e-6)[0])
    spreads = fields[known].std(0) + 1e-6
    texture = (0.3 + 0.04 * (fields / spreads).clip(-5, 5)).astype(np.float32)
    target = scaled_shape(size, factor)
    matched = np.dstack([texture[..., :2], 0.21 + 0.3 * texture[..., 2]])  # geometry leads
    grown = plan_synthesis(matched, known, target, repeat=None, seed=seed).drawing(texture, levelled=True)(
        Box(0, 0, *target[::-1])
    )
    grown = blur(grown, 1.0)
    return ((grown - grown.mean((0, 1))) / (grown.std((0, 1)) + 1e-4) * spreads).astype(np.float32)


def field_colours(fields: Array, basis: Array, gain: float) -> Image:
    """Return the displacement in the paper's colours, as linear RGB: white is none, and red is to the right."""
    x, y = np.einsum("ij,hwj->ihw", -gain * basis / abs(np.linalg.det(basis)) ** 0.5, fields[..., :2])
    hsv = np.dstack([np.degrees(np.arctan2(-y, x)) % 360, (np.hypot(x, y) / FULL_COLOUR).clip(0, 1), np.ones_like(x)])
    return to_linear(cv2.cvtColor(hsv.astype(np.float32), cv2.COLOR_HSV2RGB))


@dataclass(frozen=True)
class Tiling:
    """A pixel lies at `slope` times its position plus `offsets`, in repeats.

    The offsets and the log `light` are coarse grids. Each repeat
    shows the tile of the sRGB `pool` that is `chosen` [j, i] for it.
    """

    size: tuple[int, int]
    slope: Array
    offsets: Array
    light: Array
    pool: Image
    chosen: Array

    @classmethod
    def of(
        cls, pool: Image, basis: Array, cycle: Array, fields: Array, size: tuple[int, int], random: np.random.Generator
    ) -> "Tiling":
        slope = np.linalg.inv(basis * cycle)
        points = (pixel_grid(fields.shape) + 0.5) * size[::-1] / fields.shape[1::-1] - 0.5
        regular = np.einsum("ij,hwj->hwi", slope, points)
        offsets = fields[..., :2] / cycle
        if min(fields.shape[:2]) > 2:
            offsets = unfolded((regular + offsets).astype(np.float32)) - regular
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * size[::-1] @ slope.T
        low, high = np.floor(corners.min(0) + offsets.min((0, 1))) - 1, corners.max(0) + offsets.max((0, 1))
        columns, rows = (high - low).astype(int) + 3
        return cls(
            size,
            slope,
            (offsets - low).astype(np.float32),
            fields[..., 2],
            pool,
            _choose(pool, (rows, columns), random),
        )

    def draw(self, box: Box) -> Image:
        """Return a window, as linear RGB."""
        points = pixel_grid(box[:1:-1]) + np.array(box[:2], np.float32)
        places = np.einsum("ij,hwj->hwi", self.slope.astype(np.float32), points) + enlarged_part(
            self.offsets, self.size, box
        )
        wide = self.pool.shape[1]
        side, first, total = (
            wide / (1 + 2 * MARGIN),
            np.floor(places - 0.5),
            np.zeros((*places.shape[:2], 3), np.float32),
        )
        beyond = ramp(places - first - 1, -MARGIN, MARGIN)
        for step in product((0, 1), repeat=2):
            i, j = np.moveaxis((first + step).astype(int), 2, 0)
            at = ((places - first - step + MARGIN) * side).clip(0, wide - 1).astype(np.float32)
            at[..., 1] += wide * self.chosen[j, i]
            share = np.where(step, beyond, 1 - beyond)
            total += (share[..., :1] * share[..., 1:]) * cv2.remap(
                self.pool.reshape(-1, wide, 3), at, None, cv2.INTER_LINEAR
            )
        return to_linear(total.clip(0)) * np.exp(enlarged_part(self.light, self.size, box))[..., None]


def _choose(pool: Image, shape: tuple[int, int], random: np.random.Generator) -> Array:
    """Give each place the tile, of a few, that best matches those to its left and above it where they overlap."""
    small = np.array([resize(tile, (20, 20)) for tile in pool])
    beside, below = (((a.reshape(len(a), 1, -1) - b.reshape(len(b), -1)) ** 2).sum(2)
                     for a, b in ((small[:, :, -4:], small[:, :, :4]), (small[:, -4:], small[:, :4])))
    chosen = random.integers(len(pool), size=shape)
    for diagonal in range(2, sum(shape) - 1):
        j = np.arange(max(1, diagonal - shape[1] + 1), min(shape[0], diagonal))
        options = random.integers(len(pool), size=(len(j), CHOICES))
        costs = beside[chosen[j, diagonal - j - 1, None], options] + below[chosen[j - 1, diagonal - j, None], options]
        chosen[j, diagonal - j] = options[np.arange(len(j)), costs.argmin(1)]
    return chosen
