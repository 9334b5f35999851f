"""Rendering any channels of the exemplars through the synthesized coordinates (section 5.5), and mixing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..imaging.arrays import Array, Box, Image
from .pyramid import Level

CONTRAST_GRID_SIDE = 160  # samples each way on which the mix's contrast is measured
MAX_CONTRAST_GAIN = 1.2  # more restores flatter mixes, and clips more; two materials gain at most 1.6 times
GAIN_STEPS = 25  # gains that are tried
STATISTICS_VALUES = 100_003  # values of an exemplar that are sampled for its statistics


def mix_samples(samples: Sequence[Array], means: Array, weights: Array, gain: float) -> Array:
    """Mix the materials' samples, and raise the contrast that averaging loses. The paper only averages.

    Args:
        samples: (n, C) values for each material.
        means: Each material's mean colour, (materials, C).
        weights: (materials, n), which sum to 1 over the materials.
        gain: From `fit_contrast_gain`. It has no effect where one material has all the weight.

    Returns:
        (n, C) values, not clipped.
    """
    mean_colour = np.einsum("mn,mc->nc", weights, means)
    total = sum(weight[:, None] * values for weight, values in zip(weights, samples, strict=True))
    return total + (np.float32(gain) * (1 - (weights**2).sum(0)))[:, None] * (total - mean_colour)


def fit_contrast_gain(samples: Sequence[Array], means: Array, contrasts: Array, weights: Array) -> float:
    """Return the gain for `mix_samples` that brings the mix's contrast nearest to the materials' own."""
    impurity = 1 - (weights**2).sum(0)
    if not impurity.sum() > 1:
        return 0.0
    energy = ((mix_samples(samples, means, weights, 0) - np.einsum("mn,mc->nc", weights, means)) ** 2).sum(1)
    wanted = (impurity * np.einsum("mn,m->n", weights, contrasts) ** 2).sum()
    gains = np.linspace(0, MAX_CONTRAST_GAIN, GAIN_STEPS)
    reached = (impurity * energy * (1 + gains[:, None] * impurity) ** 2).sum(1)
    return float(gains[np.abs(reached - wanted).argmin()])


@dataclass(frozen=True)
class CoordinateMap:
    """The result of 2D synthesis: for each material, a map of coordinates into its exemplar.

    Attributes:
        level: The pyramid level that the coordinates refer to.
        coordinates: (materials, h, w), at the working size.
        weights: (materials, H, W), at the canvas's size.
        zoom: Canvas pixels per working pixel.
        wrap: Whether the canvas is periodic.
    """

    level: Level
    coordinates: Array
    weights: Array
    zoom: int
    wrap: bool

    def drawing(self, exemplars: Sequence[Image]) -> Callable[[Box], Image]:
        """Return a function that renders any box of the canvas from (h, w, 4) exemplars, with alpha last."""
        means, contrasts = colour_statistics(exemplars)
        low, high = min(float(e.min()) for e in exemplars), max(float(e.max()) for e in exemplars)

        def gather(y: Array, x: Array) -> tuple[list[Array], Array, Array]:
            weights, samples = self.weights[:, y, x], []
            for m, exemplar in enumerate(exemplars):
                samples.append(np.zeros((len(y), 4), np.float32))
                shown = np.flatnonzero(weights[m])
                samples[m][shown] = self._sample_material(m, exemplar, y[shown], x[shown])
            opacity = weights * np.stack([values[:, 3] for values in samples])
            alpha = opacity.sum(0)
            shares = np.where(alpha > 0, opacity / alpha.clip(1e-20), weights)
            return [values[:, :3] for values in samples], shares, alpha

        grid = np.meshgrid(*(np.arange(0, side, -(-side // CONTRAST_GRID_SIDE)) for side in self.weights.shape[1:]))
        colours, shares, _ = gather(grid[0].ravel(), grid[1].ravel())
        gain = fit_contrast_gain(colours, means, contrasts, shares)

        def draw(box: Box) -> Image:
            colours, shares, alpha = gather(*np.mgrid[box.slices].reshape(2, -1))
            pixels = np.column_stack(
                [mix_samples(colours, means, shares, gain).clip(low, high), alpha.round(6).clip(0, 1)]
            )
            return pixels.reshape(box.height, box.width, 4)

        return draw

    def _sample_material(self, material: int, exemplar: Image, y: Array, x: Array) -> Array:
        """Return one material's values at these pixels, blended bilinearly if the coordinates are coarser."""
        sample = self.zoom * self.level.zoom
        cell, (height, width) = sample * self.level.step, exemplar.shape[:2]
        flat, plane = exemplar.reshape(-1, 4), self.coordinates[material]
        if cell == 1:
            rows, columns = self.level.positions(material, plane[y, x])
            return flat.take(rows * width + columns, 0)
        total = np.zeros((len(y), 4), np.float32)
        for (i, dy, row_weight), (j, dx, column_weight) in product(
            self._adjacent_cells(y, cell, 0), self._adjacent_cells(x, cell, 1)
        ):
            rows, columns = self.level.positions(material, plane[i, j])
            at = (rows * sample + dy).clip(0, height - 1) * width + (columns * sample + dx).clip(0, width - 1)
            total += (row_weight * column_weight)[:, None] * flat.take(at, 0)
        return total

    def _adjacent_cells(self, pixels: Array, cell: int, axis: int) -> list[tuple[Array, Array, Array]]:
        """Return the index, the pixels' offset and the weight, for the cells before and after some pixels."""
        count, side = self.coordinates.shape[1 + axis], self.weights.shape[1 + axis]
        before, rest = np.divmod(pixels - cell // 2, cell)
        share, sides = ((rest + 0.5) / cell).astype(np.float32), []
        for index, part in ((before, 1 - share), (before + 1, share)):
            kept = index % count if self.wrap else index.clip(0, count - 1)
            sides.append((kept, pixels - kept * cell - (index // count * side if self.wrap else 0), part))
        return sides


def colour_statistics(exemplars: Sequence[Image]) -> tuple[Array, Array]:
    """Return each RGBA exemplar's mean colour (n, 3) and RMS contrast (n,), weighted by alpha."""
    means, contrasts = [], []
    for exemplar in exemplars:
        pixels = exemplar.reshape(-1, 4)[:: 1 + exemplar.size // STATISTICS_VALUES].astype(float)
        means.append(np.average(pixels[:, :3], 0, pixels[:, 3] + 1e-9))
        contrasts.append(np.average(((pixels[:, :3] - means[-1]) ** 2).sum(1), 0, pixels[:, 3] + 1e-9) ** 0.5)
    return np.array(means, np.float32), np.array(contrasts, np.float32)
