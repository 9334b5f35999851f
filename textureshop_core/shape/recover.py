"""Shape from shading: a body, with folds on it."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import fill, resize, scaled_shape, weighted_resize
from ..progress import Progress, silent
from .body import inflated_slopes
from .network import read_folds
from .normals import of_slopes, of_tilts, to_tilts, unit
from .shading import Shading

NETWORK_SIZE = 110
WORN_ROUNDNESS = 0.55


@dataclass(frozen=True)
class Shape:
    """`body` and `folds` are tilts on the study grid. The surface is the body at `roundness`, plus the folds."""

    body: Array
    folds: Array
    roundness: float
    light: Array

    def resized(self, shape: tuple[int, ...]) -> "Shape":
        return Shape(resize(self.body, shape), resize(self.folds, shape), self.roundness, self.light)

    def normals(self, fold_depth: float = 1.0, roundness: float | None = None) -> Array:
        roundness = self.roundness if roundness is None else roundness
        return of_tilts(np.float32(roundness) * self.body + np.float32(fold_depth) * self.folds)


def recover_shape(
    shading: Shading, *, light: Array | None = None, worn: float = 0.0, progress: Progress = silent
) -> Shape:
    solid: Mask = shading.coverage >= shading.coverage.max() / 2
    body = of_slopes(inflated_slopes(solid))
    shape = scaled_shape(solid.shape, NETWORK_SIZE / solid.sum() ** 0.5)
    brightness, weight = weighted_resize(np.exp(shading.cloth), solid, shape)
    inside = weight >= weight.max() / 2
    normals, light = read_folds(brightness, inside, unit(resize(body, shape)), light)
    tilts = resize(fill(to_tilts(normals), inside), solid.shape, smooth=True)
    return Shape(to_tilts(body), tilts, 0.0, light)
