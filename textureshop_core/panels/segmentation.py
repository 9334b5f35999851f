"""From each pixel's odds of lying on each kind of panel to whole panels, whose borders follow the photo's seams."""

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Mask
from ..imaging.poisson import PoissonSolver, links_within
from ..imaging.resample import blur, disc, nearest, slopes, spread, weighted_blur
from ..imaging.threads import in_parallel
from .kinds import Kind

# Lengths are shares of the garment's size, and areas of its area.
SMALLEST_PANEL = 0.003
SMALLEST_OF_KIND = {Kind.WAISTBAND: 0.02, Kind.SKIRT: 0.02}
NARROWEST_PANEL = 0.007  # half its width
# The least mean probability of the large parts of each kind, and of its small ones. A wrong cut is worse than none.
LEAST_BELIEF = 0.55, 0.7
SNAP_REACH = 0.02  # how far a border may move to reach a seam
SEAM_CONTRAST = 3.0  # times the cloth's typical contrast: an edge this strong halves a link's weight
FAINTEST_CONTRAST = 0.004  # in log brightness per pixel, so that noise on even cloth makes no seams
BORDER_SMOOTHING = 0.009
WEAKEST_LINK = 0.01
SKIRT_ALONE = 0.8  # the share of skirt from which there is no bodice
VAGUEST_WAIST = 0.025  # the area that may be either bodice or skirt
LEGS = [Kind.LEFT_LEG, Kind.RIGHT_LEG]
TOP_PARTS = [Kind.LEFT_SLEEVE, Kind.RIGHT_SLEEVE, Kind.NECKBAND, Kind.LEFT_COLLAR, Kind.RIGHT_COLLAR, Kind.CUFF,
             Kind.PLACKET, Kind.POCKET]


def seam_strength(level: Array, inside: Mask) -> Array:
    """Return (H, W) from 0 on even cloth to 1 on a step or groove, given its log brightness without any print."""
    dx, dy = slopes(blur(level, 0.7))
    contrast = np.maximum(np.hypot(dx, dy), spread(level, 1) / 3)
    typical = SEAM_CONTRAST * max(float(np.median(contrast[inside])), FAINTEST_CONTRAST)
    return 1 - 1 / (1 + (contrast / typical) ** 4)


def as_one_garment(probabilities: Array, inside: Mask) -> Array:
    """Return probabilities (H, W, len(Kind)) with only the panels that one garment can have, and none sewn on."""
    shares = probabilities[inside].mean(0)
    merged = {Kind.PLACKET: Kind.BODY, Kind.POCKET: Kind.BODY}
    if shares[LEGS].sum() > 0.5:
        merged = dict.fromkeys([Kind.BODY, Kind.SKIRT, *TOP_PARTS], Kind.NOT_A_GARMENT)
    elif shares[Kind.SKIRT] + shares[LEGS].sum() > SKIRT_ALONE:
        merged = dict.fromkeys([Kind.BODY, *LEGS, *TOP_PARTS], Kind.SKIRT)
    else:
        merged |= dict.fromkeys(LEGS, Kind.BODY)
        if not _has_waist_seam(probabilities, inside):
            merged[Kind.SKIRT] = Kind.BODY
    result = probabilities.copy()
    for kind, into in merged.items():
        result[..., into] += result[..., kind]
        result[..., kind] = 0
    result[..., Kind.NOT_A_GARMENT] = 0
    return result / (result.sum(2, keepdims=True) + np.float32(1e-20))


def _has_waist_seam(probabilities: Array, inside: Mask) -> bool:
    """Whether the body gives way to a skirt sharply, and not over a broad band that could be either."""
    either = np.minimum(probabilities[..., Kind.BODY], probabilities[..., Kind.SKIRT])
    return bool(either[inside].mean() < VAGUEST_WAIST)


def segment(probabilities: Array, inside: Mask, seams: Array) -> Array:
    """Return each pixel's `Kind` (H, W), which is NOT_A_GARMENT only outside the bool mask.

    `probabilities` is (H, W, len(Kind)), and `seams` is from `seam_strength`.
    """
    size = float(inside.sum()) ** 0.5
    kinds = _whole_panels(probabilities.argmax(2), probabilities, inside, size)
    present = np.unique(kinds[inside])
    if len(present) == 1:
        return kinds
    # A random walk from the first guess (Grady, "Random Walks for Image Segmentation"), which seams hold back.
    across, down = (links * (WEAKEST_LINK + 1 - np.maximum(seams[a], seams[b]))
                    for links, (a, b) in zip(links_within(inside), LINKS, strict=True))
    solver = PoissonSolver(across, down, (WEAKEST_LINK + 1 - seams) ** 3 / max(1.0, SNAP_REACH * size) ** 2)

    def share(kind: int) -> Array:
        guess = (kinds == kind).astype(np.float32)
        walked = solver.solve(0.0, 0.0, guess, start=guess, tolerance=1e-2)
        # A narrow panel loses more to its neighbours than a broad one, so each is scaled by its own peak.
        return weighted_blur(walked, inside, BORDER_SMOOTHING * size) / walked.max() ** 0.7

    snapped = present[np.argmax(in_parallel(share, list(present)), 0)]
    return _whole_panels(snapped, probabilities, inside, size)


def _whole_panels(kinds: Array, probabilities: Array, inside: Mask, size: float) -> Array:
    """Give the pixels of slivers, specks and doubtful panels to the nearest sound panel."""
    sound, brush = np.zeros_like(inside), disc(NARROWEST_PANEL * size)
    for kind in np.unique(kinds[inside]):
        opened = cv2.morphologyEx((kinds == kind).astype(np.uint8), cv2.MORPH_OPEN, brush) * inside
        parts = cv2.connectedComponents(opened, connectivity=4)[1]
        areas = np.bincount(parts.ravel())
        belief = np.bincount(parts.ravel(), probabilities[..., kind].ravel()) / areas.clip(1)
        areas[0] = 0
        needed = np.where(areas >= areas.max() / 2, *LEAST_BELIEF)
        sound |= ((areas >= SMALLEST_OF_KIND.get(kind, SMALLEST_PANEL) * size**2) & (belief >= needed))[parts]
    if not sound.any():
        return (inside * Kind.BODY).astype(np.uint8)
    return (kinds[nearest(sound)] * inside).astype(np.uint8)
