"""Where a texture lies on the flat fabric: scale, angle and offset.

Flat positions are measured from the garment's middle, in units of its size: the root of its area in the picture.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array

SWATCH_SPAN = 0.45  # a swatch's size at scale 1, as a share of the garment's; both are roots of areas
MAX_ENLARGEMENT = 1.25  # photo pixels to a swatch pixel at the automatic scale: more blurs, less repeats more often
MIN_AUTOMATIC_SCALE = 0.1  # below it a tiny swatch would be sharp, but too fine to be seen as a pattern


def automatic_scale(texture_shape: tuple[int, ...], garment_size: float) -> float:
    """Return 1, or the smaller scale at which a swatch stays sharp on a garment of this size in pixels."""
    sharp = MAX_ENLARGEMENT * TextureTransform().zoom(texture_shape) / garment_size
    return round(min(1.0, max(MIN_AUTOMATIC_SCALE, sharp)), 3)


@dataclass(frozen=True)
class TextureTransform:
    """`angle` is anticlockwise, in degrees. `centre` is the flat position of the texture's middle."""

    scale: float = 1.0
    angle: float = 0.0
    centre: tuple[float, float] = (0.0, 0.0)

    def zoom(self, texture_shape: tuple[int, ...]) -> float:
        """Return the texture pixels in one flat unit."""
        return float(texture_shape[0] * texture_shape[1]) ** 0.5 / (SWATCH_SPAN * self.scale)

    def matrix(self, texture_shape: tuple[int, ...]) -> Array:
        """Return the (2, 3) matrix from flat positions to texture pixels."""
        cosine, sine = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        linear = self.zoom(texture_shape) * np.array([[cosine, -sine], [sine, cosine]])
        return np.column_stack([linear, (np.array(texture_shape[1::-1]) - 1) / 2 - linear @ self.centre])


def compose_affine(outer: Array, inner: Array) -> Array:
    """Return the (2, 3) matrix that applies `inner`, then `outer`."""
    return outer @ np.vstack([inner, [0, 0, 1]])


def apply_affine(matrix: Array, uv: Array) -> Array:
    """Apply a (2, 3) affine matrix to points (..., 2)."""
    m = matrix.astype(np.float32)
    return np.stack([uv[..., 0] * a + uv[..., 1] * b + c for a, b, c in m], -1)


def invert_affine(matrix: Array) -> Array:
    """Return the inverse of a (2, 3) affine matrix."""
    return np.linalg.inv(np.vstack([matrix, [0, 0, 1]]))[:2]
