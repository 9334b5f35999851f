"""Sharpness preservation (section 3.5): matching the histograms of a steerable pyramid's finest bands.

Only those bands change, so the pyramid is never built. Each band is a small filter, and the change to it goes back
through the same filter. This works on any part of an image.
"""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance

REACH = 5  # of a band's filter, in pixels
ORIENTATIONS = 4
MAX_GAIN = 2.0  # more sharpens flatter mixes, but mostly their noise
OVERSHOOT = 1.25  # bands overlap, so one matching falls short; this exponent replaces a second pass
# Where inverse CDFs are stored: densest in the tail, which holds the edges.
QUANTILES = 1 - np.geomspace(0.9, 0.002, 24)
MAX_SAMPLES = 20_000  # coefficients per histogram: more is steadier, and slower
MIN_ALPHA = 0.25  # more transparent pixels are left out of the histograms
NOISE_FLOOR = 1e-4  # coefficients much smaller than this get no gain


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
    """Return the luminance's bands. Transparent pixels are first filled in, so that an outline is not sharpened."""
    grey, alpha = luminance(values), values[..., 3]
    if alpha.min() < 0.999:
        near = [cv2.blur(np.ascontiguousarray(part), (2 * REACH + 1,) * 2) for part in (grey, alpha)]
        grey = grey + (1 - alpha) * near[0] / np.maximum(near[1], 1e-4)
    return [cv2.filter2D(grey, -1, taps) for taps in _filters()]


def inverse_cdfs(patches: Sequence[Image]) -> Array:
    """Return the inverse CDFs (bands, QUANTILES) of coefficient magnitudes in premultiplied sRGB patches."""
    inner = np.s_[REACH:-REACH, REACH:-REACH]
    magnitudes = np.hstack(
        [np.abs([band[inner][patch[inner][..., 3] > MIN_ALPHA] for band in _bands(patch)]) for patch in patches]
    )
    if not magnitudes.size:
        return np.zeros((ORIENTATIONS + 1, len(QUANTILES)))
    ranked = np.sort(magnitudes[:, :: magnitudes.shape[1] // MAX_SAMPLES | 1])
    return ranked[:, (QUANTILES * ranked.shape[1]).astype(int)]


class HistogramMatch:
    """Maps coefficients from one inverse CDF to another (equation 2)."""

    def __init__(self, old: Array, new: Array) -> None:
        self._magnitudes = old
        self._gains = np.clip((new + NOISE_FLOOR) / (old + NOISE_FLOOR), 1 / MAX_GAIN, MAX_GAIN) ** OVERSHOOT - 1

    def gain(self, index: int, band: Array) -> Array:
        """Return, for each coefficient of band `index`, the share of itself to add."""
        top = max(float(self._magnitudes[index, -1]), 1e-6)
        table = np.interp(np.linspace(0, top, 256), self._magnitudes[index], self._gains[index]).astype(np.float32)
        return cv2.LUT(cv2.convertScaleAbs(band, alpha=255 / top), table)


def sharpen(values: Image, matches: Sequence[tuple[Array | float, HistogramMatch]]) -> Image:
    """Apply histogram matches to the luminance of an image.

    Args:
        values: Premultiplied sRGB with alpha, (H, W, 4).
        matches: Each match with its weight, a number or an (H, W) map.

    Returns:
        The sharpened image. Pixels within 2 * REACH of the border are not valid.
    """
    change = np.zeros(values.shape[:2], np.float32)
    for index, (band, taps) in enumerate(zip(_bands(values), _filters(), strict=True)):
        gain = sum(share * match.gain(index, band) for share, match in matches)
        change += cv2.filter2D(band * gain, -1, cv2.flip(taps, -1))
    change *= values[..., 3]
    return values + cv2.merge([change, change, change, np.zeros_like(change)])
