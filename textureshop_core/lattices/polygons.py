"""Things with a few straight sides in front of a pattern, such as a sign or a door.

Matting follows each change in the pattern beside them, and leaves such an edge ragged. Straight lines suit it better.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import interpolate_at
from .occlusion import WORKING_SIZE
from .working_image import LOG_OFFSET

MAX_CORNERS = 6
# Lengths are in pixels of the grid on which the rough outline was cut.
CORNER_TOLERANCE, MAX_BOW = 3.0, 0.6  # how far it may round a corner, and stray from a side on average
MIN_SIDE = 15
SHIFTS, STEP_RADIUS = np.linspace(-2.5, 2.5, 21), 0.4  # tried at each end of a side; and where its contrast is sampled
SIDE_SAMPLES = np.linspace(0.1, 0.9, 40)
INSET = 1.4  # of each corner, in the photo's pixels: OpenCV fills beyond a side, which would show the old pattern
SUBPIXEL_BITS = 4


def redraw_as_polygons(photo: Image, shown: Mask) -> Mask | None:
    """Redraw the holes in a pattern's share (H, W) of a linear photo; None unless all are convex polygons."""
    zoom = max(1.0, shown.size**0.5 / WORKING_SIZE)
    outlines = cv2.findContours((shown < 0.5).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    drawn = np.full(shown.shape, 255, np.uint8)
    for outline in outlines:
        points, corners = outline[:, 0], cv2.approxPolyDP(outline, CORNER_TOLERANCE * zoom, True)[:, 0]
        is_enclosed = points.min() > 0 and (points + 1 < shown.shape[::-1]).all()
        if not (is_enclosed and 3 <= len(corners) <= MAX_CORNERS and cv2.isContourConvex(corners)):
            return None
        indices = np.sort([np.argmax((points == corner).all(1)) for corner in corners])
        runs = np.split(np.roll(points, -indices[0], 0), indices[1:] - indices[0])
        sides = [side for run in runs if (side := _fit_side(photo, run, zoom)) is not None]
        if len(sides) < len(runs):
            return None
        crossings = np.cross(sides, np.roll(sides, -1, 0))
        if not crossings[:, 2].all():
            return None
        exact = (crossings[:, :2] / crossings[:, 2:]).clip(-1, max(shown.shape))
        inward = exact.mean(0) - exact
        exact += INSET * inward / (np.linalg.norm(inward, axis=1, keepdims=True) + 1e-9)
        cv2.fillConvexPoly(drawn, np.rint(exact * 2**SUBPIXEL_BITS).astype(np.int32), 0, cv2.LINE_AA, SUBPIXEL_BITS)
    return drawn / np.float32(255) if outlines else None


def _fit_side(photo: Image, run: Array, zoom: float) -> Array | None:
    """Return the homogeneous line (3,) of the strongest edge along an outline's points (n, 2), if they are straight."""
    if len(run) < MIN_SIDE * zoom:
        return None
    dx, dy, x, y = cv2.fitLine(run.astype(np.float32), cv2.DIST_HUBER, 0, 0.01, 0.01).ravel()
    along, normal = np.array([dx, dy]), np.array([-dy, dx])
    if np.abs((run - (x, y)) @ normal).mean() > MAX_BOW * zoom:
        return None
    ends = np.array([x, y]) + np.outer((run[[0, -1]] - (x, y)) @ along, along)
    tried = ends + np.stack(np.meshgrid(SHIFTS, SHIFTS), -1).reshape(-1, 2, 1) * zoom * normal
    places = tried[:, :1] + SIDE_SAMPLES[:, None] * (tried[:, 1:] - tried[:, :1])
    left, top = np.floor(places.min((0, 1)) - 2 * zoom).clip(0).astype(int)
    right, bottom = np.ceil(places.max((0, 1)) + 2 * zoom).astype(int)
    near = photo[top:bottom, left:right]
    here, there = (
        np.log(interpolate_at(near, (places - (left, top) + shift * normal).astype(np.float32)).clip(0) + LOG_OFFSET)
        for shift in (-STEP_RADIUS * zoom, STEP_RADIUS * zoom)
    )
    best = tried[np.argmax(np.abs(here - there)[..., :3].sum((1, 2)))]
    return np.cross(*np.column_stack([best, (1, 1)]))
