"""Fitting the outline of a layer of cloth, as a chain of bowed edges, to the edges in a photo.

The chain is a deformable template (Felzenszwalb and Huttenlocher, "Pictorial Structures for Object Recognition").
Points are complex, x + iy, in pixels. Seen along a chain, the upper layer lies on the right-hand side.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.curves import best_chain, sample_at
from ..imaging.resample import blur, central_differences, dilate_mask

DIRECTIONS = 24  # over a full turn
EDGE_RADIUS = 1.2  # in pixels: how far to each side of an edge its contrast is read
EDGE_CONTRAST, MIN_CONTRAST = 4.0, 0.03  # a clear edge, over the median contrast; and its least log contrast
BROADEST_EDGE = 1.5  # in pixels: the sigma of the high-pass that parts an edge from the side of a fold
CHANCE, LENGTH_POWER = 0.3, 0.3  # the evidence that any edge finds, and how much more a long edge gains beyond that
STREAK = 4  # in pixels, either way: contrast is averaged this far along an edge
REVERSED_EDGE = 0.6  # the worth of an edge whose upper layer is the darker. Mostly a contact shadow lies beside it
PHOTO_SHARE = 0.4  # of the evidence; the rest is the shading's, which has no old pattern but may lack an edge
SURROUND = 12.0  # in pixels: the sigma over which edges that run the same way count as texture
SAMPLES = np.linspace(0.08, 0.92, 10, dtype=np.float32)  # along each edge
SEARCH_STEPS = 4, 2, 1  # positions tried to each side of a corner: coarsely, and then between those
# Beside 1 for a clear edge: the cost of a corner's move by the whole reach, and of an edge's turn by a radian.
CORNER_COST, TURN_COST = 0.12, 0.15


def oriented_edges(log_shading: Array, log_photo: Array, inside: Mask, directions: int = DIRECTIONS) -> Array:
    """Return (directions, H, W) up to 1: how clearly a layer's edge runs through each pixel in each direction.

    An old pattern's edges lie beside many more that run the same way, and are suppressed for that (Grigorescu et al.,
    "Contour Detection Based on Nonclassical Receptive Field Inhibition").
    """
    seen = dilate_mask(inside, -2 * EDGE_RADIUS).astype(np.float32)
    shading, photo = (_sharp_contrast(image, inside) for image in (log_shading, log_photo))
    edges = np.empty((directions, *inside.shape), np.float32)
    for k, heading in enumerate(_headings(directions)[: directions // 2]):
        streak = _kernel(heading * np.arange(-STREAK, STREAK + 1), 1 / (2 * STREAK + 1))
        across = _kernel(1j * heading * EDGE_RADIUS * np.array([1, -1]), np.array([1, -1]))
        step, printed = (_filter(np.tanh(_filter(image, across)) * seen, streak) for image in (shading, photo))
        printed = (np.abs(printed) - blur(np.abs(printed), SURROUND)).clip(0)
        for index, signed in ((k, step), (k + directions // 2, -step)):
            edges[index] = (1 - PHOTO_SHARE) * np.maximum(signed, -REVERSED_EDGE * signed) + PHOTO_SHARE * printed
    return edges


def oriented_border(probability: Array, radius: float) -> Array:
    """Return (DIRECTIONS, H, W): how much likelier (H, W) a layer is `radius` pixels to the right than to the left."""
    smooth = blur(probability, radius / 2)
    dx, dy = (_filter(smooth, _kernel(way * radius * np.array([1, -1]), np.array([1, -1]))) for way in (1, 1j))
    rightward = (1j * _headings(DIRECTIONS)).astype(np.complex64)[:, None, None]
    return rightward.real * dx + rightward.imag * dy


class Chain(NamedTuple):
    """`corners` (N,), and by what share of its length each edge (N - 1,) stands off its chord, to the right."""

    corners: Array
    bulges: Array

    def edges(self, along: Array = SAMPLES) -> Array:
        """Return the points (N - 1, M) at the fractions (M,) along each edge."""
        return _bow(self.corners[:-1, None], self.corners[1:, None], self.bulges[:, None], along)

    def support(self, evidence: Array) -> Array:
        """Return each edge's (N - 1,) mean evidence, which is (DIRECTIONS, H, W)."""
        return _support(evidence, self.corners[:-1], self.corners[1:], self.bulges)


def fit_chain(guess: Array, bulges: Sequence[Sequence[float]], evidence: Array, farthest: Array | float) -> Chain:
    """Move a chain's corners until its edges have most evidence on them.

    Args:
        guess: (N,) the corners.
        bulges: For each edge, those that it may have.
        evidence: (DIRECTIONS, H, W) what an edge gains at each pixel.
        farthest: About how far the corners, or each (N,), may move, in pixels. It may be 0.
    """
    corners, limits, reach = guess, np.broadcast_to(farthest, guess.shape)[:, None] + 1e-3, 1.0
    for steps in SEARCH_STEPS:
        moves = np.linspace(-reach, reach, 2 * steps + 1)
        places = (corners[:, None] + limits * np.add.outer(moves, 1j * moves).ravel()).astype(np.complex64)
        costs = CORNER_COST * np.abs((places - guess[:, None]) / limits) ** 2
        # An edge that passes between the trials must still be found.
        slack = np.ones((2 * round(limits.max() * reach / steps / 4) + 1,) * 2, np.uint8)
        widened = cv2.dilate(evidence.reshape(-1, evidence.shape[2]), slack).reshape(evidence.shape)
        supports, gains = [], []
        for k, allowed in enumerate(bulges):
            start, end = places[k][:, None], places[k + 1]
            supports.append(np.array([_support(widened, start, end, np.array(bulge, np.float32)) for bulge in allowed]))
            change = (end - start + 1e-6) / np.complex64(guess[k + 1] - guess[k] + 1e-6)
            turn = np.log(np.abs(change)) ** 2 + np.angle(change) ** 2
            gain = (supports[k].max(0) - CHANCE) * np.abs(change) ** LENGTH_POWER
            gains.append(gain - TURN_COST * turn - costs[k + 1] - (k == 0) * costs[0][:, None])
        chosen = best_chain(gains)
        corners, reach = places[np.arange(len(places)), chosen], reach / steps * 2 / 3
    best = [int(support[:, a, b].argmax()) for support, (a, b) in zip(supports, pairwise(chosen), strict=True)]
    return Chain(corners, np.array([allowed[index] for allowed, index in zip(bulges, best, strict=True)]))


def _sharp_contrast(image: Array, inside: Mask) -> Array:
    """Return the fine detail of log brightness (H, W), in units of a clear edge's contrast."""
    detail = image - blur(image, BROADEST_EDGE)
    contrast = np.hypot(*central_differences(detail))[inside]
    return detail / np.float32(max(EDGE_CONTRAST * float(np.median(contrast)), MIN_CONTRAST))


def _bow(start: Array, end: Array, bulge: Array, along: Array) -> Array:
    """Return points at the fractions `along` a parabola. The arguments broadcast."""
    return start + (end - start) * (along + np.complex64(4j) * bulge * along * (1 - along))


def _support(evidence: Array, start: Array, end: Array, bulge: Array) -> Array:
    """Return the mean evidence on bowed edges, whose ends and bulges broadcast."""
    start, end, bulge = start[..., None], end[..., None], bulge[..., None]
    points, (height, width) = _bow(start, end, bulge, SAMPLES), evidence.shape[1:]
    heading = np.angle(end - start) + np.arctan(4 * bulge * (1 - 2 * SAMPLES))
    layer = np.rint(heading * np.float32(DIRECTIONS / 2 / np.pi))
    points.imag = points.imag.clip(0, height - 1) + (layer + (layer < 0) * np.float32(DIRECTIONS)) * height
    return sample_at(evidence.reshape(-1, width), points) @ np.full(len(SAMPLES), 1 / len(SAMPLES), np.float32)


def _headings(count: int) -> Array:
    return np.exp(2j * np.pi * np.arange(count) / count)


def _kernel(taps: Array, weights: Array | float) -> Array:
    """Return the kernel that sums a picture's interpolated values at these offsets (N,)."""
    radius = int(np.abs(taps).max()) + 1
    places = np.arange(-radius, radius + 1)
    rows, columns = ((1 - np.abs(places - part[:, None])).clip(0) for part in (taps.imag, taps.real))
    return ((rows.T * weights) @ columns).astype(np.float32)


def _filter(image: Array, kernel: Array) -> Array:
    return cv2.filter2D(image, cv2.CV_32F, kernel, borderType=cv2.BORDER_REPLICATE)
