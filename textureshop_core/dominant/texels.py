"""Texels: overlapping patches as vectors (Lu, Dorsey and Rushmeier, steps 1 and 2, and section 6.1)."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import nearest, resize, scaled_shape, weighted_resize
from .distances import LONGEST, whole_numbers

SIDE = 7  # the picture is reduced until one period spans this many pixels
FEWEST_TEXELS, MOST_TEXELS = 400, 2000
PERIODS = (1 / 40, 1 / 9)  # of the picture's side
ENERGY = 0.999


@dataclass(frozen=True)
class Texels:
    """`vectors` (N, D) are the patches round `centres` (N, 2), as row and column on a grid of `shape`."""

    vectors: Array
    centres: Array
    shape: tuple[int, int]

    def spread(self, values: Array, shape: tuple[int, ...]) -> Array:
        """Give each pixel of a picture its nearest texel's value."""
        marked, field = np.zeros(self.shape, bool), np.zeros(self.shape, np.uint8)
        marked[*self.centres.T], field[*self.centres.T] = True, values
        return cv2.resize(field[nearest(marked)], shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    def covered_by(self, chosen: Mask, shape: tuple[int, ...]) -> Mask:
        """Mark the pixels of the chosen texels (step 7)."""
        centres = self.spread(chosen, self.shape)
        return resize(cv2.dilate(centres, np.ones((SIDE - 2, SIDE - 2), np.uint8)), shape) > 0.5


def patch_size(grey: Array) -> float:
    """Return the strongest period, in pixels, along any multiple of 45 degrees in the spectrum."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in grey.shape))
    power = np.fft.fftshift(np.abs(np.fft.fft2((grey - grey.mean()) * window)) ** 2).astype(np.float32)
    periods = np.geomspace(*PERIODS, 40) * grey.size**0.5
    angles = np.radians(np.arange(0, 180, 45))[:, None]
    x, y = (length // 2 + length * wave(angles) / periods
            for length, wave in zip(grey.shape[::-1], (np.cos, np.sin), strict=True))
    # Every photo has most power at long periods, so each is measured against that fall.
    response = cv2.remap(cv2.dilate(power, None), np.float32(x), np.float32(y), cv2.INTER_LINEAR) / periods**2
    return float(periods[np.argmax(response.max(0))])


def sample_texels(colours: Image, inside: Mask, period: float) -> Texels | None:
    """Return evenly spaced texels that lie `inside`, on their principal components; None if there are too few."""
    shape = scaled_shape(inside.shape, min(1.0, SIDE / period))
    if min(shape) < SIDE:
        return None
    small, weight = weighted_resize(colours, inside, shape)
    whole = np.asarray(sliding_window_view(weight > 0.5, (SIDE, SIDE)).all((2, 3)))
    stride = max(1, int(np.ceil((whole.sum() / MOST_TEXELS) ** 0.5)))
    corners = np.argwhere(whole[::stride, ::stride]) * stride
    if len(corners) < FEWEST_TEXELS:
        return None
    vectors = sliding_window_view(small, (SIDE, SIDE), (0, 1))[*corners.T].reshape(len(corners), -1)
    vectors = vectors - vectors.mean(0)
    step = float(np.linalg.norm(vectors, axis=1).max()) / (0.95 * LONGEST) + 1e-9
    exact = whole_numbers(vectors, step).astype(float)
    energies, axes = np.linalg.eigh(exact.T @ exact)
    kept = np.cumsum(energies) >= (1 - ENERGY) * energies.sum()
    return Texels(whole_numbers(exact @ axes[:, kept], 1), corners + SIDE // 2, shape)
