"""Cracks, scratches and threads: too thin to change a neighbourhood, but long."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.parts import Parts
from ..imaging.resample import blur, grow, weighted_blur

LENGTH = 21  # in pixels, over which a line's contrast is averaged, and speckle averages out
ANGLES = 12
FAINTEST = 0.6  # in CIELAB units
HALO = 0.33  # of a strong line's response: what shows beside it
SHORTEST = 0.12  # of the picture's side
STRONG, WEAK = 1.55, 0.82  # beside the texture's own strongest lines: to start a line, and to carry it on


def foreign_lines(lab: Image, trusted: Mask, leniency: float, plaid: Array | None = None) -> Mask:
    """Mark long lines, dark, light or coloured, that are stronger than those that the `trusted` texture has.

    Lines that run along the columns of `plaid` are its own.
    """
    found, angles = np.zeros_like(trusted), np.pi * np.arange(ANGLES) / ANGLES
    detail = (blur(lab, 0.8) - weighted_blur(lab, trusted + np.float32(1e-3), 5.0)) * trusted[..., None]
    own = np.zeros(ANGLES, bool)
    if plaid is not None:
        own = (np.abs(np.sin(angles[:, None] - np.arctan2(plaid[1], plaid[0]))) < 0.3).any(1)
    for channel in range(3):
        if np.quantile(np.abs(detail[..., channel]), 0.9995) < 2 * FAINTEST:
            continue
        along = np.array([cv2.filter2D(detail[..., channel], -1, _stroke(angle)) for angle in angles])
        # A speck answers to every direction, and a line to one.
        along -= along.mean(0)
        along *= ~own[np.abs(along).argmax(0)] if own.any() else 1
        halo = HALO * cv2.dilate(np.abs(along).max(0), np.ones((LENGTH + 6, LENGTH + 6), np.uint8))
        for response in (along.max(0), -along.min(0)):
            strength = response / max(_usual_peak(response, trusted), FAINTEST) / leniency
            found |= _long_parts(strength * (response > halo), trusted)
    return found


def _stroke(angle: float) -> Array:
    y, x = np.indices((LENGTH, LENGTH)) - LENGTH // 2
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    stroke = np.exp(-((along / (0.4 * LENGTH)) ** 2) - (across / 0.9) ** 2)
    return (stroke / stroke.sum()).astype(np.float32)


def _usual_peak(response: Array, trusted: Mask) -> float:
    """Return the strength that lines reach in most parts of the picture."""
    peaks = [np.quantile(part[known], 0.998)
             for rows, known_rows in zip(np.array_split(response, 4), np.array_split(trusted, 4), strict=True)
             for part, known in zip(np.array_split(rows, 4, 1), np.array_split(known_rows, 4, 1), strict=True)
             if known.sum() > max(20, 0.3 * known.size)]
    return float(np.quantile(peaks, 0.35)) if peaks else np.inf


def _long_parts(strength: Array, trusted: Mask) -> Mask:
    strong, weak = (strength > STRONG) & trusted, (strength > WEAK) & trusted
    if not strong.any():
        return strong
    joined = grow(weak, 2)
    _, _, stats, _ = cv2.connectedComponentsWithStats(joined.astype(np.uint8))
    parts, side = Parts(joined, trusted), trusted.size**0.5
    long = np.hypot(stats[:, 2], stats[:, 3]) > max(SHORTEST * side, 2 * LENGTH)
    sure = parts.total(strong) > np.maximum(0.12 * parts.total(weak), 0.1 * side)
    return weak & (long & sure)[parts.labels]
