"""New grain for a refill, after Galerne, Gousseau and Morel, "Random Phase Textures: Theory and Synthesis".

Patches from a small sample repeat each of its specks. Noise with its spectrum has the same grain, and no speck.
"""

from collections.abc import Callable

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.resample import bounded_shape, local_range, resize, weighted_blur
from ..synthesis.log_colour import squared_length

MAX_SIDE = 768  # of the sample and of the tile, in pixels: more repeats less, and takes longer
SEARCH_PIXELS = 64 * 64  # the size at which the sample's place is chosen
FLAT_RANGE, MIN_FLAT = 0.04, 0.3  # of the root of the light: by a steeper edge, a slip passes for grain; the share kept
ENERGY_WINDOW, MAX_ENERGY = 1.0, 2.0  # in sigmas; and times the median: a rougher place holds a crease or a speck


def add_grain(
    model: Callable[[Box], Image], swatch: Image, cloth: Mask, sigma: float, seed: int
) -> Callable[[Box], Image]:
    """Return a drawing of any box of the swatch in linear RGB: a model of its cloth, with new grain.

    Args:
        model: Draws any box of the cloth without grain, in linear RGB.
        swatch: Linear RGB or RGBA (H, W, 3 or 4).
        cloth: The bool mask (H, W) of the sound cloth.
        sigma: In pixels. Anything broader is shading, and is left out.
        seed: Chooses the noise.
    """
    sample = _fullest_window(cloth)
    own, expected = np.sqrt(swatch[sample.slices][..., :3].clip(0)), np.sqrt(model(sample).clip(0))
    steps = local_range(expected, 1).max(2)
    flat = cloth[sample.slices] & (steps <= max(FLAT_RANGE, float(np.quantile(steps, MIN_FLAT))))
    tile, ceiling = _randomise_phase(own - expected, flat, sigma, seed), max(1.0, float(own.max()))
    return lambda box: (np.sqrt(model(box).clip(0)) + tile[box.wrapped(tile.shape[:2])]).clip(0, ceiling) ** 2


def _randomise_phase(values: Image, known: Mask, sigma: float, seed: int) -> Image:
    """Return a seamless tile about 0, with the spectrum of what is finer than `sigma` in the `known` values."""
    if not known.any():
        return np.zeros((1, 1, 3), np.float32)
    grain = (values - weighted_blur(values, known, sigma)) * known[..., None]
    energy = weighted_blur(squared_length(grain), known, ENERGY_WINDOW * sigma) + 1e-12
    grain *= np.minimum(1, MAX_ENERGY * np.median(energy[known]) / energy)[..., None]
    # One noise for all channels keeps their correlation.
    noise = np.fft.rfft2(np.random.default_rng(seed).standard_normal(known.shape, np.float32))
    field = np.fft.irfft2(np.fft.rfft2(grain, axes=(0, 1)) * noise[..., None], known.shape, axes=(0, 1))
    return (field / np.count_nonzero(known) ** 0.5).astype(np.float32)


def _fullest_window(cloth: Mask) -> Box:
    """Return the box, at most MAX_SIDE each way, that holds the most of a bool mask."""
    small = resize(cloth, bounded_shape(cloth.shape, SEARCH_PIXELS))
    extent, size = np.array(cloth.shape[::-1]), np.minimum(cloth.shape[::-1], MAX_SIDE)
    zoom = extent / small.shape[::-1]
    held = cv2.blur(small, np.ceil(size / zoom).astype(int).tolist(), borderType=cv2.BORDER_CONSTANT)
    middle = (np.array(cv2.minMaxLoc(held)[3]) + 0.5) * zoom
    return Box(*np.clip(middle - size / 2, 0, extent - size).astype(int).tolist(), *size.tolist())
