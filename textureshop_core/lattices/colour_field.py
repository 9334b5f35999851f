"""The colour deformation field: tiles as a mean and principal components (sections 3.3 and 4.4)."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image

KEPT_VARIANCE = 0.95  # the share that the components must explain; the rest is mostly noise and misregistration
MAX_COMPONENTS = 24


@dataclass(frozen=True)
class ColourModel:
    """A principal component model of a pattern's tiles.

    Attributes:
        mean: The mean tile (side, side, 3).
        components: (k, side, side, 3), each scaled to its standard deviation.
    """

    mean: Image
    components: Array

    @classmethod
    def of(cls, tiles: Image) -> "ColourModel":
        """Fit the model to rectified tiles (n, side, side, 3), through their n x n Gram matrix (section 3.3)."""
        mean = tiles.mean(0)
        rows = (tiles - mean).reshape(len(tiles), -1)
        gram = np.einsum("ap,bp->ab", rows, rows).astype(float)
        variances, eigenvectors = (part[..., ::-1] for part in np.linalg.eigh(gram))
        needed = int(np.searchsorted(np.cumsum(variances.clip(0)), KEPT_VARIANCE * variances.sum())) + 1
        leading = eigenvectors[:, : min(MAX_COMPONENTS, needed)].astype(np.float32)
        return cls(mean, np.einsum("ak,a...->k...", leading, tiles - mean) / len(tiles) ** 0.5)

    def sampled(self, count: int, gain: float, random: np.random.Generator) -> Image:
        """Draw `count` new tiles uniformly from a box of coefficients (section 4.4).

        A `gain` of 0 gives the mean tile, and 1 the variance of the fitted tiles. The paper bounds the box by the
        largest coefficients instead, which exaggerates the variance.
        """
        coefficients = gain * 3**0.5 * random.uniform(-1, 1, (count, len(self.components)))
        return self.mean + np.einsum("nk,k...->n...", coefficients.astype(np.float32), self.components)
