"""A material's own contrast at the scale of a relief's features: how much it hides them, and calming it."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import bounded_shape, smoothstep, weighted_blur, weighted_resize

WORKING_PIXELS = 700 * 700  # finer grain hides nothing, and is left as it is
BLACK_LEVEL = 0.01  # added before a logarithm, so that noise in the shadows does not count
# Lengths are shares of the relief's size, and contrasts are standard deviations of log brightness.
FINE_SIGMA, MIN_FINE_SIGMA = 0.003, 0.8  # the second is in pixels. Finer grain tells what the material is
COARSE_SIGMA = 0.09  # anything broader is the photo's light
CALM_CONTRAST, CALM_FINE_CONTRAST = 0.04, 0.065  # what is left under the relief, of coarse grain and of fine
LEAST_KEPT, LEAST_FINE_KEPT = 0.1, 0.35  # the shares that always stay, or the relief would look stuck on
BUSY = 0.05, 0.3  # the contrast from which a material hides a relief, and at which it hides it most


@dataclass(frozen=True)
class Grain:
    """`excess` (h, w, 3) is the log colour that a press takes out. `busyness` goes from 0 for plain material to 1."""

    excess: Array
    busyness: float

    @classmethod
    def of(cls, material: Image, coverage: Mask, size: float) -> "Grain":
        """Measure linear RGBA `material` within a `coverage`, for a relief of this `size` in pixels."""
        shape = bounded_shape(material.shape, WORKING_PIXELS)
        colours, weight = weighted_resize(material[..., :3], material[..., 3] * (coverage > 0), shape)
        size, seen, weight = size * len(weight) / len(material), weight >= weight.max() / 2, weight + np.float32(1e-6)
        colours = colours.clip(0) + np.float32(BLACK_LEVEL)
        # Averaged before the logarithm, so that calmed material is as bright as it was.
        smooth, broad = (
            np.log(weighted_blur(colours, weight, sigma))
            for sigma in (max(MIN_FINE_SIGMA, FINE_SIGMA * size), COARSE_SIGMA * size)
        )
        fine, coarse = np.log(colours) - smooth, smooth - broad
        fine_contrast, contrast = (float(band[seen].mean(1).std()) + 1e-6 for band in (fine, coarse))
        excess = np.float32(1 - np.clip(CALM_CONTRAST / contrast, LEAST_KEPT, 1)) * coarse
        excess += np.float32(1 - np.clip(CALM_FINE_CONTRAST / fine_contrast, LEAST_FINE_KEPT, 1)) * fine
        return cls(excess, float(smoothstep(np.hypot(contrast, fine_contrast / 2), *BUSY)))
