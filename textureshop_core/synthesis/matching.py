"""Comparing a swatch with a patch, or with itself."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur


def appearance(linear: Image) -> Image:
    """Return colours in which a difference is about as large as it looks."""
    return to_srgb(linear[..., :3].clip(0, 4))


def mismatch(source: Image, template: Image, weight: Mask) -> Array:
    """Return the weighted mean squared difference for every position of `template` inside `source`."""
    weight = (weight / max(float(weight.sum()), 1e-9)).astype(np.float32)
    weighted = template * weight[..., None]
    squares = cv2.matchTemplate(np.einsum("...c,...c->...", source, source), weight, cv2.TM_CCORR)
    return squares - 2 * cv2.matchTemplate(source, weighted, cv2.TM_CCORR) + float((weighted * template).sum())


def good_position(costs: Array, tolerance: float, random: np.random.Generator) -> tuple[int, int]:
    """Draw (x, y) from the local minima that cost at most `tolerance` more than the best, as a share of it."""
    lowest = costs == cv2.erode(costs, np.ones((3, 3), np.uint8))
    best = float(costs.min())
    good = np.flatnonzero(lowest & (costs <= best + tolerance * abs(best) + 1e-6))
    y, x = divmod(int(good[random.integers(len(good))]), costs.shape[1])
    return x, y


def without_lighting(colours: Image) -> Image:
    """Remove what changes only from one side of a swatch to the other."""
    detail = colours - blur(colours, max(colours.shape[:2]) / 4)
    return detail - detail.mean(0).mean(0)


def self_similarity(detail: Image, *, cyclic_x: bool = False) -> Array:
    """Return the correlation of a picture with itself, where the two overlap, at every shift.

    Index it as [dy, dx]; negative shifts count from the end.
    """
    height, width = (2 * cv2.getOptimalDFTSize(side) for side in detail.shape[:2])
    known = np.ones(detail.shape[:2], bool)
    return _similarity(detail, known, (height, detail.shape[1] if cyclic_x else width))[0]


def spectrum(values: Array, shape: tuple[int, ...]) -> Array:
    """Return the packed Fourier transform of (h, w) values, padded with zeros to `shape`."""
    padded = np.zeros(shape, np.float32)
    padded[: values.shape[0], : values.shape[1]] = values
    return cv2.dft(padded, nonzeroRows=len(values) if shape[1] > 1 else 0)


def correlation(*pairs: tuple[Array, Array]) -> Array:
    """For pairs of spectra (a, b), return the sum of a(x + shift) b(x), at every shift. Negative ones come last."""
    total = cv2.mulSpectrums(*pairs[0], 0, conjB=True)
    for a, b in pairs[1:]:
        total += cv2.mulSpectrums(a, b, 0, conjB=True)
    return cv2.idft(total, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)


def masked_similarity(detail: Image, known: Mask) -> tuple[Array, Array]:
    """Return the correlation of the known pixels with themselves, and their overlap, with zero shift in the middle."""
    similarity, frame = _similarity(detail, known, tuple(2 * cv2.getOptimalDFTSize(side) for side in known.shape))
    return np.fft.fftshift(similarity), np.fft.fftshift(correlation((frame, frame)) / known.sum())


def _similarity(detail: Image, known: Mask, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the correlation at every shift, and the spectrum of `known`."""
    frame, energy = spectrum(known, shape), spectrum(np.einsum("hwc,hwc->hw", detail, detail), shape)
    channels = [spectrum(detail[..., k], shape) for k in range(detail.shape[2])]
    powers = correlation((energy, frame), (frame, energy))
    floor = max(1e-3 * powers[0, 0], 1e-6)
    return 2 * correlation(*zip(channels, channels, strict=True)) / np.maximum(powers, floor), frame
