"""Detection of necklaces, drawstrings and zips: thin marks, not of the cloth's colour, down a garment's front.

A printed drawing also has thin lines, but they branch and cross, and they start well below the neck.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import dilate_mask, distance_inside

# Lengths are shares of the garment's size.
GAP = 0.006  # bridged between the links of a chain and the teeth of a zip
MIN_LENGTH = 0.07  # less keeps more creases and letters
MAX_THICKNESS = 0.035  # a cord, with its gaps bridged
PENDANT = 0.13  # the widest that anything on a cord may be
THIN_SHARE = 0.55  # of a cord's height; the rest may be its pendant, knot or toggle
MAX_WIDTH = 0.5  # a cord's bounding box
CENTRAL = 0.2  # how far from the middle of the garment a cord may hang
FROM_EDGE = 0.03  # below the neckline or waist, within which a cord comes over it
FROM_COLLAR = 0.1  # within which a necklace starts on a high collar
FROM_HOOD = 0.25  # and within which a zip or a pair of drawstrings starts
HEM = 0.03  # a band this near the selection's edge is a binding, or backdrop
MAX_CROSSINGS = 2.6  # that a horizontal line crosses, on average
MIN_DROP = 0.35  # a necklace's height over its width
MIN_ZIP_LENGTH = 0.3  # a shorter upright line needs a partner, as a drawstring has
MAX_SLOPE = 0.35  # of a zip or drawstring, from the vertical
CLEARANCE = 0.1  # round a cord, where other marks are counted
CLUTTER = 0.6  # their area over the cord's, above which it is part of a print
PENUMBRA = 0.2  # the share of a cord's contrast that the cloth beside it may have
MAX_CORDS = 4  # more long lines than this are stripes
HALO_QUANTILE = 0.85  # of the contrast beside a cord: what is compared with PENUMBRA
EDGE_BLUR = 1.5  # in pixels: this near a cord, the cloth is mixed with it


@dataclass(frozen=True)
class Strand:
    """A thin connected mark.

    Attributes:
        label: Its connected component.
        box: Its bounds, in pixels.
        start: How far its top lies below the garment's edge, as a share of the garment's size.
        crossings: How often a horizontal line meets it, on average.
        loop: Whether it has two ends at its top that meet below, as a necklace does.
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
    def is_vertical(self) -> bool:
        return self.box.width < MAX_SLOPE * self.box.height and self.crossings < MAX_CROSSINGS / 2


def find_cords(marks: Mask, contrast: Array, shadows: Mask, solid: Mask) -> Mask:
    """Select the marks that are cords. Light marks and dark marks are followed separately.

    Args:
        marks: (H, W) bool mask of whatever is not cloth.
        contrast: (H, W) each pixel's sRGB distance from the cloth's colour, negative where it is darker.
        shadows: (H, W) bool mask of marks that could be shadows. A mark that lies mostly within it is a seam.
        solid: (H, W) bool mask of the garment.

    Returns:
        (H, W) bool mask of the cords.
    """
    depth = distance_inside(solid)
    light, dark = (
        _find_cords_of_one_sign(marks & (sign * contrast > 0), sign * contrast, shadows, solid, depth)
        for sign in (1, -1)
    )
    return light | dark


def _find_cords_of_one_sign(marks: Mask, contrast: Array, shadows: Mask, solid: Mask, depth: Array) -> Mask:
    """Find the cords among marks that are all lighter, or all darker, than the cloth."""
    size = float(solid.sum()) ** 0.5
    gap = max(1.0, GAP * size)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(dilate_mask(marks, gap).astype(np.uint8))
    shadow_area, other_area = (
        np.bincount(labels[marks & which], minlength=len(stats)) for which in (shadows, ~shadows)
    )
    long = np.flatnonzero((stats[:, 3] > MIN_LENGTH * size + 2 * gap) & (other_area > shadow_area)).tolist()
    if not long:
        return np.zeros_like(marks)
    middle = float(np.nonzero(solid)[1].mean())
    found = (_measure_strand(labels, label, Box(*map(int, stats[label, :4])), solid, depth, size) for label in long)
    strands = [strand for strand in found if strand is not None]
    if sum(strand.is_vertical for strand in strands) > MAX_CORDS:
        return np.zeros_like(marks)
    front = [strand for strand in strands if abs(strand.middle - middle) < CENTRAL * size]
    cords = marks & np.isin(labels, [strand.label for strand in front if _hangs_like_cord(strand, front, size)])
    return cords & (cords.any() and _on_bare_cloth(cords, marks, contrast, depth > HEM * size, size))


def _on_bare_cloth(cords: Mask, marks: Mask, contrast: Array, inner: Mask, size: float) -> bool:
    """Say whether the cloth begins right beside the cords, as it does not beside a crease or within a print."""
    distance, blurred = distance_inside(~cords), max(EDGE_BLUR, GAP * size)
    beside = inner & (distance > blurred) & (distance <= 2 * blurred)
    others = marks & inner & (distance > blurred) & (distance < CLEARANCE * size)
    return bool(
        beside.any()
        and others.sum() < CLUTTER * cords.sum()
        and max(np.quantile(contrast[beside], HALO_QUANTILE), np.median(np.abs(contrast[beside])))
        < PENUMBRA * np.median(contrast[cords])
    )


def _measure_strand(labels: Array, label: int, box: Box, solid: Mask, depth: Array, size: float) -> Strand | None:
    """Describe a connected mark, unless it is too thick or tangled for a cord, or follows the garment's edge."""
    pixels = np.pad(labels[box.slices] == label, 1)
    thickness = 2 * distance_inside(pixels).max(1)[1:-1]
    crossings = (pixels[1:-1, 1:] & ~pixels[1:-1, :-1]).sum(1)
    pixels = pixels[1:-1, 1:-1]
    if (
        box.width > MAX_WIDTH * size
        or thickness.max() > PENDANT * size
        or crossings.mean() > MAX_CROSSINGS
        or (thickness <= MAX_THICKNESS * size + 2).mean() < THIN_SHARE
        or np.median(depths := depth[box.slices][pixels]) < HEM * size
        or depths.max() < MIN_LENGTH * size
    ):
        return None
    above = solid[: box.y + 1, box.x + box.width // 2][::-1]
    start = len(above) if above.all() else int(above.argmin())
    upper, lower = (np.flatnonzero(part.any(0)) for part in (pixels[: box.height // 4], pixels[-box.height // 8 :]))
    loop = (
        np.median(crossings[: box.height // 2]) >= 2
        and np.ptp(lower) < np.ptp(upper)
        and box.height > MIN_DROP * box.width
    )
    return Strand(label, box, start / size, float(crossings.mean()), bool(loop))


def _hangs_like_cord(strand: Strand, front: list[Strand], size: float) -> bool:
    """Say whether a strand lies as a necklace, a zip or a drawstring does. It may pair with another in `front`."""
    if strand.start < FROM_EDGE:
        return strand.loop or (strand.is_vertical and strand.box.height > 2 * MIN_LENGTH * size)
    if strand.loop:
        return strand.start < FROM_COLLAR and strand.box.height > 2 * MIN_LENGTH * size
    long = strand.box.height > MIN_ZIP_LENGTH * size
    paired = any(
        other is not strand
        and other.is_vertical
        and abs(other.box.y - strand.box.y) < MIN_LENGTH * size
        and min(other.box.height, strand.box.height) > 2 * MIN_LENGTH * size
        for other in front
    )
    return strand.start < FROM_HOOD and strand.is_vertical and (long or paired)
