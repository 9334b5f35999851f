"""Keeping a mix as sharp as what went into it, by matching histograms of a steerable pyramid (section 3.5).

Only the finest bands change, so the pyramid is never built: each band is a small filter, and what is added to it goes
back through the same filter. That works on any part of a picture.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance

REACH = 5  # of a band's filter, in pixels
ORIENTATIONS = 4
MOST_GAIN = 2.0  # a mix that is flatter than this has nothing left to sharpen but noise
OVERSHOOT = 1.25  # bands overlap, so one matching falls short; this does the work of a second
RANKS = 1 - np.geomspace(0.9, 0.002, 24)  # where inverse CDFs are kept: closest in the tail, which holds the edges
MOST_SAMPLES = 20_000


@cache
def _filters() -> list[Array]:
    """Return the high-pass residual and the finest oriented bands of Simoncelli and Freeman's pyramid."""
    side = 64
    y, x = np.meshgrid(*[2 * np.fft.fftfreq(side)] * 2, indexing="ij")
    octave, angle = np.log2(np.maximum(np.hypot(x, y), 1e-9)), np.arctan2(y, x)
    high, finest = (np.sin(np.pi / 2 * np.clip(octave + below, 0, 1)) for below in (1, 2))
    band = np.sqrt(1 - high**2) * finest
    lobes = np.array([np.cos(angle - np.pi * k / ORIENTATIONS) ** (ORIENTATIONS - 1) for k in range(ORIENTATIONS)])
    responses = [high, *(1j * band * lobes / np.sqrt((lobes**2).sum(0)))]
    middle = slice(side // 2 - REACH, side // 2 + REACH + 1)
    taps = (np.fft.fftshift(np.fft.ifft2(response).real)[middle, middle] for response in responses)
    return [(each - each.mean()).astype(np.float32) for each in taps]


def _bands(values: Image) -> list[Array]:
    """Return the bands of lightness. What is clear is first filled from around it, as an outline is no detail."""
    grey, alpha = luminance(values), values[..., 3]
    if alpha.min() < 0.999:
        near = [cv2.blur(np.ascontiguousarray(part), (2 * REACH + 1,) * 2) for part in (grey, alpha)]
        grey = grey + (1 - alpha) * near[0] / np.maximum(near[1], 1e-4)
    return [cv2.filter2D(grey, -1, taps) for taps in _filters()]


def inverse_cdfs(patches: Sequence[Image]) -> Array:
    """Return (bands, RANKS): the sizes of the coefficients in `perceptual` patches, away from their borders."""
    inner = np.s_[REACH:-REACH, REACH:-REACH]
    sizes = np.hstack([np.abs([band[inner][patch[inner][..., 3] > 0.25] for band in _bands(patch)])
                       for patch in patches])
    if not sizes.size:
        return np.zeros((ORIENTATIONS + 1, len(RANKS)))
    ranked = np.sort(sizes[:, :: sizes.shape[1] // MOST_SAMPLES | 1])
    return ranked[:, (RANKS * ranked.shape[1]).astype(int)]


class Matching:
    """Takes coefficients with one inverse CDF to another (equation 2)."""

    def __init__(self, old: Array, new: Array) -> None:
        self._sizes = old
        self._gains = np.clip((new + 1e-4) / (old + 1e-4), 1 / MOST_GAIN, MOST_GAIN) ** OVERSHOOT - 1

    def gain(self, index: int, band: Array) -> Array:
        """Return the share of itself that is added to each coefficient."""
        top = max(float(self._sizes[index, -1]), 1e-6)
        table = np.interp(np.linspace(0, top, 256), self._sizes[index], self._gains[index]).astype(np.float32)
        return cv2.LUT(cv2.convertScaleAbs(band, alpha=255 / top), table)


def sharpened(values: Image, matchings: Sequence[tuple[Array | float, Matching]]) -> Image:
    """Apply a weighted sum of matchings to `perceptual` values. Those within 2 REACH of the border are spoilt."""
    change = np.zeros(values.shape[:2], np.float32)
    for index, (band, taps) in enumerate(zip(_bands(values), _filters(), strict=True)):
        gain = sum(share * matching.gain(index, band) for share, matching in matchings)
        change += cv2.filter2D(band * gain, -1, cv2.flip(taps, -1))
    change *= values[..., 3]
    return values + cv2.merge([change, change, change, np.zeros_like(change)])
