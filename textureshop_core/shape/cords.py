"""Finding necklaces, drawstrings and zips: thin things, not of the cloth's colour, that hang down a garment's front.

A drawing is made of thin lines too, but they branch and cross, and they start well below the neck.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import dilate_mask, distance_inside

# Lengths are shares of the garment's size.
GAP = 0.006  # bridged between the links of a chain and the teeth of a zip
SHORTEST = 0.07
THICKEST = 0.035  # a cord, with its gaps bridged
PENDANT = 0.13  # the widest that anything on a cord may be
THIN_SHARE = 0.55  # of a cord's height; the rest may be its pendant, knot or toggle
WIDEST = 0.5
CENTRAL = 0.2  # how far from the middle of the garment a cord may hang
FROM_EDGE = 0.03  # below the neckline or waist, within which a cord comes over it
FROM_COLLAR = 0.1  # within which a necklace starts on a high collar
FROM_HOOD = 0.25  # and within which a zip or a pair of drawstrings starts
HEM = 0.03  # a band this near the selection's edge is a binding, or backdrop
MOST_STRANDS = 2.6  # that a level line crosses, on average
LEAST_DROP = 0.35  # a necklace's height over its width
SHORTEST_ZIP = 0.3
MOST_LEAN = 0.35  # of a zip or drawstring, as a slope
CLEARANCE = 0.1  # round a cord, where other marks are counted
CLUTTER = 0.6  # their area over the cord's, above which it is part of a print
PENUMBRA = 0.2  # the share of a cord's contrast that the cloth beside it may have
MOST_MARKS = 0.2  # of the garment's area; with more it is patterned, and no cord can be told from the pattern
MOST_CORDS = 4  # more long lines than this are stripes


@dataclass(frozen=True)
class Strand:
    """A thin mark. `start` is its top's distance below the garment's edge.

    `crossings` is how often a level line meets it, on average. A `loop` has two ends at its top that meet below.
    """

    label: int
    box: Box
    start: float
    crossings: float
    loop: bool

    @property
    def middle(self) -> float:
        return self.box.x + self.box.width / 2

    @property
    def plumb(self) -> bool:
        return self.box.width < MOST_LEAN * self.box.height and self.crossings < MOST_STRANDS / 2


def find_cords(marks: Mask, contrast: Array, shadows: Mask, solid: Mask) -> Mask:
    """Return those `marks` that are cords. Both are bool masks (H, W), as is `solid`, which the garment fills.

    `contrast` (H, W) is each pixel's distance from the cloth's colour, negative where it is darker. Light marks are
    followed apart from dark ones, and a mark that lies mostly within the bool mask `shadows` is a seam.
    """
    if marks.sum() > MOST_MARKS * solid.sum():
        return np.zeros_like(marks)
    depth = distance_inside(solid)
    light, dark = (_cords(marks & (sign * contrast > 0), sign * contrast, shadows, solid, depth) for sign in (1, -1))
    return light | dark


def _cords(marks: Mask, contrast: Array, shadows: Mask, solid: Mask, depth: Array) -> Mask:
    size = float(solid.sum()) ** 0.5
    gap = max(1.0, GAP * size)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(dilate_mask(marks, gap).astype(np.uint8))
    cast, foreign = (np.bincount(labels[marks & which], minlength=len(stats)) for which in (shadows, ~shadows))
    long = np.flatnonzero((stats[:, 3] > SHORTEST * size + 2 * gap) & (foreign > cast)).tolist()
    if not long:
        return np.zeros_like(marks)
    middle = float(np.nonzero(solid)[1].mean())
    found = (_strand(labels, label, Box(*map(int, stats[label, :4])), solid, depth, size) for label in long)
    strands = [strand for strand in found if strand is not None]
    if sum(strand.plumb for strand in strands) > MOST_CORDS:
        return np.zeros_like(marks)
    front = [strand for strand in strands if abs(strand.middle - middle) < CENTRAL * size]
    cords = marks & np.isin(labels, [strand.label for strand in front if _hangs(strand, front, size)])
    return cords & (cords.any() and _on_bare_cloth(cords, marks, contrast, depth > HEM * size, size))


def _on_bare_cloth(cords: Mask, marks: Mask, contrast: Array, inner: Mask, size: float) -> bool:
    """Say whether the cloth begins right beside the cords, as it does not beside a crease or within a print."""
    distance, blurred = distance_inside(~cords), max(1.5, GAP * size)
    beside = inner & (distance > blurred) & (distance <= 2 * blurred)
    others = marks & inner & (distance > blurred) & (distance < CLEARANCE * size)
    return bool(
        beside.any()
        and others.sum() < CLUTTER * cords.sum()
        and max(np.quantile(contrast[beside], 0.85), np.median(np.abs(contrast[beside])))
        < PENUMBRA * np.median(contrast[cords])
    )


def _strand(labels: Array, label: int, box: Box, solid: Mask, depth: Array, size: float) -> Strand | None:
    """Describe a connected mark, unless it is too thick or tangled for a cord, or follows the garment's edge."""
    pixels = np.pad(labels[box.slices] == label, 1)
    thickness = 2 * distance_inside(pixels).max(1)[1:-1]
    crossings = (pixels[1:-1, 1:] & ~pixels[1:-1, :-1]).sum(1)
    pixels = pixels[1:-1, 1:-1]
    if (
        box.width > WIDEST * size
        or thickness.max() > PENDANT * size
        or crossings.mean() > MOST_STRANDS
        or (thickness <= THICKEST * size + 2).mean() < THIN_SHARE
        or np.median(depths := depth[box.slices][pixels]) < HEM * size
        or depths.max() < SHORTEST * size
    ):
        return None
    above = solid[: box.y + 1, box.x + box.width // 2][::-1]
    start = len(above) if above.all() else int(above.argmin())
    upper, lower = (np.flatnonzero(part.any(0)) for part in (pixels[: box.height // 4], pixels[-box.height // 8 :]))
    loop = (
        np.median(crossings[: box.height // 2]) >= 2
        and np.ptp(lower) < np.ptp(upper)
        and box.height > LEAST_DROP * box.width
    )
    return Strand(label, box, start / size, float(crossings.mean()), bool(loop))


def _hangs(strand: Strand, front: list[Strand], size: float) -> bool:
    """Say whether a strand lies as a necklace, a zip or a drawstring does. It may pair with another in `front`."""
    if strand.start < FROM_EDGE:
        return strand.loop or (strand.plumb and strand.box.height > 2 * SHORTEST * size)
    if strand.loop:
        return strand.start < FROM_COLLAR and strand.box.height > 2 * SHORTEST * size
    long = strand.box.height > SHORTEST_ZIP * size
    paired = any(
        other is not strand
        and other.plumb
        and abs(other.box.y - strand.box.y) < SHORTEST * size
        and min(other.box.height, strand.box.height) > 2 * SHORTEST * size
        for other in front
    )
    return strand.start < FROM_HOOD and strand.plumb and (long or paired)
