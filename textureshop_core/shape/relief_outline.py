"""The outline of a relief's subject: smoothed, and closed in a curve where the frame cuts it.

Lengths are shares of the picture's size, the root of its area.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, distance_inside, local_range, nearest_in_mask, pixel_grid

OUTLINE_SIGMA = 0.007  # more gives a cleaner outline, and loses thin parts
PIXEL_SIGMA = 2.0  # the least of that smoothing, in the original photo's pixels
GRAZE = 0.3  # a subject that meets one side of the frame for less only grazes it, and its outline is closed there
CAP_HEIGHT, MAX_CAP = 0.14, 0.7  # of the arc that closes it: over its chord, and the most of the margin
TRUNCATION_POWER = 2.8  # of the superellipse along which a bust is cut off: 2 is an ellipse, more is squarer
CORNER_RADIUS = 0.04  # of the corners that this leaves
CUT_SIDE = 0.35  # of a side of the frame: a portrait's shoulders reach less
NECK = 0.3  # of the size of two pieces: half the width of the widest neck that is cut between them
MIN_CONTOUR = 40  # in pixels: a shorter outline is too coarse to tell an ellipse by
ELLIPSE_SHARE = 0.85  # of an outline must be close to an ellipse, for the rest to count as nicks
ELLIPSE_TOLERANCE, MIN_TOLERANCE = 0.015, 1.2  # how close: of the radius, and in pixels
MAX_NICK, MAX_BUMP = 6, 3  # times that tolerance: a deeper notch or a longer stalk is the subject's own


def finish_outline(solid: Mask, margin: int, enlargement: float = 1.0) -> Mask:
    """Smooth a subject's outline, and where the picture's frame cuts it, end it in a curve, as on a medal.

    Args:
        solid: (H, W) bool, the subject.
        margin: Pixels to add on every side, at least 1.
        enlargement: The pixels of `solid` in one of the original photo's, whose steps are smoothed away.

    Returns:
        The subject on the padded grid.
    """
    size = solid.size**0.5
    beyond = distance_inside(~np.pad(np.ones_like(solid), margin))
    subject = _close_grazes(np.pad(solid, margin, "edge"), margin, GRAZE * size)
    subject = _restore_ellipses(subject, beyond > 0)
    subject = _truncate(subject, margin, CORNER_RADIUS * size)
    rounded = blur(subject, max(OUTLINE_SIGMA * size, PIXEL_SIGMA * enlargement)) > 0.5
    return rounded if rounded.sum() > subject.sum() / 2 else subject


def is_close_up(solid: Mask) -> bool:
    """Return whether the frame cuts a bool mask on three sides, which leaves it too little outline of its own."""
    return sum(bool(side.mean() > CUT_SIDE) for side in (solid[0], solid[-1], solid[:, 0], solid[:, -1])) >= 3


def separate_pieces(solid: Mask, piece_size: float) -> Mask:
    """Cut the short necks by which a bool mask joins things of about this size, in pixels, that lie side by side."""
    radius = NECK * piece_size
    cores = dilate_mask(solid, -radius)
    if not cores.any():
        return solid
    owners = Components(cores, cores).labels[nearest_in_mask(cores)].astype(np.float32)
    bodies = dilate_mask(cores, radius)
    between = dilate_mask(local_range(owners, 1) > 0, PIXEL_SIGMA) & dilate_mask(bodies, radius)
    return solid & ~between & (bodies | ~dilate_mask(between, radius))


def _truncate(subject: Mask, margin: int, radius: float) -> Mask:
    """Cut off, along an oval inside the `margin`, the parts of a bool mask that reach its border."""
    cut = subject.copy()
    cut[1:-1, 1:-1] = False
    down, across = (np.abs(np.linspace(-1, 1, side) * side / (side - 2 * margin)) for side in subject.shape)
    outside = subject & (down[:, None] ** TRUNCATION_POWER + across**TRUNCATION_POWER > 1)
    parts = Components(outside, outside)
    removed = outside & (parts.total(cut) > 0)[parts.labels]
    if not removed.any():
        return subject
    rest = subject & ~removed
    rounded = np.where(dilate_mask(removed, radius), dilate_mask(dilate_mask(rest, -radius), radius), rest)
    return rounded if rounded.sum() > subject.sum() / 3 else subject & ~cut


def _close_grazes(extended: Mask, margin: int, longest: float) -> Mask:
    """End in an arc each short run of a bool mask that crosses its `margin`."""
    closed = extended.copy()
    for turns in range(4):
        side = np.rot90(closed, turns)[:margin]
        ends = np.flatnonzero(np.diff(np.rot90(extended, turns)[0], prepend=False, append=False)).reshape(-1, 2)
        for start, stop in ends:
            if start > 0 and stop < side.shape[1] and stop - start < longest:
                arc = min(CAP_HEIGHT * (stop - start), MAX_CAP * margin) * (1 - np.linspace(-1, 1, stop - start) ** 2)
                side[:, start:stop] = np.arange(margin, 0, -1)[:, None] <= arc
    return closed


def _restore_ellipses(subject: Mask, unseen: Mask) -> Mask:
    """Give coins and balls their true outline, which a cut-out nicks where they have the backdrop's tone."""
    restored, pieces = subject.copy(), Components(subject, np.ones_like(subject))
    for contour in cv2.findContours(subject.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        outline = contour[:, 0]
        seen = outline[~unseen[outline[:, 1], outline[:, 0]]].astype(np.float32)
        if len(seen) < max(MIN_CONTOUR, ELLIPSE_SHARE * len(outline)):
            continue
        ellipse = cv2.fitEllipse(seen)
        if not min(ellipse[1]) > 1:
            continue
        closest = np.argsort(np.abs(_distance_outside(seen, *ellipse)), kind="stable")
        ellipse = cv2.fitEllipse(seen[closest[: round(ELLIPSE_SHARE * len(seen))]])  # again, without the nicks
        if not min(ellipse[1]) > 1:
            continue
        misfit = _distance_outside(seen, *ellipse) / max(MIN_TOLERANCE, ELLIPSE_TOLERANCE * min(ellipse[1]) / 2)
        if (np.abs(misfit) < 1).mean() > ELLIPSE_SHARE and misfit.min() > -MAX_NICK and misfit.max() < MAX_BUMP:
            piece = pieces.labels == pieces.labels[outline[0, 1], outline[0, 0]]
            holes = (cv2.drawContours(np.zeros(subject.shape, np.uint8), [contour], 0, (1,), -1) > 0) & ~piece
            restored[piece] = False
            restored |= (_distance_outside(pixel_grid(subject.shape), *ellipse) < 0.5) & ~holes
    return restored


def _distance_outside(points: Array, centre: Sequence[float], axes: Sequence[float], degrees: float) -> Array:
    """Return about how far points (..., 2) lie outside one of OpenCV's ellipses, in pixels."""
    turned = (points[..., 0] - centre[0] + 1j * (points[..., 1] - centre[1])) * np.exp(-1j * np.radians(degrees))
    return np.abs(turned) * (1 - 1 / np.hypot(2 * turned.real / axes[0], 2 * turned.imag / axes[1]).clip(1e-6))
