"""Texels: overlapping patches as vectors (section 5, steps 1 and 2, and section 6.1)."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import nearest_in_mask, resize, scaled_shape, weighted_resize
from .distances import MAX_LENGTH, quantise

TEXEL_SIDE = 7  # in pixels: the image is reduced until one period spans this
MIN_TEXELS = 400  # fewer do not show a manifold
MAX_TEXELS = 2000  # time and memory grow with the square of this
PERIOD_RANGE = (1 / 40, 1 / 9)  # of the image's side
PERIODS_TRIED = 40
KEPT_ENERGY = 0.999  # section 6.1
HEADROOM = 0.95  # of MAX_LENGTH, so that rounding makes no vector too long


@dataclass(frozen=True)
class Texels:
    """Patches as quantised vectors.

    Attributes:
        vectors: Their principal components (N, D).
        centres: Their rows and columns (N, 2) in the reduced image.
        shape: That image's height and width.
    """

    vectors: Array
    centres: Array
    shape: tuple[int, int]

    def spread(self, values: Array, shape: tuple[int, ...]) -> Array:
        """Return a uint8 image of `shape`, in which each pixel has the nearest texel's entry of `values` (N,)."""
        marked, field = np.zeros(self.shape, bool), np.zeros(self.shape, np.uint8)
        marked[*self.centres.T], field[*self.centres.T] = True, values
        return cv2.resize(field[nearest_in_mask(marked)], shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    def coverage_mask(self, chosen: Mask, shape: tuple[int, ...]) -> Mask:
        """Return a bool mask of `shape` that the `chosen` (N,) texels cover (step 7), less their outermost pixels."""
        centres = self.spread(chosen, self.shape)
        return resize(cv2.dilate(centres, np.ones((TEXEL_SIDE - 2, TEXEL_SIDE - 2), np.uint8)), shape) > 0.5


def estimate_patch_size(grey: Array) -> float:
    """Return a grey image's strongest period, in pixels, along any multiple of 45 degrees (step 1)."""
    window = np.outer(*(np.hanning(side + 2)[1:-1] for side in grey.shape))
    power = np.fft.fftshift(np.abs(np.fft.fft2((grey - grey.mean()) * window)) ** 2).astype(np.float32)
    periods = np.geomspace(*PERIOD_RANGE, PERIODS_TRIED) * grey.size**0.5
    angles = np.radians(np.arange(0, 180, 45))[:, None]
    x, y = (
        length // 2 + length * wave(angles) / periods
        for length, wave in zip(grey.shape[::-1], (np.cos, np.sin), strict=True)
    )
    # Every photo has most power at long periods, so each is measured against that fall.
    response = cv2.remap(cv2.dilate(power, None), np.float32(x), np.float32(y), cv2.INTER_LINEAR) / periods**2
    return float(periods[np.argmax(response.max(0))])


def sample_texels(colours: Image, inside: Mask, period: float) -> Texels | None:
    """Cut an image into texels (step 2). Unlike the paper, this reduces the image and skips positions.

    Args:
        colours: The image (H, W, 3).
        inside: The bool mask that texels must lie in.
        period: The patch size, in pixels.

    Returns:
        Evenly spaced texels, or None if fewer than MIN_TEXELS fit.
    """
    shape = scaled_shape(inside.shape, min(1.0, TEXEL_SIDE / period))
    if min(shape) < TEXEL_SIDE:
        return None
    small, weight = weighted_resize(colours, inside, shape)
    whole = np.asarray(sliding_window_view(weight > 0.5, (TEXEL_SIDE, TEXEL_SIDE)).all((2, 3)))
    stride = max(1, int(np.ceil((whole.sum() / MAX_TEXELS) ** 0.5)))
    corners = np.argwhere(whole[::stride, ::stride]) * stride
    if len(corners) < MIN_TEXELS:
        return None
    vectors = sliding_window_view(small, (TEXEL_SIDE, TEXEL_SIDE), (0, 1))[*corners.T].reshape(len(corners), -1)
    vectors = vectors - vectors.mean(0)
    step = float(np.linalg.norm(vectors, axis=1).max()) / (HEADROOM * MAX_LENGTH) + 1e-9
    exact = quantise(vectors, step).astype(float)
    energies, axes = np.linalg.eigh(exact.T @ exact)
    kept = np.cumsum(energies) >= (1 - KEPT_ENERGY) * energies.sum()
    return Texels(quantise(exact @ axes[:, kept], 1), corners + TEXEL_SIDE // 2, shape)
