"""Giving a mix the slopes of an opaque texture: calm faces between a few strong edges. This is not in the paper.

An average has many middling slopes instead. Their histogram is matched, and the picture is integrated again.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box
from ..imaging.resample import blur, central_differences
from .features import periodic_blur

SIGMA = 1.1  # in working pixels: finer detail is left to `sharpness.py`
QUANTILES = 1 - np.geomspace(0.98, 0.002, 32)  # densest in the tail, which holds the edges
ROUNDS = 3  # changed slopes belong to no picture, so one round falls short
MAX_GAIN = 2.0
REACH = 8.0  # in working pixels: how far a change of slope spreads. More restores broader shapes, and moves their tones
PADDING = 16  # in working pixels: keeps the opposite borders of a picture that is not periodic apart
NOISE_SLOPE = 2e-4  # in sRGB values per pixel
LEVELS = 256  # in the table of gains


def slope_quantiles(grey: Array) -> Array:
    """Return the inverse CDF of the slopes of an (h, w) picture."""
    return _quantiles(np.hypot(*central_differences(blur(grey, SIGMA))))


def match_slopes(grey: Array, wanted: Array, *, wrap: bool) -> Array:
    """Return what to add to an (h, w) picture so that its slopes have the `wanted` inverse CDF, or a multiple of it.

    The multiple is such that no contrast is lost. With `wrap`, the picture is periodic.
    """
    shares = np.gradient(QUANTILES)
    wanted = wanted * max(1, np.sqrt((shares @ slope_quantiles(grey) ** 2) / (shares @ wanted**2 + NOISE_SLOPE**2)))
    padding = 0 if wrap else PADDING
    inner, grey = Box.of(grey).moved(padding, padding).slices, np.pad(grey, padding, "symmetric")
    down, across = (2 - 2 * np.cos(2 * np.pi * np.fft.fftfreq(side)).astype(np.float32) for side in grey.shape)
    response = 1 / (down[:, None] + across[: grey.shape[1] // 2 + 1] + np.float32(REACH**-2))
    change = np.zeros_like(grey)
    for _ in range(ROUNDS):
        x, y = _periodic_slopes(periodic_blur(grey + change, SIGMA))
        lengths = cv2.magnitude(x, y)
        found = _quantiles(lengths[inner]) + NOISE_SLOPE
        gains = np.clip((wanted + NOISE_SLOPE) / found, 1 / MAX_GAIN, MAX_GAIN) - 1
        table = np.interp(np.linspace(0, found[-1], LEVELS) + NOISE_SLOPE, found, gains).astype(np.float32)
        gain = cv2.LUT(cv2.convertScaleAbs(lengths, alpha=(LEVELS - 1) / float(found[-1])), table)
        divergence = _periodic_slopes(gain * x)[0] + _periodic_slopes(gain * y)[1]
        change -= np.fft.irfft2(np.fft.rfft2(divergence) * response, grey.shape)
    return change[inner].copy()


def _periodic_slopes(values: Array) -> list[Array]:
    return [each[1:-1, 1:-1] for each in central_differences(cv2.copyMakeBorder(values, 1, 1, 1, 1, cv2.BORDER_WRAP))]


def _quantiles(values: Array) -> Array:
    ranked = np.sort(values[::2, ::2], None)
    return ranked[(QUANTILES * len(ranked)).astype(int)]
