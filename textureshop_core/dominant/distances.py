"""Distances between colours, and exact ones between many vectors by matrix product."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.threads import parallel_map

MAX_LENGTH = 2000  # float32 holds every sum of products of such vectors exactly
QUERY_CHUNK = 2048  # queries that are compared at once, so that their distances stay in the processor's cache
# CIELAB: from linear sRGB to XYZ over D65's white, where its cube root turns linear, and from those roots to L, a, b.
TO_XYZ = np.array([(0.433953, 0.376219, 0.189828), (0.212671, 0.715160, 0.072169), (0.017758, 0.109477, 0.872766)])
LAB_TOE = (6 / 29) ** 3
TO_LAB = np.array([(0, 116.0, 0, -16), (500, -500, 0, 0), (0, 200, -200, 0)])


def quantise(vectors: Array, step: float) -> Array:
    """Round (N, D) vectors to multiples of `step`, in that unit, shortening any that are too long.

    Their products are then exact, and so do not depend on the order in which BLAS's threads add them.
    """
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True) / step
    return np.rint(vectors / step * np.minimum(1, MAX_LENGTH / np.maximum(lengths, 1e-9))).astype(np.float32)


def squared_distances(a: Array, b: Array) -> Array:
    """Return all squared distances (len(a), len(b)) between two sets from `quantise`."""
    return _left_factor(a) @ _right_factor(b)


def nearest_squared_distances(banks: list[Array], queries: Array) -> Array:
    """Return each query's squared distance to its nearest in each bank, (banks, queries). All are from `quantise`."""
    lefts = [_left_factor(bank) for bank in banks]

    def nearest(start: int) -> Array:
        right = _right_factor(queries[start : start + QUERY_CHUNK])
        return np.array([(left @ right).min(0) for left in lefts])

    return np.hstack(parallel_map(nearest, range(0, len(queries), QUERY_CHUNK)))


def _left_factor(vectors: Array) -> Array:
    return np.column_stack([vectors, (vectors * vectors).sum(1), np.ones(len(vectors), np.float32)])


def _right_factor(vectors: Array) -> Array:
    return np.vstack([-2 * vectors.T, np.ones(len(vectors), np.float32), (vectors * vectors).sum(1)])


def to_lab(linear: Image) -> Image:
    """Convert linear RGB, clipped to 0 and 1, to CIELAB. OpenCV would first spend a tenth of a second on its tables."""
    xyz = cv2.transform(linear.clip(0, 1), TO_XYZ)
    roots = np.exp(np.log(np.maximum(xyz, LAB_TOE)) / 3) + np.minimum(xyz - LAB_TOE, 0) / (3 * LAB_TOE ** (2 / 3))
    return cv2.transform(roots, TO_LAB)


def dot_colours(a: Image, b: Image) -> Array:
    """Return the dot product (h, w) of two images (h, w, 3), pixel by pixel."""
    return cv2.transform(a * b, np.ones((1, 3)))


def colour_lengths(vectors: Image) -> Array:
    """Return the length (h, w) of each pixel of (h, w, 3). This is several times quicker than NumPy's norm."""
    return np.sqrt(dot_colours(vectors, vectors))
