"""Borders between panels as smooth curves that lie on the photo's seams.

Each is an active contour, solved by dynamic programming (Amini et al., "Using Dynamic Programming for Solving
Variational Problems in Vision"). Lengths are shares of the garment's size.
"""

from itertools import combinations

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.curves import best_chain, offsets_from, sample_at, smooth_curve, unit_tangents
from ..imaging.resample import blur, dilate_mask, distance_inside
from .kinds import LEGS, SLEEVES, PanelKind

SNAP_REACH = 0.025  # how far a border may move to reach a seam
GRAIN_BREAK_REACH = 0.05  # and to reach a break in old stripes, which a fold seldom mimics
NARROW_REACH = 0.7  # of a panel's half width: the most that it may move, so that both sides of a band keep apart
# Waves shorter than 2 pi times this are smoothed away. An armhole or a waist is one long, easy curve.
STIFFNESS = dict.fromkeys(PanelKind, 0.016) | dict.fromkeys(
    [*SLEEVES, *LEGS, PanelKind.SKIRT, PanelKind.WAISTBAND], 0.04
)
SNAPPED_STIFFNESS = 0.6  # the share of that which is kept on the way to a seam
SPACING = 3  # in pixels, between a contour's points
MIN_POINTS = 5  # a shorter border is left as it is
OFFSETS = 15  # tried across the border at each point
# In units of seam strength at one point: the cost of a move by the whole reach, and of a slope of 1 against the guess.
MOVE_COST, SLOPE_COST = 0.25, 4.0
RIDGE_SIGMA = 1.0  # in pixels: gives a strong seam, whose strength is saturated, a crest


def fit_borders(kinds: Array, seams: Array, farthest: float = SNAP_REACH) -> Array:
    """Return `kinds` (H, W), 0 outside the garment, with each border smoothed and moved to any seam near it.

    `seams` (H, W) is from `seam_strength`. `farthest` is how far a border may move.
    """
    kinds, size, crests = kinds.copy(), float(np.count_nonzero(kinds)) ** 0.5, blur(seams, RIDGE_SIGMA)
    areas = np.bincount(kinds.ravel())
    present = [kind for kind in np.argsort(-areas, kind="stable").tolist() if kind and areas[kind]]
    boxes = {kind: Box.around(kinds == kind).grown(round(2 * farthest * size) + 2) for kind in present}
    for larger, smaller in combinations(present, 2):
        box = boxes[smaller].within(boxes[larger]).within(Box.of(kinds))
        if box.empty:
            continue
        part = kinds[box.slices]
        for border in _trace_borders(part == smaller, part == larger):
            reach = min(farthest * size, NARROW_REACH * float(distance_inside(part == smaller).max(initial=1)))
            curve = _snap(border, crests[box.slices], reach, STIFFNESS[smaller] * size / SPACING)
            _divide(part, border, curve, smaller, larger)
    return kinds


def _trace_borders(panel: Mask, other: Mask) -> list[Array]:
    """Return the runs of a panel's outline that touch another, as points about SPACING apart, anticlockwise."""
    touching, borders = panel & dilate_mask(other, 1.5), []
    for contour in cv2.findContours(panel.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        x, y = contour[:, 0].T
        start = int(touching[y, x].argmin())
        points, shared = np.roll(x + 1j * y, -start), np.roll(touching[y, x], -start)
        for first, last in np.flatnonzero(np.diff(shared, prepend=False, append=False)).reshape(-1, 2):
            if (count := (last - first) // SPACING) >= MIN_POINTS:
                borders.append(np.interp(np.linspace(first, last - 1, count), np.arange(len(points)), points))
    return borders


def _snap(border: Array, crests: Array, reach: float, stiffness: float) -> Array:
    """Return the smooth curve near a border that has most seam on it."""
    guess = smooth_curve(border, stiffness)
    outward, moves = 1j * unit_tangents(guess), np.linspace(-1, 1, OFFSETS)
    guess = guess + outward / 2  # from the panel's last pixels to its edge
    gains = sample_at(crests, guess[:, None] + outward[:, None] * reach * moves) - MOVE_COST * moves**2
    bends = SLOPE_COST * (reach / SPACING * (moves[:, None] - moves)) ** 2
    chosen = reach * moves[best_chain([gain - bends for gain in gains[1:]])]
    return smooth_curve(guess + outward * chosen, SNAPPED_STIFFNESS * stiffness)


def _divide(kinds: Array, border: Array, curve: Array, inner: int, outer: int) -> None:
    """Share the pixels of two panels that lie near their old `border` by the side of the `curve` that they are on."""
    moved = float(np.abs(curve - border).max()) + SPACING
    points = np.column_stack([curve.real, curve.imag]).astype(np.float32)
    box = Box(*cv2.boundingRect(points)).grown(round(moved) + 1).within(Box.of(kinds))
    part = kinds[box.slices]
    offsets = offsets_from(curve - complex(box.x, box.y), part.shape)[1]
    near = (np.abs(offsets) <= moved) & ((part == inner) | (part == outer))
    part[near] = np.where(offsets.imag[near] > 0, outer, inner)
