"""Filters a pattern out of shading, tile by tile, at the frequencies where the pattern has its power.

The tiles overlap by half under a sine window (a short-time Fourier transform), so the notches follow stripes as they
turn and narrow, and leave the folds that cross them sharp.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Mask
from ..imaging.resample import smoothstep, weighted_blur

MIN_CYCLES = 1.5  # cycles per tile; anything slower is shading
FOLD_QUANTILE = 0.3  # the quantile of power, at one frequency over all directions and tiles, that stands for the folds'
STANDS_OUT = 3.0, 10.0  # power over what the pattern is expected to leak, from removed to kept
PEAK_WIDTH = 0.7  # in frequency bins; smoothing the power keeps the filter from ringing
MAX_TILES = 48  # that the statistics are taken from
OWN_LEAK = 0.4  # how far a tile's own leak, which its folds inflate, may raise the typical one
MIN_LEAK = 2e-3  # of the pattern's power; a trace fainter than this is never taken for a fold
TINY = 1e-12


def notch_filter(shading: Array, pattern: Array, cloth: Mask, side: int, tolerance: float, spill: float = 0) -> Array:
    """Attenuate the frequencies at which a pattern has its power.

    Args:
        shading: (H, W) log intensity, in which some or all of the pattern is left.
        pattern: (H, W) the pattern's own log albedo. If that is not known, the same array as `shading`.
        cloth: (H, W) bool, where both are valid.
        side: of a tile, in pixels. It is even, and spans about three repeats.
        tolerance: the pattern's power, over that of quiet folds, at which a frequency is halved.
        spill: the share of the pattern's power that is expected in every direction, besides its own.

    Returns:
        (H, W) log shading.
    """
    half, (height, width) = side // 2, cloth.shape
    margins = (half, half + -height % half), (half, half + -width % half)
    edge = np.sin(np.pi * (np.arange(side) + 0.5) / side).astype(np.float32)
    window = np.outer(edge, edge)

    def tiles(array: Array) -> Array:
        return sliding_window_view(np.pad(array, margins), (side, side))[::half, ::half]

    cover = tiles(cloth).mean((2, 3), dtype=np.float32)
    used = cover > 0

    def split(array: Array) -> tuple[Array, Array]:
        broad = weighted_blur(array, cloth + np.float32(1e-5), side / 4)
        return broad, np.fft.rfft2(tiles((array - broad) * cloth)[used] * window)

    broad, spectra = split(shading)
    power = _power(spectra)
    pattern_power = power if pattern is shading else _power(split(pattern)[1])
    ring = np.rint(np.hypot(np.fft.fftfreq(side, 1 / side)[:, None], np.arange(half + 1))).astype(np.intp)
    full = np.flatnonzero(cover[used] >= np.median(cover[used]))
    full = full[:: len(full) // MAX_TILES + 1]
    if spill:
        pattern_power = pattern_power + np.float32(spill) * _ring_means(pattern_power, ring)[:, ring]
    gain = 1 / (1 + (pattern_power / (tolerance * _fold_power(power[full], ring))).clip(max=1 / TINY) ** 2)
    if pattern is not shading:
        gain = np.maximum(
            gain, smoothstep(power / (_estimate_leak(power, pattern_power, ring, full) * pattern_power), *STANDS_OUT)
        )
    gain[:, ring < MIN_CYCLES] = 1

    detail = np.zeros(np.add(cloth.shape, np.sum(margins, 1)), np.float32)
    for row, column, tile in zip(*np.nonzero(used), np.fft.irfft2(spectra * gain) * window, strict=True):
        detail[row * half : row * half + side, column * half : column * half + side] += tile
    return broad + detail[half : half + height, half : half + width]


def _power(spectra: Array) -> Array:
    """Return the smoothed power of (N, side, side // 2 + 1) spectra."""
    power = np.fft.fftshift(spectra.real**2 + spectra.imag**2, 1)
    smooth = cv2.GaussianBlur(power.reshape(-1, power.shape[2]), (5, 5), PEAK_WIDTH)
    return np.fft.ifftshift(smooth.reshape(power.shape), 1) + np.float32(TINY)


def _fold_power(power: Array, ring: Array) -> Array:
    """Return the folds' power at each frequency. It falls at least as the square, so no peak can pass for folds."""
    falloff = (1.0 + np.arange(ring.max() + 1)) ** 2
    quiet = np.array([np.quantile(power[:, ring == k], FOLD_QUANTILE) for k in range(len(falloff))])
    return (np.minimum.accumulate(quiet * falloff) / falloff).astype(np.float32)[ring]


def _ring_means(values: Array, ring: Array) -> Array:
    """Return the (N, rings) means of N spectra over all directions."""
    order, counts = np.argsort(ring, axis=None, kind="stable"), np.bincount(ring.ravel())
    sums = np.add.reduceat(values.reshape(len(values), -1)[:, order], np.cumsum(counts) - counts, axis=1)
    return sums / counts.astype(np.float32)


def _estimate_leak(power: Array, pattern_power: Array, ring: Array, full: Array) -> Array:
    """Return the share of the pattern's power that is left, judged at its peaks. `full` lists the typical tiles."""
    product, square = power * pattern_power * (ring > MIN_CYCLES), pattern_power**2 * (ring > MIN_CYCLES)
    typical = np.median(_ring_means(product[full], ring) / (_ring_means(square[full], ring) + TINY), 0)[ring]
    own = product.sum((1, 2), keepdims=True) / (square.sum((1, 2), keepdims=True) + TINY)
    return np.maximum(typical, OWN_LEAK * own).clip(MIN_LEAK)
