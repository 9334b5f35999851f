"""A cutaway drawing of a solid texture."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import to_linear
from ..imaging.resample import resize

OVERSAMPLING = 2  # more gives smoother edges, and takes longer
# Where a step along z, y and x leads in the picture (right, down), and the light on the faces across each.
AXES = np.array([(0.52, -0.36), (0.0, 0.91), (0.85, 0.22)])
LIGHTS = (0.75, 1.0, 0.35)
CUTAWAY_SHADE = 0.7  # the share of the light that reaches the cutaway's walls
FILL = 0.96  # the share of the image's side that the cube spans


def draw_cutaway(volume: Array, side: int) -> Image:
    """Draw the front, top and right faces of a cube, with the eighth where they meet cut away.

    Args:
        volume: uint8 sRGB cube with alpha (z, y, x, 4).
        side: The drawing's width and height, in pixels.

    Returns:
        Linear RGBA (side, side, 4).
    """
    count, size, half = len(volume), OVERSAMPLING * side, len(volume) // 2
    steps = AXES * FILL * size / np.abs(AXES).sum(0).max() / count
    origin = size / 2 - steps.sum(0) * count / 2
    cut = (slice(0, half), slice(0, half), slice(count - half, count))
    colours, alpha = np.zeros((size, size, 3), np.float32), np.zeros((size, size), np.float32)
    for depth in (half, 0):  # the walls of the cut, and then the outer faces that hide part of them
        for axis, light in enumerate(LIGHTS):
            index = count - 1 - depth if axis == 2 else depth
            rows, columns = (other for other in range(3) if other != axis)
            shown = np.full((count, count), depth == 0, np.uint8)
            shown[cut[rows], cut[columns]] = depth > 0
            corner = origin + steps[axis] * (index + (axis == 2)) + (steps[rows] + steps[columns]) / 2 - 0.5
            matrix = np.column_stack([steps[columns], steps[rows], corner])
            face = cv2.warpAffine(
                volume.take(index, axis), matrix, (size, size), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE
            )
            covered = cv2.warpAffine(shown, matrix, (size, size), flags=cv2.INTER_NEAREST)
            where = cv2.dilate(covered, np.ones((2, 2), np.uint8)) > 0  # leaves no crack between two faces
            alpha[where] = face[where, 3] / 255
            colours[where] = to_linear(face[where, :3]) * (light * (CUTAWAY_SHADE if depth else 1) * alpha[where, None])
    alpha = resize(alpha, (side, side))
    return np.dstack([resize(colours, (side, side)) / alpha.clip(1e-6)[..., None], alpha])
