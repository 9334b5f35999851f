"""The exemplars' Gaussian pyramids, as the tables that the synthesis reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur
from ..imaging.threads import in_parallel
from .appearance import REACH, principal_axes, projected
from .candidates import similar_pixels

# A level keeps more samples than it has pixels, so that a feature can be taken from between two of them.
STEPS = (1, 2, 2, 4)  # samples to a pixel, from the finest level; the last holds for all coarser ones
MARGIN = 4  # in a level's pixels: as far as a candidate's neighbourhood can reach beyond the exemplar
EDGE_TOLL = 0.5  # for taking from the exemplar's very edge, where the neighbourhood is half made up
EDGE_WIDTH = 2.5  # in a level's pixels
FAINT = 0.3  # a level with less of the exemplar's contrast than this is not raised to match the others


@dataclass(frozen=True)
class Level:
    """One level of every exemplar. A coordinate is a row of these tables, which hold each exemplar with a margin.

    A pixel of the level is `step` samples wide, and a sample is `zoom` of the exemplar's pixels.
    `toll` is added to the cost of choosing a sample, and is infinite in the margin.
    """

    step: int
    zoom: int
    shapes: Array
    origins: Array
    strides: Array
    axes: Array
    attributes: Array
    vectors: Array
    similar: Array
    toll: Array

    def coordinates(self, exemplar: int, y: Array, x: Array) -> Array:
        """Return the coordinates of these samples, or of the nearest that the exemplar has."""
        height, width = self.shapes[exemplar].tolist()
        return int(self.origins[exemplar]) + y.clip(0, height - 1) * int(self.strides[exemplar]) + x.clip(0, width - 1)

    def places(self, exemplar: int, coordinates: Array) -> tuple[Array, Array]:
        """Return the samples' rows and columns."""
        return np.divmod(coordinates - int(self.origins[exemplar]), int(self.strides[exemplar]))

    def moments(self, exemplar: int) -> Array:
        """Return the mean and the standard deviation of each component of an exemplar's appearance."""
        height, width = self.shapes[exemplar].tolist()
        vectors = self.vectors[self.coordinates(exemplar, *np.ogrid[:height:3, :width:3]).ravel()]
        return np.array([vectors.mean(0, dtype=float), vectors.std(0, dtype=float)])

    def crowding(self, exemplar: int, coordinates: Array) -> Array:
        """Return, for every coordinate, the log of how much more than its share of these lies near it.

        It is 0 for other exemplars.
        """
        height, width = self.shapes[exemplar].tolist()
        y, x = self.places(exemplar, coordinates.ravel())
        counts = np.bincount(y * width + x, minlength=height * width).reshape(height, width)
        # Wide enough to hold several of the coordinates, or chance would rule.
        density = blur(counts, max(0.7 * self.step, (height * width / max(1, len(y))) ** 0.5))
        excess = np.zeros_like(self.toll)
        excess[self.coordinates(exemplar, *np.ogrid[:height, :width])] = np.log1p(density / (density.mean() + 1e-9))
        return excess


def build_pyramid(exemplars: Sequence[Array], count: int) -> list[Level]:
    """Return `count` levels, the finest first, from each exemplar's attributes."""
    return in_parallel(partial(_level, exemplars), range(count))


def guide_vectors(attributes: Array, level: Level) -> Array:
    """Return the appearance (pixels, 8) at one level of a picture that the synthesis is to follow."""
    values = _reduced(attributes, level.zoom, level.step)[:: level.step, :: level.step]
    return projected(_padded(values, REACH), level.axes)


def _level(exemplars: Sequence[Array], index: int) -> Level:
    step = STEPS[min(index, len(STEPS) - 1)]
    zoom, margin = 2**index // step, MARGIN * step
    samples = [_reduced(values, zoom, step) for values in exemplars]
    axes = principal_axes([_padded(values, REACH * step) for values in samples], step)

    def tables(values: Array) -> tuple[Array, ...]:
        vectors = projected(_padded(values, margin + REACH * step), axes, step)
        y, x = (np.minimum(np.arange(side), np.arange(side)[::-1]) for side in values.shape[:2])
        nearness = (1 - np.minimum.outer(y, x) / (EDGE_WIDTH * step)).clip(0)
        toll = np.pad((EDGE_TOLL * nearness**2).astype(np.float32), margin, constant_values=np.inf)
        similar = similar_pixels(vectors, 4 * toll, margin, step)
        return _padded(values, margin).reshape(toll.size, -1), vectors, similar, toll.ravel()

    attributes, vectors, own_similar, tolls = zip(*map(tables, samples), strict=True)
    shapes, starts = np.array([values.shape[:2] for values in samples]), np.cumsum([0, *map(len, tolls[:-1])])
    strides = shapes[:, 1] + 2 * margin
    similar = [found + int(start) for found, start in zip(own_similar, starts, strict=True)]
    return Level(step, zoom, shapes, starts + margin * (strides + 1), strides, axes,
                 *(np.ascontiguousarray(np.concatenate(parts)) for parts in (attributes, vectors, similar, tolls)))


def _reduced(values: Array, zoom: int, step: int) -> Array:
    for _ in range(zoom.bit_length() - 1):
        values = cv2.pyrDown(values)
    values = blur(values, 0.45 * step) if step > 1 else values
    return values / np.float32(np.hypot(values.std((0, 1), dtype=float).sum() / 2, FAINT))


def _padded(values: Array, margin: int) -> Array:
    return cv2.copyMakeBorder(values, margin, margin, margin, margin, cv2.BORDER_REFLECT)
