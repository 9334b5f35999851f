"""The exemplars' Gaussian pyramids (sections 3 and 4.1), stored as flat tables for the correction kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur
from ..imaging.threads import parallel_map
from .appearance import NEIGHBOURHOOD_RADIUS, fit_projection, project_neighbourhoods
from .candidates import find_candidate_sets

# A level keeps more samples than it has pixels, so that a feature can be taken from between two of them.
STEPS = (1, 2, 2, 4)  # samples to a pixel, from the finest level; the last holds for all coarser ones
MARGIN = 4  # in a level's pixels: as far as a candidate's neighbourhood can reach beyond the exemplar
BORDER_PENALTY = 0.5  # at an exemplar's border, where neighbourhoods are half mirrored: more avoids it further
BORDER_WIDTH = 2.5  # in a level's pixels: the penalty fades over this distance
CONTRAST_FLOOR = 0.3  # levels are normalised to equal contrast, but one much fainter than this stays faint
MIN_DENSITY_SIGMA = 0.7  # in a level's pixels: use is counted over at least this distance
ANTIALIAS_SIGMA = 0.45  # in a level's pixels: more aliases less, and loses detail
CANDIDATE_POINTS = 4  # the candidate search sums its cost over this many points, so the penalty is scaled too


@dataclass(frozen=True)
class Level:
    """One pyramid level of all exemplars. Each is padded and flattened, and a coordinate is a row of the tables.

    Attributes:
        step: Samples per pixel of this level.
        zoom: Exemplar pixels per sample.
        shapes: (exemplars, 2), each one's height and width in samples.
        origins: (exemplars,), the coordinate of each one's top left sample.
        strides: (exemplars,), the difference in coordinate between two rows.
        axes: The PCA projection, (100, 8).
        attributes: (coordinates, 4).
        vectors: Appearance vectors, (coordinates, 8).
        similar: Candidate sets, (coordinates, SET_SIZE).
        penalty: (coordinates,), added to the cost of choosing a sample. It is infinite in the padding.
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
    penalty: Array

    def coordinates(self, exemplar: int, y: Array, x: Array) -> Array:
        """Return the coordinates of rows `y` and columns `x`, clamped to the exemplar."""
        height, width = self.shapes[exemplar].tolist()
        return int(self.origins[exemplar]) + y.clip(0, height - 1) * int(self.strides[exemplar]) + x.clip(0, width - 1)

    def positions(self, exemplar: int, coordinates: Array) -> tuple[Array, Array]:
        """Return the rows and columns of coordinates."""
        return np.divmod(coordinates - int(self.origins[exemplar]), int(self.strides[exemplar]))

    def moments(self, exemplar: int) -> Array:
        """Return the mean and the standard deviation of each component of an exemplar's appearance."""
        height, width = self.shapes[exemplar].tolist()
        vectors = self.vectors[self.coordinates(exemplar, *np.ogrid[:height:3, :width:3]).ravel()]
        return np.array([vectors.mean(0, dtype=float), vectors.std(0, dtype=float)])

    def overuse(self, exemplar: int, coordinates: Array) -> Array:
        """Return log(1 + relative density) of the used `coordinates` at every coordinate; 0 in other exemplars."""
        height, width = self.shapes[exemplar].tolist()
        y, x = self.positions(exemplar, coordinates.ravel())
        counts = np.bincount(y * width + x, minlength=height * width).reshape(height, width)
        # The blur must span several coordinates, or the density would be noise.
        density = blur(counts, max(MIN_DENSITY_SIGMA * self.step, (height * width / max(1, len(y))) ** 0.5))
        excess = np.zeros_like(self.penalty)
        excess[self.coordinates(exemplar, *np.ogrid[:height, :width])] = np.log1p(density / (density.mean() + 1e-9))
        return excess


def build_pyramid(exemplars: Sequence[Array], count: int) -> list[Level]:
    """Build `count` levels, finest first, from each exemplar's (h, w, 4) attributes."""
    return parallel_map(partial(_build_level, exemplars), range(count))


def guide_vectors(attributes: Array, level: Level) -> Array:
    """Return the appearance vectors (pixels, 8), at one level, of a guide image's attributes."""
    values = _downsample(attributes, level.zoom, level.step)[:: level.step, :: level.step]
    return project_neighbourhoods(_pad(values, NEIGHBOURHOOD_RADIUS), level.axes)


def _build_level(exemplars: Sequence[Array], index: int) -> Level:
    step = STEPS[min(index, len(STEPS) - 1)]
    zoom, margin = 2**index // step, MARGIN * step
    samples = [_downsample(values, zoom, step) for values in exemplars]
    axes = fit_projection([_pad(values, NEIGHBOURHOOD_RADIUS * step) for values in samples], step)

    def tables(values: Array) -> tuple[Array, ...]:
        vectors = project_neighbourhoods(_pad(values, margin + NEIGHBOURHOOD_RADIUS * step), axes, step)
        y, x = (np.minimum(np.arange(side), np.arange(side)[::-1]) for side in values.shape[:2])
        nearness = (1 - np.minimum.outer(y, x) / (BORDER_WIDTH * step)).clip(0)
        penalty = np.pad((BORDER_PENALTY * nearness**2).astype(np.float32), margin, constant_values=np.inf)
        similar = find_candidate_sets(vectors, CANDIDATE_POINTS * penalty, margin, step)
        return _pad(values, margin).reshape(penalty.size, -1), vectors, similar, penalty.ravel()

    attributes, vectors, local_similar, penalties = zip(*map(tables, samples), strict=True)
    shapes, starts = np.array([values.shape[:2] for values in samples]), np.cumsum([0, *map(len, penalties[:-1])])
    strides = shapes[:, 1] + 2 * margin
    similar = [found + int(start) for found, start in zip(local_similar, starts, strict=True)]
    return Level(
        step,
        zoom,
        shapes,
        starts + margin * (strides + 1),
        strides,
        axes,
        *(np.ascontiguousarray(np.concatenate(parts)) for parts in (attributes, vectors, similar, penalties)),
    )


def _downsample(values: Array, zoom: int, step: int) -> Array:
    """Reduce attributes `zoom` times, blur them to the level's pixel size, and normalise their contrast."""
    for _ in range(zoom.bit_length() - 1):
        values = cv2.pyrDown(values)
    values = blur(values, ANTIALIAS_SIGMA * step) if step > 1 else values
    return values / np.float32(np.hypot(cv2.meanStdDev(values)[1].sum() / 2, CONTRAST_FLOOR))


def _pad(values: Array, margin: int) -> Array:
    return cv2.copyMakeBorder(values, margin, margin, margin, margin, cv2.BORDER_REFLECT)
