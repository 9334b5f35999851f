"""Weaving two plaids into a third, which has the warp of one and the weft of the other. Not in the paper."""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import smoothstep
from .features import periodic_blur
from .transitions import Pair, interpolate, spread

BAND_SIGMA = 5.0  # in working pixels: broader bands are lined up already, and fade. Narrower stripes are exchanged
TILTS = (10, 25)  # in degrees from level or upright: between these, a line stops counting as a stripe
WARP_WEIGHTS, WEFT_WEIGHTS = (0.5, 0.85), (0.15, 0.5)  # of the top plaid: between these, each set of stripes changes
MARK_WEIGHTS = (0.33, 0.75)  # the same for all else, such as buttons and folds, which look doubled while they change


class ThreadExchange:
    """A transition between two aligned plaids, given as periodic premultiplied sRGB (h, w, 4) in one palette."""

    def __init__(self, top: Image, under: Image) -> None:
        difference = top - under
        difference[..., 3] = 0
        self._bands = periodic_blur(difference, BAND_SIGMA)
        stripes = difference - self._bands
        self._weft = _level_lines(stripes)
        self._warp = np.ascontiguousarray(_level_lines(stripes.swapaxes(0, 1)).swapaxes(0, 1))

    def mixed(self, pair: Pair) -> Image:
        marks, warp, weft = (smoothstep(pair.share, *each) for each in (MARK_WEIGHTS, WARP_WEIGHTS, WEFT_WEIGHTS))
        under, top = pair.under(None), pair.top(None)
        parts = (self._bands, pair.share), (self._warp, warp), (self._weft, weft)
        change = sum(spread(share - marks) * pair.read(part, None) for part, share in parts)
        return interpolate(under, top, marks) + spread(np.minimum(under[..., 3], top[..., 3])) * change


def _level_lines(values: Image) -> Array:
    """Return the part of a periodic image (h, w, 4) that lies in nearly level lines."""
    height, width = values.shape[:2]
    tilts = np.degrees(np.arctan2(np.fft.rfftfreq(width), np.abs(np.fft.fftfreq(height))[:, None]))
    spectrum = np.fft.rfft2(values, axes=(0, 1)) * (1 - smoothstep(tilts, *TILTS))[..., None]
    return np.ascontiguousarray(np.fft.irfft2(spectrum, (height, width), (0, 1)), np.float32)
