"""From each pixel's odds of lying on each kind of panel to whole panels, whose borders follow the photo's seams."""

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Mask
from ..imaging.poisson import PoissonSolver, links_within
from ..imaging.resample import blur, disc, nearest, slopes, spread, weighted_blur
from ..imaging.threads import in_parallel
from .kinds import Kind

# Lengths are shares of the garment's size, and areas of its area.
SMALLEST_PANEL = 0.0025
NARROWEST_PANEL = 0.007  # half its width
LEAST_BELIEF = 0.55  # a panel's mean probability: a wrong cut is worse than a missing one
SNAP_REACH = 0.02  # how far a border may move to reach a seam
SEAM_CONTRAST = 3.0  # times the cloth's typical contrast: an edge this strong halves a link's weight
FAINTEST_CONTRAST = 0.004  # in log brightness per pixel, so that noise on even cloth makes no seams
BORDER_SMOOTHING = 0.006


def segment(probabilities: Array, inside: Mask, level: Array) -> Array:
    """Return each pixel's `Kind` (H, W), which is NOT_A_GARMENT only outside the bool mask.

    `probabilities` is (H, W, len(Kind)), and `level` is the cloth's log brightness, without its print.
    """
    size = float(inside.sum()) ** 0.5
    kinds = _whole_panels(probabilities.argmax(2), probabilities, inside, size)
    present = np.unique(kinds[inside])
    if len(present) == 1:
        return kinds
    # A random walk from the first guess (Grady, "Random Walks for Image Segmentation"), which seams hold back.
    across, down = (links * weights for links, weights in zip(links_within(inside), _link_weights(level, inside),
                                                              strict=True))
    solver = PoissonSolver(across, down, max(1.0, SNAP_REACH * size) ** -2)

    def share(kind: int) -> Array:
        guess = (kinds == kind).astype(np.float32)
        walked = solver.solve(0.0, 0.0, guess, start=guess, tolerance=1e-2)
        # A narrow panel loses more to its neighbours than a broad one, so each is scaled by its own peak.
        return weighted_blur(walked, inside, BORDER_SMOOTHING * size) / walked.max() ** 0.7

    snapped = present[np.argmax(in_parallel(share, list(present)), 0)]
    return _whole_panels(snapped, probabilities, inside, size)


def _link_weights(level: Array, inside: Mask) -> list[Array]:
    """Return weights from 0 to 1 for the links across and down, which are low over a step or a groove."""
    dx, dy = slopes(blur(level, 0.7))
    contrast = np.maximum(np.hypot(dx, dy), spread(level, 1) / 3)
    typical = SEAM_CONTRAST * max(float(np.median(contrast[inside])), FAINTEST_CONTRAST)
    return [1 / (1 + ((contrast[a] + contrast[b]) / (2 * typical)) ** 4) + np.float32(1e-3) for a, b in LINKS]


def _whole_panels(kinds: Array, probabilities: Array, inside: Mask, size: float) -> Array:
    """Give the pixels of slivers, specks and doubtful panels to the nearest sound panel."""
    sound, brush = np.zeros_like(inside), disc(NARROWEST_PANEL * size)
    for kind in np.unique(kinds[inside]):
        opened = cv2.morphologyEx((kinds == kind).astype(np.uint8), cv2.MORPH_OPEN, brush) * inside
        parts = cv2.connectedComponents(opened, connectivity=4)[1]
        areas = np.bincount(parts.ravel())
        belief = np.bincount(parts.ravel(), probabilities[..., kind].ravel()) / areas.clip(1)
        sound |= ((areas >= SMALLEST_PANEL * size**2) & (belief >= LEAST_BELIEF))[parts] & (parts > 0)
    if not sound.any():
        return (inside * Kind.BODY).astype(np.uint8)
    return (kinds[nearest(sound)] * inside).astype(np.uint8)
