"""Segmentation: from rough per-pixel evidence to a mask that follows the image's edges."""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask
from ..imaging.mincut import min_cut
from ..imaging.resample import blur, resize
from ..synthesis.log_colour import squared_length

# Colour histograms. Finer ones tell closer colours apart, but need more pixels.
BINS, HISTOGRAM_SIGMA = 20, 0.5
RANGE_QUANTILES, MIN_RANGE = (0.001, 0.999), 8  # the span of each axis, and its least in CIELAB units
MIN_LIKELIHOOD = 2e-5
MAX_LOG_ODDS = 3  # what callers let colour alone say, by default

SMOOTHNESS = 5.0  # the cost of a pixel of outline where there is no edge, in log odds; more rounds off corners
EDGE_COST = 0.15  # the share of that which is paid even on the strongest edge
CAPACITY_SCALE = 50  # capacities are whole numbers
CERTAIN = 50.0  # evidence that no outline's cost outweighs

DISTANCE_LIMIT, OUTLINE_SIGMA = 3, 0.7  # in pixels: where the distance field is cut off past the margin, and its blur


def colour_log_odds(lab: Image, foreground: Mask, background: Mask) -> Array:
    """Return the log odds (H, W) that each CIELAB colour is the foreground's, from two bool masks' histograms."""
    both = foreground | background
    ordered = np.array([np.sort(plane[both]) for plane in cv2.split(lab)])  # quicker than NumPy's quantile
    low, high = (ordered[:, round(share * (ordered.shape[1] - 1))] for share in RANGE_QUANTILES)
    scaled = (lab - low) / np.maximum(high - low, MIN_RANGE) * (BINS - 1)
    cells = np.moveaxis(scaled.clip(0, BINS - 1).astype(int), 2, 0)
    index, likelihoods = np.ravel_multi_index(tuple(cells), (BINS,) * 3), []
    for side in (foreground, background):
        counts = np.bincount(index[side], minlength=BINS**3).reshape(BINS, BINS, BINS) / max(1, side.sum())
        for _ in range(3):  # blurs along each axis in turn
            counts = np.einsum("abc,ai->bci", counts, blur(np.eye(BINS), HISTOGRAM_SIGMA))
        likelihoods.append(np.log(counts.ravel() + MIN_LIKELIHOOD))
    return (likelihoods[0] - likelihoods[1])[index].astype(np.float32)


def graph_cut(lab: Image, evidence: Array) -> Mask:
    """Return the bool mask that best fits `evidence` (H, W), in log odds, and has a short outline along edges."""
    nodes = np.arange(evidence.size).reshape(evidence.shape)
    contrast = np.concatenate([squared_length(lab[a] - lab[b]).ravel() for a, b in GRID_EDGES])
    similarity = np.exp(-contrast / (2 * contrast.mean() + 1e-6))
    links = np.rint(CAPACITY_SCALE * SMOOTHNESS * (EDGE_COST + similarity)).astype(np.int32)
    start, end = (np.concatenate([nodes[ends[side]].ravel() for ends in GRID_EDGES]) for side in (0, 1))
    terminals = np.rint(CAPACITY_SCALE * evidence.ravel()).astype(np.int32)
    return min_cut(start, end, links, links, terminals).reshape(nodes.shape)


def fill_holes(mask: Mask, max_area: float, *, keep_corner: bool = False) -> Mask:
    """Fill the holes smaller than `max_area`. With `keep_corner`, the top left corner's counts as the outside."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats((~mask).astype(np.uint8), connectivity=4)
    small = stats[:, cv2.CC_STAT_AREA] < max_area
    small[labels[0, 0]] &= not keep_corner
    return mask | small[labels]


def upsample_mask(mask: Mask, margin: float, shape: tuple[int, ...]) -> Mask:
    """Grow a bool mask by `margin` of its own pixels, and enlarge it smoothly through its distance field."""
    outside = (
        cv2.distanceTransform((~mask).astype(np.uint8), cv2.DIST_L2, 5) if mask.any() else np.full(mask.shape, 1e3)
    )
    return resize(blur(np.minimum(outside, margin + DISTANCE_LIMIT), OUTLINE_SIGMA), shape) <= margin
