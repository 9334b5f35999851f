"""Plackets and pockets. The network sees them as blots, and they are given the straight edges that they really have."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import interpolate_at

# Lengths are shares of the garment's size, and areas of its area.
LIKELY = 0.35  # the probability from which a pixel counts toward a placket
LEAST_BELIEF = 0.55  # its mean probability, all along
LEAST_UNDER_PATTERN = 0.33  # an old pattern hides a placket from the network, and from the shading too
SHORTEST_PLACKET = 0.25
FULL_PLACKET = 0.55  # of the body's height: a longer one runs on to the hem
PLACKET_WIDTH = 0.04, 0.07
SMALLEST_POCKET = 0.012
EDGE_REACH = 0.03  # how far each end of a pocket's side may move to reach a seam
EDGE_TRIALS = 11
SEEN_EDGE = 0.5  # the mean strength of the seams round a pocket, below which there is none


def find_placket(probability: Array, body: Mask, size: float, *, patterned: bool = False) -> Mask:
    """Return a band of even width down the ridge of a probability (H, W), within the bool mask `body`."""
    likely = probability * (body & (probability > LIKELY))
    rows = np.flatnonzero(likely.any(1))
    if len(rows) < max(SHORTEST_PLACKET * size, 3):
        return np.zeros_like(body)
    y, x = np.arange(len(body))[:, None], np.arange(body.shape[1])
    weights = likely[rows].sum(1)
    centres = (likely * x)[rows].sum(1) / weights
    curve = np.polynomial.Polynomial.fit(rows, centres, 2, w=weights)
    width = float(np.clip(np.median((likely[rows] > 0).sum(1)) / size, *PLACKET_WIDTH)) * size
    if np.abs(curve(rows) - centres).mean() > width / 2:  # scattered, as on both sides of an open jacket
        return np.zeros_like(body)
    last = len(body) if np.ptp(rows) > FULL_PLACKET * body.any(1).sum() else rows[-1]
    band = body & (np.abs(x - curve(y.clip(rows[0], rows[-1]))) < width / 2) & (y <= last)
    return band & (probability[band].sum() > (LEAST_UNDER_PATTERN if patterned else LEAST_BELIEF) * band.sum())


def find_pockets(probability: Array, body: Mask, seams: Array, size: float) -> Mask:
    """Return four-sided pockets within the bool mask `body`, where `seams`, from 0 to 1, outline a likely blot."""
    pockets = np.zeros(body.shape, np.uint8)
    blots = cv2.findContours((body & (probability > 0.5)).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    for blot in blots:
        if cv2.contourArea(blot) < SMALLEST_POCKET * size**2:
            continue
        corners = cv2.boxPoints(cv2.minAreaRect(blot))
        sides, strengths = zip(
            *(_snapped(corners[k - 1], corners[k], seams, EDGE_REACH * size) for k in range(4)), strict=True
        )
        meetings = np.cross(sides, np.roll(sides, 1, 0))
        if np.mean(strengths) > SEEN_EDGE and np.abs(meetings[:, 2]).min() > 0:
            cv2.fillConvexPoly(pockets, np.rint(meetings[:, :2] / meetings[:, 2:]).astype(np.int32), 1)
    return body & (pockets > 0)


def _snapped(start: Array, end: Array, seams: Array, reach: float) -> tuple[Array, float]:
    """Return the line near two points (x, y) that has most seam on it, in homogeneous form, and how much it has."""
    length = max(float(np.hypot(*(end - start))), 1.0)
    normal = (end - start)[::-1] * (1, -1) / length
    moves = np.array(list(product(np.linspace(-1, 1, EDGE_TRIALS) * min(reach, length / 4), repeat=2)))
    starts, ends = start + moves[:, :1] * normal, end + moves[:, 1:] * normal
    along = np.linspace(0.1, 0.9, round(length) + 1)[:, None]
    strengths = interpolate_at(seams, starts[:, None] + along * (ends - starts)[:, None]).mean(1)
    best = int((strengths - 0.1 * ((moves / reach) ** 2).mean(1)).argmax())
    return np.cross([*starts[best], 1], [*ends[best], 1]), float(strengths[best])
