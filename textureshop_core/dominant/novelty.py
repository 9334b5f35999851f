"""How unlike the cloth around it a small part of a picture is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import grow
from .distances import squared_distances, whole_numbers

PATCH = 3  # in cells: the side of the patches that are compared
SECTORS, SAMPLES = 8, 500  # the directions in which a patch's like is sought, and the patches tried in each
LIKES = 4  # the sectors in which a patch must have its like. Other buttons lie in a few, and cloth in most
STEP = 1 / 100  # in sRGB: the precision of the comparison
USUAL = 0.9  # the quantile of the cloth's own mismatch that is a novelty of 1
FAINTEST = 0.012  # in sRGB: a smaller difference is never news, however even the cloth
NOVEL = 1.7  # the novelty from which a patch is no part of the cloth


def novelty(colours: Image, cloth: Mask, asked: Mask) -> Array:
    """Return how unlike the `cloth` each `asked` cell of an sRGB picture is, (h, w), and 0 for the other cells.

    It is the distance from the cell's patch to its like in several directions, over what is usual for the cloth's own
    patches. It is 0 everywhere if there is too little cloth to tell.
    """
    scores, whole = np.zeros(asked.shape, np.float32), grow(cloth, -PATCH / 2)
    if np.count_nonzero(whole) < SECTORS * PATCH**2 or not asked.any():
        return scores
    padded = np.pad(colours.clip(0, 1) - 0.5, ((PATCH // 2,) * 2, (PATCH // 2,) * 2, (0, 0)), "edge")
    windows, random = sliding_window_view(padded, (PATCH, PATCH), (0, 1)), np.random.default_rng(0)

    def patches(cells: Array) -> Array:
        return whole_numbers(windows[*cells.T].reshape(len(cells), -1), STEP)

    cells = np.argwhere(whole)
    cells = cells[np.argsort(np.arctan2(*(cells - np.argwhere(asked).mean(0)).T), kind="stable")]
    queries = patches(np.vstack([random.choice(cells, SAMPLES), np.argwhere(asked)]))
    likes = [squared_distances(patches(random.permutation(sector)[:SAMPLES]), queries).min(0)
             for sector in np.array_split(cells, SECTORS)]
    misses = STEP * np.sqrt(np.sort(likes, 0)[LIKES - 1] / queries.shape[1])
    scores[asked] = misses[SAMPLES:] / max(float(np.quantile(misses[:SAMPLES], USUAL)), FAINTEST)
    return scores
