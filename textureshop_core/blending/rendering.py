"""Rendering any channels of the exemplars through the synthesized coordinates (section 5.5), and mixing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.compiled import kernel
from .exemplars import Part, to_srgb_alpha
from .pyramid import Level

CONTRAST_GRID_SIDE = 160  # samples each way on which contrast is measured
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
        weights: (materials, H, W), at the canvas's size. They may be float16, and sum to nearly 1.
        zoom: Canvas pixels per working pixel.
        wrap: Whether the canvas is periodic.
    """

    level: Level
    coordinates: Array
    weights: Array
    zoom: int
    wrap: bool

    def drawing(self, exemplars: Sequence[Part], *, is_data: bool = False) -> Callable[[Box], Image]:
        """Return a function that renders any box of the canvas from exemplars that have alpha last.

        They are linear light, and are mixed as sRGB, unless they are data.
        """
        encode = np.asarray if is_data else to_srgb_alpha
        means, contrasts = colour_statistics([encode(each.thinned(CONTRAST_GRID_SIDE)) for each in exemplars])
        limits = np.array([[each.values.min()] * 4 + [each.values.max()] * 4 for each in exemplars]).reshape(-1, 4)
        low, high = np.sort(encode(limits)[:, 0])[[0, -1]]

        def mixed_pixels(samples: Array, weights: Array) -> tuple[Array, list[Array], Array, Array]:
            """Return the pixels that show several materials; then their colours, shares and alpha."""
            mixed = np.flatnonzero(weights.max(0) < 1)
            samples, weights = encode(samples.take(mixed, 1)), weights.take(mixed, 1)
            weights /= weights.sum(0)
            opacity = weights * samples[..., 3]
            alpha = opacity.sum(0)
            return mixed, list(samples), np.where(alpha > 0, opacity / alpha.clip(1e-20), weights), alpha

        grid = [np.s_[:: -(-side // CONTRAST_GRID_SIDE)] for side in self.weights.shape[1:]]
        _, colours, shares, _ = mixed_pixels(*self._sample(exemplars, *grid))
        gain = fit_contrast_gain([each[:, :3] for each in colours], means, contrasts, shares)
        means = np.pad(means, ((0, 0), (0, 1)))  # NumPy is several times quicker on whole pixels than on three channels

        def draw(box: Box) -> Image:
            samples, weights = self._sample(exemplars, *box.slices)
            mixed, colours, shares, alpha = mixed_pixels(samples, weights)
            values = mix_samples(colours, means, shares, gain).clip(low, high)
            values = values if is_data else to_linear(values)
            values[:, 3] = alpha
            pixels = samples.sum(0)
            pixels[mixed] = values
            pixels[:, 3] = pixels[:, 3].round(6).clip(0, 1)
            return pixels.reshape(box.height, box.width, 4)

        return draw

    def _sample(self, exemplars: Sequence[Part], rows: slice, columns: slice) -> tuple[Array, Array]:
        """Return each material's values (materials, n, 4) in part of the canvas, or 0, and its weights there."""
        weights = self.weights[:, rows, columns].astype(np.float32, order="C")
        weights *= (weights == 1) | (weights.max(0) < 1)  # rounding may leave a trace beside a weight of 1
        samples, level = np.zeros((*weights.shape, 4), np.float32), self.level
        cells = [self._adjacent_cells(part, axis) for axis, part in enumerate((rows, columns))]
        for m, exemplar in enumerate(exemplars):
            layout = int(level.origins[m]), int(level.strides[m]), self.zoom
            _sample_material(*exemplar, self.coordinates[m], *layout, *cells[0], *cells[1], weights[m], samples[m])
        return samples.reshape(len(weights), -1, 4), weights.reshape(len(weights), -1)

    def _adjacent_cells(self, part: slice, axis: int) -> tuple[Array, Array, Array]:
        """Find the working pixels that n canvas pixels lie in or between, on one axis.

        Returns:
            Three arrays (n, 1 or 2): their indices, the canvas pixels' offsets from them, and their weights.
        """
        count, side = self.coordinates.shape[1 + axis], self.weights.shape[1 + axis]
        pixels = np.arange(side)[part, None].copy()
        if self.zoom == 1:
            return pixels, np.zeros_like(pixels), np.ones(pixels.shape, np.float32)
        before, rest = np.divmod(pixels - self.zoom // 2, self.zoom)
        share, index = ((rest + 0.5) / self.zoom).astype(np.float32), before + np.arange(2)
        kept = index % count if self.wrap else index.clip(0, count - 1)
        offsets = pixels - kept * self.zoom - (index // count * side if self.wrap else 0)
        return kept, offsets, np.hstack([1 - share, share])


@kernel
def _sample_material(
    values: Image,
    rows: Array,
    columns: Array,
    plane: Array,
    origin: int,
    stride: int,
    zoom: int,
    cell_rows: Array,
    down: Array,
    row_weights: Array,
    cell_columns: Array,
    across: Array,
    column_weights: Array,
    weight: Array,
    out: Image,
) -> None:
    """Add a `Part`'s values to `out` wherever it has weight, blended bilinearly if the coordinates are coarser."""
    for y in range(out.shape[0]):
        for i in range(cell_rows.shape[1]):
            for x in range(out.shape[1]):
                for j in range(cell_columns.shape[1] if weight[y, x] > 0 else 0):
                    place = np.uint32(plane[cell_rows[y, i], cell_columns[x, j]] - origin)
                    top = np.int64(place // np.uint32(stride))
                    row = rows[_clamped(top * zoom + down[y, i], len(rows))]
                    column = columns[_clamped((place - top * stride) * zoom + across[x, j], len(columns))]
                    share = row_weights[y, i] * column_weights[x, j]
                    for channel in range(4):
                        out[y, x, channel] += share * values[row, column, channel]


@kernel
def _clamped(index: Any, count: int) -> Any:
    return np.uint32(min(max(index, 0), count - 1))


def colour_statistics(exemplars: Sequence[Image]) -> tuple[Array, Array]:
    """Return each RGBA exemplar's mean colour (n, 3) and RMS contrast (n,), weighted by alpha."""
    means, contrasts = [], []
    for exemplar in exemplars:
        pixels = exemplar.reshape(-1, 4)[:: 1 + exemplar.size // STATISTICS_VALUES].astype(float)
        means.append(np.average(pixels[:, :3], 0, pixels[:, 3] + 1e-9))
        contrasts.append(np.average(((pixels[:, :3] - means[-1]) ** 2).sum(1), 0, pixels[:, 3] + 1e-9) ** 0.5)
    return np.array(means, np.float32), np.array(contrasts, np.float32)
