"""Segmenting a surface into round patches of similar normals (Fang and Hart, "Textureshop", section 3.3)."""

import math

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid

# Equation 4. Its constants suit patches about 16 pixels wide, so lengths are measured in sixteenths of a patch.
NORMAL_COST, DISTANCE_COST, AREA_COST = 2 * 187.0, 20.0, 1.0  # normals count double, as for the paper's first figure
PAPER_WIDTH = 16.0
MERGE_THRESHOLD = 720.0  # the error up to which two patches merge: more makes them larger
# Among tiny patches many errors are nearly equal, so rounding, which differs between processors, would decide the order
# of merging and with it the whole layout. Until patches have this mean area, only a crease counts as a bend.
SETTLED_AREA = 12.0
MIN_CREASE = 0.3  # the root of 1 - cos, about 25 degrees: lower keeps softer creases, and lets rounding decide more


def cluster_normals(normals: Array, inside: Mask, joined: tuple[Mask, Mask], width: float) -> Array:
    """Merge neighbouring patches, starting from single pixels, while equation 4's error is small.

    Args:
        normals: (h, w, 3) unit vectors.
        inside: (h, w) bool, the surface.
        joined: bool, the links across (h, w - 1) and down (h - 1, w) over which a patch may grow.
        width: the wanted width of a patch, in pixels.

    Returns:
        (h, w) int32 labels from 0, and -1 outside.
    """
    number = np.cumsum(inside).reshape(inside.shape) - 1
    first, second = (
        np.concatenate([number[ends[side]][links] for ends, links in zip(GRID_EDGES, joined, strict=True)])
        for side in (0, 1)
    )
    unit = width / PAPER_WIDTH
    # Each patch's sums of normals, of positions and of area.
    sums = np.column_stack([normals[inside], pixel_grid(inside.shape)[inside] / unit, np.ones(inside.sum())]) / unit**2
    patch = np.arange(len(sums))
    while len(first):
        errors = _merging_errors(sums, first, second)
        order = np.argsort(errors, kind="stable")[: int((errors < MERGE_THRESHOLD).sum())]
        if not len(order):
            break
        merged, sums = _merge_pairs(sums, first, second, order)
        patch, first, second = merged[patch], merged[first], merged[second]
        pairs = np.sort((np.minimum(first, second) * len(sums) + np.maximum(first, second))[first != second])
        first, second = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(sums))
    labels = np.full(inside.shape, -1, np.int32)
    labels[inside] = patch
    return labels


@kernel
def _merging_errors(sums: Array, first: Array, second: Array) -> Array:
    """Return equation 4 for each pair of patches."""
    means, total = np.empty_like(sums), 0.0
    for k in range(len(sums)):
        length, area = max(math.sqrt(sums[k, 0] ** 2 + sums[k, 1] ** 2 + sums[k, 2] ** 2), 1e-12), sums[k, 5]
        means[k, 0], means[k, 1], means[k, 2] = sums[k, 0] / length, sums[k, 1] / length, sums[k, 2] / length
        means[k, 3], means[k, 4], means[k, 5] = sums[k, 3] / area, sums[k, 4] / area, area
        total += area
    errors, least_bend = np.empty(len(first)), MIN_CREASE if total < SETTLED_AREA * len(sums) else 0.0
    for k in range(len(first)):
        a, b = first[k], second[k]
        cosine = means[a, 0] * means[b, 0] + means[a, 1] * means[b, 1] + means[a, 2] * means[b, 2]
        bend = math.sqrt(max(0.0, 1 - cosine))
        errors[k] = (
            NORMAL_COST * (bend if bend >= least_bend else 0.0)
            + DISTANCE_COST * math.sqrt((means[a, 3] - means[b, 3]) ** 2 + (means[a, 4] - means[b, 4]) ** 2)
            + AREA_COST * (means[a, 5] + means[b, 5])
        )
    return errors


@kernel
def _merge_pairs(sums: Array, first: Array, second: Array, order: Array) -> tuple[Array, Array]:
    """Merge the pairs in `order`, each patch at most once. Return every patch's new number, and the new sums."""
    merged, used = np.full(len(sums), -1, np.int64), 0
    for k in order:
        if merged[first[k]] < 0 and merged[second[k]] < 0:
            merged[first[k]] = merged[second[k]] = used
            used += 1
    for k in range(len(sums)):
        if merged[k] < 0:
            merged[k] = used
            used += 1
    totals = np.zeros((used, sums.shape[1]))
    for k in range(len(sums)):
        for column in range(sums.shape[1]):
            totals[merged[k], column] += sums[k, column]
    return merged, totals
