"""Drawing any channels of the exemplars through the synthesized coordinates (section 5.5), and mixing them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..imaging.arrays import Array, Box, Image
from .pyramid import Level

STUDY_SIDE = 160  # of the grid of pixels on which the mix's contrast is measured
MOST_GAIN = 1.2  # times 1 less the sum of the squared weights: at most 1.6 for two materials


def mixed(samples: Sequence[Array], means: Array, weights: Array, gain: float) -> Array:
    """Return the weighted mean of each material's (n, C) samples, with its contrast raised where weights are shared."""
    tone = np.einsum("mn,mc->nc", weights, means)
    total = sum(weight[:, None] * values for weight, values in zip(weights, samples, strict=True))
    return total + (np.float32(gain) * (1 - (weights**2).sum(0)))[:, None] * (total - tone)


def restoring_gain(samples: Sequence[Array], means: Array, spreads: Array, weights: Array) -> float:
    """Return the gain that gives these samples' mix the contrast of the materials themselves, or comes nearest."""
    sharing = 1 - (weights**2).sum(0)
    if not sharing.sum() > 1:
        return 0.0
    energy = ((mixed(samples, means, weights, 0) - np.einsum("mn,mc->nc", weights, means)) ** 2).sum(1)
    wanted = (sharing * np.einsum("mn,m->n", weights, spreads) ** 2).sum()
    gains = np.linspace(0, MOST_GAIN, 25)
    reached = (sharing * energy * (1 + gains[:, None] * sharing) ** 2).sum(1)
    return float(gains[np.abs(reached - wanted).argmin()])


@dataclass(frozen=True)
class Weave:
    """Coordinates (materials, h, w) into a `level`, and the weights (materials, H, W) of the canvas that they cover.

    A working pixel is `zoom` of the canvas's wide, and so of the exemplars'.
    """

    level: Level
    coordinates: Array
    weights: Array
    zoom: int
    wrap: bool

    def drawing(self, exemplars: Sequence[Image]) -> Callable[[Box], Image]:
        """Return a function that draws any box of the canvas, from four channels per exemplar; the last is alpha."""
        means, spreads = statistics(exemplars)
        low, high = min(float(e.min()) for e in exemplars), max(float(e.max()) for e in exemplars)

        def gathered(y: Array, x: Array) -> tuple[list[Array], Array, Array]:
            weights, samples = self.weights[:, y, x], []
            for m, exemplar in enumerate(exemplars):
                samples.append(np.zeros((len(y), 4), np.float32))
                shown = np.flatnonzero(weights[m])
                samples[m][shown] = self._read(m, exemplar, y[shown], x[shown])
            opacity = weights * np.stack([values[:, 3] for values in samples])
            alpha = opacity.sum(0)
            return [values[:, :3] for values in samples], np.where(alpha > 0, opacity / alpha.clip(1e-20),
                                                                   weights), alpha

        study = np.meshgrid(*(np.arange(0, side, -(-side // STUDY_SIDE)) for side in self.weights.shape[1:]))
        colours, shares, _ = gathered(study[0].ravel(), study[1].ravel())
        gain = restoring_gain(colours, means, spreads, shares)

        def draw(box: Box) -> Image:
            colours, shares, alpha = gathered(*np.mgrid[box.slices].reshape(2, -1))
            pixels = np.column_stack([mixed(colours, means, shares, gain).clip(low, high), alpha.round(6).clip(0, 1)])
            return pixels.reshape(box.height, box.width, 4)

        return draw

    def _read(self, material: int, exemplar: Image, y: Array, x: Array) -> Array:
        """Return one material's values at these pixels. Between coarser coordinates, the four nearest share."""
        sample = self.zoom * self.level.zoom
        cell, (height, width) = sample * self.level.step, exemplar.shape[:2]
        flat, plane = exemplar.reshape(-1, 4), self.coordinates[material]
        if cell == 1:
            rows, columns = self.level.places(material, plane[y, x])
            return flat.take(rows * width + columns, 0)
        total = np.zeros((len(y), 4), np.float32)
        for (i, dy, tall), (j, dx, wide) in product(self._cells(y, cell, 0), self._cells(x, cell, 1)):
            rows, columns = self.level.places(material, plane[i, j])
            at = (rows * sample + dy).clip(0, height - 1) * width + (columns * sample + dx).clip(0, width - 1)
            total += (tall * wide)[:, None] * flat.take(at, 0)
        return total

    def _cells(self, pixels: Array, cell: int, axis: int) -> list[tuple[Array, Array, Array]]:
        """For the cells either side of some pixels: their index, the pixels' offset in them, and their share."""
        count, side = self.coordinates.shape[1 + axis], self.weights.shape[1 + axis]
        before, rest = np.divmod(pixels - cell // 2, cell)
        share, sides = ((rest + 0.5) / cell).astype(np.float32), []
        for index, part in ((before, 1 - share), (before + 1, share)):
            kept = index % count if self.wrap else index.clip(0, count - 1)
            sides.append((kept, pixels - kept * cell - (index // count * side if self.wrap else 0), part))
        return sides


def statistics(exemplars: Sequence[Image]) -> tuple[Array, Array]:
    """Return each exemplar's mean colour and its contrast, where it can be seen."""
    means, spreads = [], []
    for exemplar in exemplars:
        pixels = exemplar.reshape(-1, 4)[:: 1 + exemplar.size // 100_003].astype(float)
        means.append(np.average(pixels[:, :3], 0, pixels[:, 3] + 1e-9))
        spreads.append(np.average(((pixels[:, :3] - means[-1]) ** 2).sum(1), 0, pixels[:, 3] + 1e-9) ** 0.5)
    return np.array(means, np.float32), np.array(spreads, np.float32)
