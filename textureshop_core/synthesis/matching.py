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
    rows, columns = np.nonzero(lowest & (costs <= best + tolerance * abs(best) + 1e-6))
    choice = random.integers(len(rows))
    return int(columns[choice]), int(rows[choice])


def without_lighting(colours: Image) -> Image:
    """Remove what changes only from one side of a swatch to the other."""
    detail = colours - blur(colours, max(colours.shape[:2]) / 4)
    return detail - detail.mean((0, 1))


def self_similarity(detail: Image, *, cyclic_x: bool = False) -> Array:
    """Return the correlation of a picture with itself, where the two overlap, at every shift.

    Index it as [dy, dx]; negative shifts count from the end.
    """
    shape = 2 * detail.shape[0], detail.shape[1] * (1 if cyclic_x else 2)
    power = (np.abs(np.fft.rfft2(detail.astype(np.float64), shape, (0, 1))) ** 2).sum(2)
    frame = np.fft.rfft2(np.ones(detail.shape[:2]), shape)
    energy = np.fft.rfft2((detail.astype(np.float64) ** 2).sum(2), shape)
    overlapping = np.fft.irfft2((energy * frame.conj()).real, shape)
    return (np.fft.irfft2(power, shape) / np.maximum(overlapping, 1e-6)).astype(np.float32)
