"""The colour deformation field: tiles as a mean and principal components (sections 3.3 and 4.4)."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image

KEPT_VARIANCE, MOST_COMPONENTS = 0.95, 24


@dataclass(frozen=True)
class ColourModel:
    """`components` (k, ...) have the shape of the `mean` tile, and are scaled to their standard deviations."""

    mean: Image
    components: Array

    @classmethod
    def of(cls, tiles: Image) -> "ColourModel":
        mean = tiles.mean(0)
        rows = (tiles - mean).reshape(len(tiles), -1)
        variances, mixes = (
            part[..., ::-1] for part in np.linalg.eigh(np.einsum("ap,bp->ab", rows, rows).astype(float))
        )
        count = min(
            MOST_COMPONENTS, int(np.searchsorted(np.cumsum(variances.clip(0)), KEPT_VARIANCE * variances.sum())) + 1
        )
        return cls(
            mean, np.einsum("ak,a...->k...", mixes[:, :count].astype(np.float32), tiles - mean) / len(tiles) ** 0.5
        )

    def sampled(self, count: int, gain: float, random: np.random.Generator) -> Image:
        """Return new tiles, drawn evenly from a box that at a `gain` of 1 has the variance of the given ones."""
        coefficients = gain * 3**0.5 * random.uniform(-1, 1, (count, len(self.components)))
        return self.mean + np.einsum("nk,k...->n...", coefficients.astype(np.float32), self.components)
