"""Completing a print's largest flowers, which are seldom whole in a small swatch.

A round head looks the same upside down. So if half of one is in view, that half and its half turn make a whole one.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, central_differences, dilate_mask, distance_inside, smoothstep

# Lengths are in the ground's analysis pixels, or in the head's radius.
DENSE_SIGMA, MIN_DENSE = 3.5, 0.55  # a head has small gaps between its petals
RADIUS_RANGE = (0.09, 0.25)  # of the cloth's side
CORE_SHARE, MAX_REACH = 0.6, 1.5  # in radii: what is thinner hangs on a head, and what is further is no part of it
PETAL_REACH = 6.0  # beyond its dense part
MAX_CONTACT = 0.4  # of its outline, along which it may touch other marks
MIN_DEPTH, JOIN_WIDTH = 4, 1.0  # of its middle within the cloth; and to each side of the line where the halves meet


class Head(NamedTuple):
    """A head's bool `shape` in its `box`, which may leave the swatch, and the weight (h, w) of the `half` in view."""

    box: Box
    shape: Mask
    half: Array


def find_cut_heads(marked: Mask, inside: Mask) -> list[Head]:
    """Return the large, round marks that the border of the bool mask `inside` cuts, each made whole."""
    side, depth = float(inside.sum()) ** 0.5, distance_inside(np.pad(inside, 1))[1:-1, 1:-1]
    dense = ~inside | (blur(marked, DENSE_SIGMA) > MIN_DENSE * blur(inside, DENSE_SIGMA))
    thickness = distance_inside(dense) * (depth >= MIN_DEPTH)
    cores, heads = Components(thickness > RADIUS_RANGE[0] * side, inside), []
    rows, columns = np.indices(inside.shape)
    for label in range(1, cores.labels.max() + 1):
        y, x = divmod(int(np.argmax(thickness * (cores.labels == label))), inside.shape[1])
        radius = float(thickness[y, x])
        if radius > RADIUS_RANGE[1] * side or depth[y, x] > radius:
            continue
        near = np.hypot(columns - x, rows - y) < MAX_REACH * radius
        body = dilate_mask(near & (thickness > CORE_SHARE * radius), CORE_SHARE * radius + PETAL_REACH) & near
        edge = body & (depth > 0) & (depth < 1.5)
        outward = -complex(*(slope[y, x] for slope in central_differences(depth)))
        beyond = ((columns - x + 1j * (rows - y)) * np.conj(outward)).real / (abs(outward) + 1e-9)
        seen = body & (beyond <= JOIN_WIDTH)
        if (seen & edge).sum() > MIN_DEPTH or marked[Components(body, inside).outline & seen].mean() > MAX_CONTACT:
            continue
        reach = int(MAX_REACH * radius) + 2
        window = np.s_[y : y + 2 * reach + 1, x : x + 2 * reach + 1]
        shape = np.pad(seen & dilate_mask(marked, 2), reach)[window]
        half = np.pad(smoothstep(beyond, JOIN_WIDTH, -JOIN_WIDTH), reach, "edge")[window]
        labels = cv2.connectedComponents((shape | shape[::-1, ::-1]).astype(np.uint8))[1]
        heads.append(Head(Box(x, y, 1, 1).grown(reach), labels == np.bincount(labels[shape]).argmax(), half))
    return heads
