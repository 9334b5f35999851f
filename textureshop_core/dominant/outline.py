"""From rough evidence to a mask that follows the edges of things."""

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Image, Mask
from ..imaging.mincut import source_side
from ..imaging.resample import blur, resize

BINS = 20
SMOOTHNESS = 5.0  # the cost of a pixel of outline where there is no edge, in log likelihood
STEPS = 50  # capacities are whole numbers


def colour_odds(lab: Image, foreign: Mask, texture: Mask) -> Array:
    """Return the log odds that each pixel's colour is that of the `foreign` pixels and not the `texture`'s."""
    low, high = np.quantile(lab[foreign | texture], (0.001, 0.999), axis=0)
    cells = np.moveaxis(((lab - low) / np.maximum(high - low, 8) * (BINS - 1)).clip(0, BINS - 1).astype(int), 2, 0)
    index, likelihoods = np.ravel_multi_index(tuple(cells), (BINS,) * 3), []
    for side in (foreign, texture):
        counts = np.bincount(index[side], minlength=BINS**3).reshape(BINS, BINS, BINS) / max(1, side.sum())
        for _ in range(3):  # blurs along each axis in turn
            counts = np.einsum("abc,ai->bci", counts, blur(np.eye(BINS), 0.5))
        likelihoods.append(np.log(counts.ravel() + 2e-5))
    return (likelihoods[0] - likelihoods[1])[index].astype(np.float32)


def cut_out(lab: Image, evidence: Array) -> Mask:
    """Return the mask that best agrees with `evidence`, in log odds, and has a short outline along edges."""
    number = np.arange(evidence.size).reshape(evidence.shape)
    steps = [((lab[a] - lab[b]) ** 2).sum(2).ravel() for a, b in LINKS]
    step = np.concatenate(steps)
    links = np.rint(STEPS * SMOOTHNESS * (0.15 + np.exp(-step / (2 * step.mean() + 1e-6)))).astype(np.int32)
    start, end = (np.concatenate([number[ends[side]].ravel() for ends in LINKS]) for side in (0, 1))
    return source_side(start, end, links, links, np.rint(STEPS * evidence.ravel()).astype(np.int32)).reshape(
        number.shape
    )


def without_holes(mask: Mask, largest: float, *, spare_edge: bool = False) -> Mask:
    """Fill the gaps of up to this area. With `spare_edge`, not the one at the top left corner."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((~mask).astype(np.uint8), connectivity=4)
    small = stats[:, cv2.CC_STAT_AREA] < largest
    small[labels[0, 0]] &= not spare_edge
    return mask | small[labels]


def enlarged_outline(mask: Mask, margin: float, shape: tuple[int, ...]) -> Mask:
    """Return a bool mask grown by `margin` of its own pixels, at a larger size, with a smooth outline."""
    outside = (
        cv2.distanceTransform((~mask).astype(np.uint8), cv2.DIST_L2, 5) if mask.any() else np.full(mask.shape, 1e3)
    )
    return resize(blur(np.minimum(outside, margin + 3), 0.7), shape) <= margin
