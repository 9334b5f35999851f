"""Fitting curves to evidence in a picture. Points are complex, x + iy, in pixels."""

from collections.abc import Sequence

import cv2
import numpy as np

from .arrays import Array, Mask
from .resample import interpolate_at, nearest_in_mask

SUBPIXEL_BITS = 4  # of OpenCV's fixed-point coordinates


def sample_at(image: Array, points: Array) -> Array:
    """Interpolate an (H, W) image at points (..., N), with its edges clamped."""
    rows = np.ascontiguousarray(points, np.complex64).reshape(-1, points.shape[-1])
    return interpolate_at(image, rows.view(np.float32).reshape(*rows.shape, 2)).reshape(points.shape)


def points_of(mask: Mask) -> Array:
    """Return the points (N,) of a bool mask."""
    rows, columns = np.nonzero(mask)
    return columns + 1j * rows


def unit_tangents(curves: Array) -> Array:
    """Return the directions of curves (..., N) at each of their points."""
    tangents = np.gradient(curves, axis=-1)
    return tangents * (1 / (np.abs(tangents) + 1e-9))


def long_axis(points: Array) -> tuple[complex, float]:
    """Return the unit direction, of either sign, in which points (N,) spread most, and their length over width."""
    offsets = points - points.mean()
    moment, spread = complex((offsets**2).mean()), float((np.abs(offsets) ** 2).mean())
    return complex(np.exp(0.5j * np.angle(moment))), ((spread + abs(moment)) / (spread - abs(moment) + 1e-6)) ** 0.5


def fill_polygon(corners: Array, shape: tuple[int, ...]) -> Mask:
    """Return the bool mask of a polygon (N,)."""
    fixed = np.rint(np.column_stack([corners.real, corners.imag]) * 2**SUBPIXEL_BITS).astype(np.int32)
    return cv2.fillPoly(np.zeros(shape, np.uint8), [fixed], (1,), shift=SUBPIXEL_BITS) > 0


def offsets_from(curve: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return for each pixel of a grid the index of the nearest point of a curve (N,), and its offset from that point.

    The offset's real part is along the curve, and its imaginary part is toward the curve's right-hand side.
    """
    index = np.full(shape, -1, np.int32)
    rows, columns = (
        np.rint(values).astype(int).clip(0, length - 1)
        for values, length in zip((curve.imag, curve.real), shape, strict=True)
    )
    index[rows, columns] = np.arange(len(curve))
    nearest = index[nearest_in_mask(index >= 0)]
    pixels = np.add.outer(1j * np.arange(shape[0], dtype=np.float32), np.arange(shape[1], dtype=np.float32))
    points, tangents = curve.astype(np.complex64), unit_tangents(curve).astype(np.complex64)
    return nearest, (pixels - points[nearest]) * tangents.conj()[nearest]


def smooth_curve(values: Array, stiffness: float) -> Array:
    """Remove from values (N,) the waves shorter than about 2 pi `stiffness` samples. A parabola stays as it is.

    This is Whittaker's smoother with third differences, which neither shrinks an arc nor bends its ends.
    """
    identity = np.eye(len(values))
    differences = np.diff(identity, 3, axis=0)
    return np.linalg.solve(identity + stiffness**6 * differences.T @ differences, values)


def best_chain(gains: Sequence[Array]) -> list[int]:
    """Choose a state for each node of a chain, so that its links gain most in all (Viterbi's algorithm).

    `gains[k]` (M, N) is what link k gains for each of the M states of node k and the N of node k + 1.
    """
    best, sources = np.zeros(len(gains[0])), []
    for gain in gains:
        totals = best[:, None] + gain
        sources.append(totals.argmax(0))
        best = totals.max(0)
    states = [int(best.argmax())]
    for source in reversed(sources):
        states.append(int(source[states[-1]]))
    return states[::-1]
