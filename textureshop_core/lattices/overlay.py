"""A lattice, drawn."""

import cv2
import numpy as np

from ..imaging.arrays import Image
from ..imaging.colour import to_linear
from .lattice import Lattice

COLOURS = ((0, 255, 90), (255, 220, 0), (0, 220, 255), (255, 110, 255), (255, 140, 40))
FRACTION = 4  # bits of a position below a pixel


def draw_lattice(lattice: Lattice, shape: tuple[int, ...]) -> Image:
    """Return links and points on a clear linear RGBA picture, in a colour for each piece, edged in black."""
    picture = np.zeros((*shape[:2], 4), np.uint8)
    links = np.hstack([lattice.links(step) for step in ((1, 0), (0, 1))]).T
    spacing = np.median(np.linalg.norm(np.diff(lattice.points[links], axis=1), axis=2)) if len(links) else np.inf
    width = max(1, round(min(max(shape[:2]) / 700, spacing / 14)))
    radius = min(3.5 * max(1, max(shape[:2]) / 700), max(1.5, spacing / 8))
    points = np.rint(lattice.points.clip(-1e6, 1e6) * 2**FRACTION).astype(np.int32)
    for edge in (1, 0) if spacing > 14 else (0,):
        for number, piece in enumerate(np.unique(lattice.pieces)):
            colour = (0, 0, 0, 255) if edge else (*COLOURS[number % len(COLOURS)], 255)
            cv2.polylines(
                picture,
                list(points[links[lattice.pieces[links[:, 0]] == piece]]),
                False,
                colour,
                width + edge,
                cv2.LINE_AA,
                FRACTION,
            )
            for point in points[lattice.pieces == piece].tolist():
                cv2.circle(picture, point, round((radius + edge) * 2**FRACTION), colour, -1, cv2.LINE_AA, FRACTION)
    alpha = picture[..., 3:] / np.float32(255)
    straight = (picture[..., :3] / np.maximum(alpha, 1e-3)).clip(0, 255).astype(np.uint8)
    return np.dstack([to_linear(straight), alpha])
