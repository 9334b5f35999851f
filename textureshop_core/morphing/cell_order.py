"""The order in which whole cells of one texture are laid over another, or taken off it. This is not in the paper.

No cell moves or is stretched, and each changes within a short range of weights. So any frame has whole shapes.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import pixel_grid
from .cells import Cells, find_borders
from .features import periodic_blur
from .seams import ranks

FADE = 0.04  # the share of the way in which one cell comes, and so of the cells that are changing: less is jumpier
SPACING = 20.0  # in working pixels: a cell holds back others within about this distance, so that no islands form
OUTLINE_BIAS = 0.12  # how far the best outlined cells come first: more shows fewer scraps, and is less even
ROUNDING = 3  # in working pixels: the radius of a cell's sharpest corner
SHADOW_RIM, MORTAR_RIM = 1, 2  # in working pixels: how much of its joint a cell brings along
EDGE_SIGMA = 0.9  # in working pixels: more makes a dark rim read as a shadow, and shows more of both textures in it


def find_cell_times(both: Sequence[Cells], periods: Sequence[float], shape: tuple[int, ...]) -> Array:
    """Find when each pixel changes from one texture to the other. That with the clearer, larger cells lies on top.

    Args:
        both: The cells of two aligned, periodic textures.
        periods: The size of each one's shapes, in pixels.
        shape: The textures' height h and width w.

    Returns:
        (h, w): about the second texture's share of the area when the pixel changes.
    """
    sizes = np.sqrt([period / np.sqrt(cells.labels.max() + 1) for cells, period in zip(both, periods, strict=True)])
    top = int(np.argmax(sizes * [cells.clarity for cells in both]))
    times = _order(both[top], shape)[both[top].enlarged(shape)]
    rim = MORTAR_RIM if both[top].is_mortared else SHADOW_RIM
    reach = 2 * ROUNDING + rim
    padded = cv2.dilate(np.pad(times, reach, "wrap"), _disc(ROUNDING))
    times = ranks(cv2.erode(padded, _disc(ROUNDING + rim)))[reach:-reach, reach:-reach]
    return times if top else 1 - times


def cell_shares(times: Array, progress: float) -> Array:
    """Return the second texture's share (h, w) of each pixel, at a `progress` from 0 to 1."""
    return periodic_blur(((progress - (1 - FADE) * times) / FADE).clip(0, 1), EDGE_SIGMA)


def _order(cells: Cells, shape: tuple[int, ...]) -> Array:
    """Return each cell's turn, from 0 to 1. The next is always that with the fewest earlier ones around it."""
    labels, borders = cells.labels.ravel(), find_borders(cells.labels)
    areas = np.bincount(labels)
    count, centres = len(areas), _centres(cells.labels)
    offsets = centres[:, None] - centres
    distances = np.linalg.norm((offsets - np.rint(offsets)) * shape[1::-1], axis=2)
    cover = np.exp(-0.5 * (distances / SPACING) ** 2) * areas
    cover /= cover.sum(1, keepdims=True)
    owners = cells.labels[borders]
    outlines = np.bincount(owners, np.sqrt(cells.joints[borders]), count) / np.bincount(owners, None, count).clip(1)
    crowding, turns = -OUTLINE_BIAS * outlines.argsort(kind="stable").argsort() / count, np.zeros(count, np.float32)
    for turn in range(count):
        cell = crowding.argmin()
        crowding += cover[:, cell]
        turns[cell], crowding[cell] = turn / count, np.inf
    return turns


def _centres(labels: Array) -> Array:
    """Return the circular mean (n, 2) of each label's pixels, as x, y in shares of the periodic map."""
    angles = pixel_grid(labels.shape).reshape(-1, 2) * (2 * np.pi / np.array(labels.shape[::-1])).astype(np.float32)
    sums = [[np.bincount(labels.ravel(), part(each)) for each in angles.T] for part in (np.sin, np.cos)]
    return np.arctan2(sums[0], sums[1]).T / (2 * np.pi)


def _disc(radius: int) -> Array:
    return (np.linalg.norm(pixel_grid((2 * radius + 1,) * 2) - radius, axis=2) < radius + 0.5).astype(np.uint8)
