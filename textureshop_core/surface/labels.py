"""Label images: finding connected areas, and averaging over them."""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask


def connected_areas(values: Array, inside: Mask) -> Array:
    """Return labels from 1 for the connected areas of one value within a bool mask, and 0 outside it."""
    linked = np.zeros((2 * inside.shape[0] - 1, 2 * inside.shape[1] - 1), np.uint8)  # pixels, and links between them
    linked[::2, ::2] = inside
    linked[::2, 1::2], linked[1::2, ::2] = (inside[a] & inside[b] & (values[a] == values[b]) for a, b in GRID_EDGES)
    return cv2.connectedComponents(linked, connectivity=4)[1][::2, ::2].astype(np.intp)


def label_means(values: Array, labels: Array) -> Array:
    """Return at each pixel the mean of complex `values` (H, W) over all pixels with its label."""
    flat = labels.ravel()
    sums = np.bincount(flat, values.real.ravel()) + 1j * np.bincount(flat, values.imag.ravel())
    return (sums / np.bincount(flat).clip(1)).astype(np.complex64)[labels]
