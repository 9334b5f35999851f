"""Plackets and pockets. The network predicts them as blobs, and this gives them their straight edges."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import interpolate_at

# Lengths are shares of the garment's size, and areas of its area.
LIKELY = 0.35  # the probability from which a pixel counts toward a placket
MIN_PROBABILITY = 0.55  # its mean probability, all along
MIN_PROBABILITY_PATTERNED = 0.33  # an old pattern hides a placket from the network, and from the shading too
MIN_PLACKET_LENGTH = 0.25  # less also accepts a crease at the neck
FULL_PLACKET = 0.55  # of the body's height: a longer one runs on to the hem
PLACKET_WIDTH = 0.04, 0.07  # the least and the most
MIN_POCKET_AREA = 0.012  # less also accepts a logo
EDGE_REACH = 0.03  # how far each end of a pocket's side may move to reach a seam
EDGE_TRIALS = 11  # positions tried for each end; the cost is its square
MIN_SEAM_STRENGTH = 0.5  # the mean strength of the seams round a pocket, below which there is none
SIDE_SPAN = 0.1, 0.9  # the part of a side that is sampled, since a pocket's corners may be rounded
MOVE_PENALTY = 0.1  # the seam strength that a move of the full reach must gain


def find_placket(probability: Array, body: Mask, size: float, *, patterned: bool = False) -> Mask:
    """Fit a band of even width along the ridge of the placket's probability.

    Args:
        probability: (H, W) that each pixel lies on a placket.
        body: (H, W) bool mask of the body panel.
        size: The garment's size, in pixels.
        patterned: Whether the garment has an old pattern. Only a full placket is then kept, on less evidence.

    Returns:
        (H, W) bool mask, which is empty if there is no placket.
    """
    likely = probability * (body & (probability > LIKELY))
    rows = np.flatnonzero(likely.any(1))
    if len(rows) < max(MIN_PLACKET_LENGTH * size, 3):
        return np.zeros_like(body)
    y, x = np.arange(len(body))[:, None], np.arange(body.shape[1])
    weights = likely[rows].sum(1)
    centres = (likely * x)[rows].sum(1) / weights
    curve = np.polynomial.Polynomial.fit(rows, centres, 2, w=weights)
    width = float(np.clip(np.median((likely[rows] > 0).sum(1)) / size, *PLACKET_WIDTH)) * size
    if np.abs(curve(rows) - centres).mean() > width / 2:  # scattered, as on both sides of an open jacket
        return np.zeros_like(body)
    is_full = np.ptp(rows) > FULL_PLACKET * body.any(1).sum()
    band = body & (np.abs(x - curve(y.clip(rows[0], rows[-1]))) < width / 2) & (is_full | (y <= rows[-1]))
    if patterned and not is_full:  # where it ends would be a guess, and a drawn end looks false
        return np.zeros_like(body)
    return band & (probability[band].sum() > (MIN_PROBABILITY_PATTERNED if patterned else MIN_PROBABILITY) * band.sum())


def find_pockets(probability: Array, body: Mask, seams: Array, size: float) -> Mask:
    """Fit a quadrilateral to each likely pocket, and keep those that seams outline.

    Args:
        probability: (H, W) that each pixel lies on a pocket.
        body: (H, W) bool mask of the body panel.
        seams: (H, W) seam strength, from 0 to 1.
        size: The garment's size, in pixels.

    Returns:
        (H, W) bool mask of the pockets.
    """
    pockets = np.zeros(body.shape, np.uint8)
    blobs = cv2.findContours((body & (probability > 0.5)).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    for blob in blobs:
        if cv2.contourArea(blob) < MIN_POCKET_AREA * size**2:
            continue
        corners = cv2.boxPoints(cv2.minAreaRect(blob))
        sides, strengths = zip(
            *(_snap_to_seam(corners[k - 1], corners[k], seams, EDGE_REACH * size) for k in range(4)), strict=True
        )
        intersections = np.cross(sides, np.roll(sides, 1, 0))
        if np.mean(strengths) > MIN_SEAM_STRENGTH and np.abs(intersections[:, 2]).min() > 0:
            cv2.fillConvexPoly(pockets, np.rint(intersections[:, :2] / intersections[:, 2:]).astype(np.int32), 1)
    return body & (pockets > 0)


def _snap_to_seam(start: Array, end: Array, seams: Array, reach: float) -> tuple[Array, float]:
    """Return the line near two points (x, y) that has most seam on it, in homogeneous form, and how much it has."""
    length = max(float(np.hypot(*(end - start))), 1.0)
    normal = (end - start)[::-1] * (1, -1) / length
    moves = np.array(list(product(np.linspace(-1, 1, EDGE_TRIALS) * min(reach, length / 4), repeat=2)))
    starts, ends = start + moves[:, :1] * normal, end + moves[:, 1:] * normal
    along = np.linspace(*SIDE_SPAN, round(length) + 1)[:, None]
    strengths = interpolate_at(seams, starts[:, None] + along * (ends - starts)[:, None]).mean(1)
    best = int((strengths - MOVE_PENALTY * ((moves / reach) ** 2).mean(1)).argmax())
    return np.cross([*starts[best], 1], [*ends[best], 1]), float(strengths[best])
