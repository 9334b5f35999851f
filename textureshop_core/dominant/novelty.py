"""Novelty: how unlike the cloth around it each small patch of an image is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import dilate_mask
from .distances import quantise, squared_distances

PATCH_SIDE = 3  # in cells
SECTORS, SAMPLES = 8, 500  # the directions in which a match is sought, and the patches tried in each
MATCHING_SECTORS = 4  # a patch needs a match in this many. Other buttons lie in a few sectors, and cloth in most
QUANTUM = 1 / 100  # in sRGB: the precision of the comparison
BASELINE_QUANTILE = 0.9  # of the cloth's own distances: a novelty of 1
MIN_BASELINE = 0.012  # in sRGB: a smaller difference never counts, however even the cloth
NOVELTY_THRESHOLD = 1.7  # above this a patch is not cloth; lower finds fainter stains, and more of the weave


def measure_novelty(colours: Image, cloth: Mask, region: Mask) -> Array:
    """Score each patch of a region by its distance to the nearest patches of cloth in several directions.

    Args:
        colours: sRGB (h, w, 3).
        cloth: The bool mask of the cells to compare with.
        region: The bool mask of the cells to score.

    Returns:
        Scores (h, w), about 1 for the cloth's own more unusual patches. They are 0 outside the region, and everywhere
        if there is too little cloth.
    """
    scores, interior = np.zeros(region.shape, np.float32), dilate_mask(cloth, -PATCH_SIDE / 2)
    if np.count_nonzero(interior) < SECTORS * PATCH_SIDE**2 or not region.any():
        return scores
    padded = np.pad(colours.clip(0, 1) - 0.5, ((PATCH_SIDE // 2,) * 2, (PATCH_SIDE // 2,) * 2, (0, 0)), "edge")
    windows, random = sliding_window_view(padded, (PATCH_SIDE, PATCH_SIDE), (0, 1)), np.random.default_rng(0)

    def patches(cells: Array) -> Array:
        return quantise(windows[*cells.T].reshape(len(cells), -1), QUANTUM)

    cells = np.argwhere(interior)
    cells = cells[np.argsort(np.arctan2(*(cells - np.argwhere(region).mean(0)).T), kind="stable")]
    queries = patches(np.vstack([random.choice(cells, SAMPLES), np.argwhere(region)]))
    nearest = [
        squared_distances(patches(random.permutation(sector)[:SAMPLES]), queries).min(0)
        for sector in np.array_split(cells, SECTORS)
    ]
    distances = QUANTUM * np.sqrt(np.sort(nearest, 0)[MATCHING_SECTORS - 1] / queries.shape[1])
    baseline = max(float(np.quantile(distances[:SAMPLES], BASELINE_QUANTILE)), MIN_BASELINE)
    scores[region] = distances[SAMPLES:] / baseline
    return scores
