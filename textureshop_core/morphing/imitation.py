"""Rebuilding one texture's shapes from patches of another, so that the two can be averaged without ghosts.

This is one search and one vote of Darabi et al., "Image Melding". Neither depends on the weights, so nothing flickers
from frame to frame.
"""

from typing import Any

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.compiled import kernel
from ..imaging.resample import blur, resize
from .features import periodic_blur

CELL = 8  # working pixels between patches, which are twice as wide: more keeps more of a material, and fits less well
REDUCTION = 2  # patches are compared at 1 / this of the working size
CANDIDATES = 3072  # patches of the material that are tried: more fit better, and take longer
SURROUNDS = ((4.0, 0.7), (24.0, 0.3))  # a blur's sigma and its share: tones are taken relative to their sum
CONTRAST_BOOST = 1.3  # of the shapes: without it the material's blandest patches would fit best
WINDOW_POWER = 0.7  # of the sine over a patch: more counts its rim less
NOISE_CONTRAST = 0.002  # in sRGB values
# Tones are rounded to whole numbers, which add up exactly in whatever order a matrix product takes them.
TONE_SCALE, MAX_TONE = 32, 255
BATCH = 256  # patches that are compared at once, so that their costs stay in the processor's cache


class Imitation:
    """For each patch of one texture, the patch of another that is most like it.

    Args:
        shapes: The texture to imitate, as premultiplied sRGB (h, w, 4) with its margins. Sides are multiples of CELL.
        material: The texture to take patches from, at the same scale and without margins.
        matrix: (2, 2), which takes a step x, y on `shapes` to the step on `material` that the warp pairs with it.
    """

    def __init__(self, shapes: Image, material: Image, matrix: Array) -> None:
        side = 2 * CELL // REDUCTION
        window = np.sin((np.arange(side) + 0.5) / side * np.pi) ** WINDOW_POWER
        window = (TONE_SCALE * np.outer(window, window).ravel()).astype(np.float32)
        self._sides = np.array(material.shape[1::-1], np.float32)
        self._margins = (np.array(shapes.shape[1::-1], np.float32) - self._sides) / 2
        self._matrix = np.ascontiguousarray(matrix, np.float32)

        tones = resize(_tones(shapes), (len(shapes) // REDUCTION, shapes.shape[1] // REDUCTION))
        wanted = sliding_window_view(np.pad(tones, (side // 2, 0), "wrap"), (side, side))[:: side // 2, :: side // 2]

        steps = (np.indices((side, side))[::-1].reshape(2, -1).T - (side - 1) / 2) * REDUCTION @ matrix.T
        room = (self._sides - 2 * CELL * np.abs(matrix).sum(1)).clip(0)
        centres = self._sides / 2 + room * (np.random.default_rng(0).random((CANDIDATES, 2)) - 0.5)
        places = (centres[:, None] + steps - 0.5).astype(np.float32)
        soft = blur(_tones(material), REDUCTION / 4)
        offered = cv2.remap(soft, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)

        best = _nearest(CONTRAST_BOOST * window * wanted.reshape(-1, side * side), window * offered)
        self._centres = centres[best].reshape(*wanted.shape[:2], 2).astype(np.float32)

    def draw(self, material: Image, positions: Array) -> Image:
        """Return the imitation (H, W, 4), from the material at any size.

        `positions` (H, W, 2) lie on the imitated texture, as x, y in shares of its frame.
        """
        out = np.zeros((*positions.shape[:2], 4), np.float32)
        scale = (np.array(material.shape[1::-1]) / self._sides).astype(np.float32)
        cells = cv2.transform(positions, np.column_stack([np.diag(self._sides), self._margins]) / CELL)
        matrix = CELL * scale[:, None] * self._matrix
        _vote(np.ascontiguousarray(material), self._centres * scale - np.float32(0.5), matrix, cells, out)
        return out


def _tones(values: Image) -> Array:
    """Return the lightness relative to its surround, with a variance near 1."""
    grey = luminance(values)
    tones = grey - sum(share * periodic_blur(grey, sigma) for sigma, share in SURROUNDS)
    return tones / (tones.std() + np.float32(NOISE_CONTRAST))


def _nearest(wanted: Array, offered: Array) -> Array:
    """Return the index of the nearest row of `offered` to each row of `wanted`."""
    wanted, offered = (np.rint(each).clip(-MAX_TONE, MAX_TONE) for each in (wanted, offered))
    energies, best = (offered * offered).sum(1) / 2, []
    for first in range(0, len(wanted), BATCH):
        scores = wanted[first : first + BATCH] @ offered.T
        scores -= energies
        best.append(scores.argmax(1))
    return np.concatenate(best)


@kernel
def _vote(material: Image, centres: Array, matrix: Array, cells: Array, out: Image) -> None:
    """Add to each pixel the four patches that overlap it. `cells` is its x, y on the periodic grid of `centres`."""
    one, (height, width) = np.float32(1), material.shape[:2]
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            left, top = np.floor(cells[y, x, 0]), np.floor(cells[y, x, 1])
            first_row, first_column = np.int32(top) % centres.shape[0], np.int32(left) % centres.shape[1]
            for i in range(2):
                row = np.uint32(first_row + i if first_row + i < centres.shape[0] else 0)
                for j in range(2):
                    column = np.uint32(first_column + j if first_column + j < centres.shape[1] else 0)
                    dx, dy = cells[y, x, 0] - left - np.float32(j), cells[y, x, 1] - top - np.float32(i)
                    weight = _window(dx) * _window(dy)
                    u0, u1, s = _between(centres[row, column, 0] + matrix[0, 0] * dx + matrix[0, 1] * dy, width)
                    v0, v1, t = _between(centres[row, column, 1] + matrix[1, 0] * dx + matrix[1, 1] * dy, height)
                    for k in range(4):
                        upper = (one - s) * material[v0, u0, k] + s * material[v0, u1, k]
                        lower = (one - s) * material[v1, u0, k] + s * material[v1, u1, k]
                        out[y, x, k] += weight * (upper + t * (lower - upper))


@kernel
def _window(distance: Any) -> Any:
    """Return a patch's weight at this many cells from its centre. Those of two neighbours sum to 1."""
    near = np.float32(1) - abs(distance)
    return near * near * (np.float32(3) - near - near)


@kernel
def _between(position: float, count: int) -> tuple[Any, Any, Any]:
    """Return the pixels on either side of a position, clamped to `count` of them, and the second one's share."""
    inside = min(max(np.float32(position), np.float32(0)), np.float32(count - 1))
    before: Any = np.int32(inside)
    return np.uint32(before), np.uint32(min(before + 1, count - 1)), inside - np.float32(before)
