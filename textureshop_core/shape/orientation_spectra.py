"""Measures the orientations of an image's edges, tile by tile, from windowed power spectra.

A family of parallel lines puts its power on one ray of a tile's spectrum, however fine the lines are and whatever
crosses them. Dots, florals and noise spread theirs over all angles.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Mask

TILE = 0.17  # of the garment's size; a larger tile tells angles apart better, but lines bend within it
TILE_MULTIPLE = 8  # pixels; keeps the FFT's length quick
ANGLES = 36  # bins over a half turn
RAY_WIDTH = 0.14  # radians (one sigma); wide enough to hold lines that bend a little
MIN_CYCLES = 2.5  # per tile; anything slower is shading, and has no clear angle
MIN_CROSSING = 10  # bins between two families; nearer peaks are one family that turns


@dataclass(frozen=True)
class TileSpectra:
    """The two strongest orientations of each of N tiles. Powers are mean squared gradients, per pixel.

    Attributes:
        stride: pixels between the centres of neighbouring tiles; the first centre is pixel (0, 0).
        used: (rows, columns) bool, the tiles that are centred on cloth. The other arrays list these in order.
        total: (N,) the power at all angles.
        peaks: (2, N) the power of the strongest ray, and of the strongest that crosses it.
        normals: (2, N) complex, the unit vector x + iy across each ray's lines. Its sign means nothing.
        valley: (N,) the power midway between the two rays.
    """

    stride: int
    used: Mask
    total: Array
    peaks: Array
    normals: Array
    valley: Array

    @property
    def centres(self) -> Array:
        """(N,) complex pixel positions x + iy."""
        rows, columns = np.nonzero(self.used)
        return (columns + 1j * rows) * self.stride

    def on_grid(self, values: Array) -> Array:
        """Return (N,) values as a (rows, columns) array, with 0 for the tiles that are not used."""
        grid = np.zeros(self.used.shape, values.dtype)
        grid[self.used] = values
        return grid


def measure_tile_spectra(gradient: Array, inside: Mask) -> TileSpectra:
    """Find the two strongest orientations in each of a set of half-overlapping tiles.

    Args:
        gradient: (H, W) complex, 0 outside `inside`.
        inside: (H, W) bool, the cloth.

    Returns:
        The figures for the tiles that are centred on cloth.
    """
    side = (int(TILE * inside.sum() ** 0.5) // TILE_MULTIPLE + 1) * TILE_MULTIPLE
    stride = side // 2
    used = inside[::stride, ::stride]
    window = np.outer(np.hanning(side), np.hanning(side)).astype(np.float32)

    def tiles(array: Array) -> Array:
        every = sliding_window_view(np.pad(array, (stride, stride - 1)), (side, side))
        return every[::stride, ::stride][used] * window

    # One complex transform serves for both components: opposite frequencies fall in one bin, and add up to their power.
    spectra = np.array([cv2.dft(tile) for tile in tiles(gradient).astype(np.complex64)[..., None].view(np.float32)])
    squares = np.square(spectra).reshape(-1, side * side, 2)
    power = squares[..., 0] + squares[..., 1]
    rays = _sum_by_angle(power, side) / (side**2 * (tiles(inside) ** 2).sum((1, 2)))[:, None]

    tile, first = np.arange(len(rays)), rays.argmax(1)
    apart = np.abs((np.arange(ANGLES) - first[:, None] + ANGLES // 2) % ANGLES - ANGLES // 2)
    second = np.where(apart >= MIN_CROSSING, rays, -1).argmax(1)
    between = first + (second - first) % ANGLES // 2
    valley = np.maximum(rays[tile, between % ANGLES], rays[tile, (between + ANGLES // 2) % ANGLES])
    total = rays.mean(1) * np.pi / (RAY_WIDTH * np.sqrt(2 * np.pi))
    best = np.stack([first, second])
    return TileSpectra(stride, used, total, rays[tile, best], np.exp(1j * np.pi / ANGLES * best), valley)


def _sum_by_angle(power: Array, side: int) -> Array:
    """Sum (N, side * side) spectra along each of the rays, giving (N, ANGLES)."""
    cycles = np.fft.fftfreq(side, 1 / side)
    frequency = (cycles + 1j * cycles[:, None]).ravel()
    bins = np.rint(np.angle(frequency) * ANGLES / np.pi).astype(np.intp) % ANGLES
    counted = np.abs(frequency) > MIN_CYCLES
    binned = np.array([np.bincount(bins, tile * counted, ANGLES) for tile in power]).reshape(-1, ANGLES)
    turn = (np.arange(ANGLES) - np.arange(ANGLES)[:, None] + ANGLES // 2) % ANGLES - ANGLES // 2
    return np.einsum("na,ab->nb", binned, np.exp(-0.5 * (turn * np.pi / ANGLES / RAY_WIDTH) ** 2))
