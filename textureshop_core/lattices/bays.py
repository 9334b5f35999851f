"""Rounded bays, such as stacked balconies or courses of roof tiles. This is not in the paper.

A lattice shows no shape that is smaller than its tile. But a long, narrow tile is a slice of some lines, and if those
arch from one end of it to the other, the surface bulges between.
"""

from typing import NamedTuple

import numpy as np

from ..imaging.arrays import Array
from .geometric_field import GeometricField
from .mean_tile import TileGrid

MIN_ASPECT = 2.5  # the tile's length over its width: in a squarer one, curves are a motif
BINS = 48  # along each side of the mean tile
MIN_RISE = 0.4  # of an arch, in widths of the tile
MIN_COHERENCE = 0.75  # of the lines' phase with the arch
MIN_ADVANTAGE = 1.5  # over their coherence with a straight line
RISES, TILTS = np.linspace(-2, 2, 41), np.linspace(-2, 2, 41)  # tried, in widths of the tile
ROUNDNESS = 0.85  # the sine of the slant at which two bays meet
SHADOW = 1.3  # the log shading, over the log cosine of that slant


class Bays(NamedTuple):
    """Arches along lattice coordinate `axis`, which meet at `start` and `rise` in the other coordinate between."""

    axis: int
    start: float
    rise: float

    def bend(self, places: Array) -> Array:
        """Return lattice coordinates (H, W, 2) whose rows follow the arches."""
        bent = places.copy()
        bent[..., 1 - self.axis] -= self.rise * _arch(self._across(places))
        return bent

    def log_shading(self, places: Array) -> Array:
        """Return the darkening (H, W) toward the valleys between the bays."""
        return SHADOW / 2 * np.log1p(-((ROUNDNESS * self._across(places)) ** 2))

    def _across(self, places: Array) -> Array:
        return (places[..., self.axis] - self.start) % 1 * 2 - 1


def find_bays(geometry: GeometricField, places: Array) -> Bays | None:
    """Fit an arch to the phase of the mean tile's lines, given a rigid surface's lattice coordinates (H, W, 2)."""
    lengths, image = np.hypot(*geometry.pieces[0].mean_basis()), geometry.working_image
    if geometry.pieces[0].stripes or lengths.max() < MIN_ASPECT * lengths.min():
        return None
    axis, grid = int(np.argmax(lengths)), TileGrid(BINS, (1, 1), False)
    tile = grid.mean(grid.bins(places), image.features[..., :1], geometry.confidence * image.inside + np.float32(1e-6))
    wave = np.fft.fft(tile[..., 0], axis=axis).take(1, axis)  # the rows of a tile are its second coordinate
    across = (np.arange(BINS) + 0.5) / BINS * 2 - 1
    models = np.exp(2j * np.pi * (RISES[:, None, None] * _arch(across) + TILTS[:, None] * across / 2))
    shifted = np.array([np.roll(wave, -start) for start in range(BINS)])
    coherence = np.abs(np.einsum("sk,rtk->srt", shifted, models)).max(2) / (np.abs(wave).sum() + 1e-9)
    start, best = np.unravel_index(np.argmax(coherence), coherence.shape)
    needed = max(MIN_COHERENCE, MIN_ADVANTAGE * coherence[:, len(RISES) // 2].max())
    if coherence[start, best] < needed or abs(RISES[best]) < MIN_RISE:
        return None
    return Bays(axis, float(start / BINS), float(RISES[best]))


def _arch(across: Array) -> Array:
    """Return an elliptical arc's height, from 0 at both ends (-1 and 1) to 1 in the middle."""
    foot = (1 - ROUNDNESS**2) ** 0.5
    return (np.sqrt(1 - (ROUNDNESS * across) ** 2) - foot) / (1 - foot)
