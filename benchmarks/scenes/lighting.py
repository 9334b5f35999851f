"""Lamps and sky on a view, with the shadows that its own folds cast."""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.compiled import kernel

BEARINGS = 12


def horizons(depth: Array) -> Array:
    """Return (BEARINGS, H, W): how high the surface rises round each pixel, from 0 to 255 for a right angle."""
    return (np.arctan(_steepest_rise(depth)) * (510 / np.pi)).astype(np.uint8)


@kernel
def _steepest_rise(depth: Array) -> Array:
    height, width = depth.shape
    out = np.zeros((BEARINGS, height, width), np.float32)
    for bearing in range(BEARINGS):
        steepest, distance = np.zeros((height, width), np.float32), 1.6
        while distance < height / 3:
            dx = round(distance * np.cos(2 * np.pi * bearing / BEARINGS))
            dy = round(distance * np.sin(2 * np.pi * bearing / BEARINGS))
            per_pixel = np.float32(1 / np.hypot(dx, dy))
            for y in range(max(0, -dy), min(height, height - dy)):
                left, right = max(0, -dx), max(0, min(width, width - dx))
                row, here, there = steepest[y, left:right], depth[y, left:right], depth[y + dy, left + dx :]
                for x in range(len(row)):
                    row[x] = max(row[x], (there[x] - here[x]) * per_pixel)
            distance *= 1.4
        out[bearing] = steepest
    return out


@dataclass(frozen=True)
class Lamp:
    """`bearing` runs clockwise from the picture's right, `tilt` from the camera, `radius` is its apparent size."""

    bearing: float
    tilt: float
    radius: float
    power: float

    @property
    def direction(self) -> Array:
        sine = np.sin(self.tilt)
        return np.array([sine * np.cos(self.bearing), sine * np.sin(self.bearing), np.cos(self.tilt)], np.float32)

    def on(self, normals: Array, horizon: Array) -> Array:
        before, share = divmod(self.bearing / (2 * np.pi) * BEARINGS, 1)
        height = sum(
            np.float32(weight * np.pi / 510) * horizon[int(before + k) % BEARINGS]
            for k, weight in enumerate((1 - share, share))
        )
        seen = (0.5 + (np.float32(np.pi / 2 - self.tilt) - height) / np.float32(2 * self.radius)).clip(0, 1)
        return np.float32(self.power) * np.einsum("hwc,c->hw", normals, self.direction).clip(0) * seen


def random_lamps(random: np.random.Generator, *, soft: bool) -> list[Lamp]:
    """Return a key lamp, nearly always from above or the side, and in a studio a fill lamp as well."""
    between = random.uniform
    bearing = between(-np.pi - 0.1, 0.1) if random.random() < 0.96 else between(0, np.pi)
    if not soft:
        return [Lamp(bearing, between(0.25, 1.0), between(0.04, 0.25), between(0.55, 1.0))]
    return [
        Lamp(bearing, between(0.1, 1.1), between(0.2, 0.7), between(0.2, 0.65)),
        Lamp(between(-np.pi, np.pi), between(0, 0.7), between(0.3, 0.7), between(0, 0.2)),
    ]


def shade(normals: Array, horizon: Array, lamps: list[Lamp], bounce: float = 0.0, sky_slant: float = 0.5) -> Array:
    """Return linear brightness. The sky gives what the lamps leave of 1; `bounce` of it returns where it is hidden."""
    raised = horizon.astype(np.float32) / 255
    open_sky = 1 - ((raised * raised * (3 - 2 * raised)).mean(0) * np.float32(1.6)).clip(0, 1) * np.float32(1 - bounce)
    sky = (1.02 - sum(lamp.power for lamp in lamps)) * open_sky * (1 - sky_slant + sky_slant * normals[..., 2])
    return (sky + sum(lamp.on(normals, horizon) for lamp in lamps)).astype(np.float32)
