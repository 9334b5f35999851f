"""A photo as lattices are matched against it: at a bounded size, and in terms that shade only shifts."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import fill, scaled_shape, weighted_resize

DARK = 0.015  # added before the logarithm, so that the noise of dark colours is not blown up
CHROMA = 1.6  # counts for more than brightness, since folds leave it alone
MOST_PIXELS = 2.5  # times the size squared: bounds the grid of a thin or scattered selection


@dataclass(frozen=True)
class Plate:
    """`features` are log brightness and two log chromas. `zoom` (x, y) is the photo's pixels in one of these."""

    colours: Image
    features: Image
    inside: Mask
    zoom: Array

    @classmethod
    def of(cls, photo: Image, coverage: Mask, size: float) -> "Plate":
        """Reduce a linear photo until the root of its selected area is at most `size`."""
        area = max(float(coverage.sum(dtype=float) / coverage.max()), coverage.size / MOST_PIXELS)
        colours, weight = weighted_resize(
            photo[..., :3], coverage, scaled_shape(coverage.shape, min(1.0, size / area**0.5))
        )
        inside = weight >= weight.max() / 2
        colours = fill(colours.clip(0), inside)
        red, green, blue = np.moveaxis(np.log(colours + np.float32(DARK)), 2, 0)
        features = np.dstack(
            [(red + green + blue) / 3, CHROMA / 2 * (red - green), CHROMA / 3.5 * (red + green - 2 * blue)]
        )
        return cls(colours, features, inside, np.array(coverage.shape[::-1]) / inside.shape[::-1])
