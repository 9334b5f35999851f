"""Searching a picture's texture for what best fits round a hole, on a small grid of cells."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import weighted_blur
from ..imaging.threads import run_in_background
from ..synthesis.log_colour import squared_length
from ..synthesis.matching import correlation, spectrum

ENERGY_SIGMA, ENERGY_WEIGHT = 2.0, 5.0  # local contrast is matched too, or the smoothest patch would always win
TONE_DISCOUNT = 0.6  # the share of a difference in mean brightness that is ignored, since it is corrected
UNKNOWN_COST = 1.5  # of a ring cell with no texture under it, in the texture's variances


def describe(shown: Image, known: Mask) -> Array:
    """Return sRGB colours and their local contrast, (h, w, 4)."""
    weight = known + np.float32(1e-4)
    detail = np.abs(shown - weighted_blur(shown, weight, ENERGY_SIGMA)).mean(2)
    return np.dstack([shown, ENERGY_WEIGHT * weighted_blur(detail, weight, ENERGY_SIGMA)])


class TextureSearch:
    """Compares a window with every place in the texture, by Fourier transforms. Results are indexed by its corner.

    `sharp` and `soft` (h, w, 4) are the picture from `describe`, and the same blurred. `sources` is the bool mask of
    its texture. A window may leave the picture by `margin` cells.
    """

    def __init__(self, sharp: Array, soft: Array, sources: Mask, margin: int) -> None:
        self.shape = tuple(cv2.getOptimalDFTSize(side + margin) for side in sources.shape)
        self._mean = sharp[sources].mean(0)
        self._unknown_cost = UNKNOWN_COST * float(sharp[sources].var(0).sum())
        self._sources = spectrum(sources, self.shape)
        self._sharp, self._soft = (self._spectra((each - self._mean) * sources[..., None]) for each in (sharp, soft))
        self._tone = self._sharp[0] + self._sharp[1] + self._sharp[2]

    def _spectra(self, values: Array) -> list[Array]:
        return [spectrum(plane, self.shape) for plane in (*np.moveaxis(values, 2, 0), np.square(values).sum(2))]

    def fits(self, core: Mask) -> Mask:
        """Return where all of the core lies on the texture."""
        return correlation((self._sources, spectrum(core, self.shape))) > np.count_nonzero(core) - 0.5

    def costs(self, sharp: Array, ring: Array, soft: Array, core: Array) -> Array:
        """Return the squared differences from `sharp` and `soft` (h, w, 4), weighted by `ring` and `core` (h, w)."""
        sharp, soft = sharp - self._mean, soft - self._mean
        guided = run_in_background(self._differences, self._soft, soft, core)
        weight = spectrum(ring, self.shape)
        own = spectrum(ring * (squared_length(sharp) - self._unknown_cost), self.shape)
        pairs = zip(self._sharp, [*self._factors(sharp, ring), weight], strict=True)
        costs = correlation(*pairs, (self._sources, own)) + self._unknown_cost * ring.sum()
        tone = correlation((self._tone, weight), (self._sources, spectrum(-ring * sharp[..., :3].sum(2), self.shape)))
        costs += guided.result()
        return np.maximum(costs - TONE_DISCOUNT * tone**2 / 3, 0) + 1e-6

    def _factors(self, values: Array, weight: Array) -> list[Array]:
        return [spectrum(-2 * weight * plane, self.shape) for plane in np.moveaxis(values, 2, 0)]

    def _differences(self, spectra: list[Array], values: Array, weight: Array) -> Array:
        """Return the weighted squared differences between `values` and the picture that has these `spectra`."""
        pairs = zip(spectra, [*self._factors(values, weight), spectrum(weight, self.shape)], strict=True)
        return correlation(*pairs) + (weight * squared_length(values)).sum()


def subcell_offset(costs: Array, x: int, y: int) -> Array:
    """Return the offset x, y of a minimum from its cell, by a parabola along each axis."""
    offset = np.zeros(2)
    for axis, line in enumerate((costs[y], costs[:, x])):
        before, at, after = line.take(np.arange(-1, 2) + (x, y)[axis], mode="wrap").tolist()
        if 0 < (curvature := before + after - 2 * at) < np.inf:
            offset[axis] = np.clip((before - after) / (2 * curvature), -0.49, 0.49)
    return offset
