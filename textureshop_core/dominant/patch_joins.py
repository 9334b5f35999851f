"""Joining a patch to what lies round it: a gain that matches their tones, and a minimum cut between them.

Images are (h, w, 3) and masks bool, on a small grid of cells. Gains apply to linear light.
"""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask, median
from ..imaging.colour import to_linear
from ..imaging.mincut import min_cut
from ..imaging.resample import blur, inpaint_pull_push, smoothstep, weighted_blur
from ..synthesis.matching import perceptual_colours
from .distances import colour_lengths

# Tone. The worse a patch's detail matches, the more broadly its gain is measured.
TONE_SIGMA_RANGE, TONE_SIGMA_PER_ERROR = (1.0, 12.0), 80.0
TONE_OUTLIER_FACTOR, MIN_TONE_OUTLIER = 2.0, 0.05  # over the median difference, and in sRGB: that is another motif
SLIP_SIDE = 5  # a yarn's colour may be found anywhere in a square of this side
DYE_RANGE = (0.06, 0.13)  # in sRGB: a patch that lacks it by this much begins to be dyed, and is wholly dyed
HUE_SIGMA = 1.5  # with a broader gain than this, a difference in hue is more and more the texture's own
MAX_GAIN = 2.5
BLACK_LEVEL = 0.01  # in linear light: bounds the ratios of near-black cells

# Seams.
EDGE_PREFERENCE = 4.0  # per unit of sRGB: a seam along an edge of both pictures shows less
SPILL_COST = 0.15  # of a typical seam's step, for each cell of sound texture that a patch replaces
MIN_SPILL_COST = 0.003  # in sRGB, on top of that: a seam that hardly shows is not worth moving
CAPACITY_SCALE, FORCED = 2000, 1 << 22  # capacities are whole numbers


def dye_gain(own: Image, wanted: Image, support: Array) -> Image:
    """Return the gain that gives a patch's `own` yarns the `wanted` colours, both sRGB, as far as they have `support`.

    A crossing of two rare bands is nowhere else in the picture. An edge that is only a little out is left as it
    is, since moving it by a gain would leave its ghost.
    """
    own = own * ((wanted.mean() + BLACK_LEVEL) / (own.mean() + BLACK_LEVEL))  # the light is matched later
    square = np.ones((SLIP_SIDE, SLIP_SIDE), np.uint8)
    lacking = np.maximum(
        *(np.abs(a - a.clip(cv2.erode(b, square), cv2.dilate(b, square))) for a, b in ((own, wanted), (wanted, own)))
    )
    amount = blur(cv2.dilate(smoothstep(lacking.max(2), *DYE_RANGE), square), 1) * support
    return ((to_linear(wanted) + BLACK_LEVEL) / (to_linear(own) + BLACK_LEVEL)) ** amount[..., None]


def tone_gain(old: Image, new: Image, weight: Array) -> Image:
    """Return the smooth gain that makes linear colours agree with the `old` ones, where they have `weight`."""
    if not weight.any():
        return np.ones_like(new)
    difference = perceptual_colours(old) - perceptual_colours(new)
    size = colour_lengths(difference - np.median(difference[weight > 0], 0))
    trust = 1 / (1 + (size / (TONE_OUTLIER_FACTOR * median(size[weight > 0]) + MIN_TONE_OUTLIER)) ** 4)
    weight = weight.astype(np.float32)
    detail = np.abs(difference - weighted_blur(difference, weight, TONE_SIGMA_RANGE[1] / 2)).mean(2)
    sigma = float(np.clip(TONE_SIGMA_PER_ERROR * np.average(detail, weights=weight), *TONE_SIGMA_RANGE))
    wanted, own = (weighted_blur(each.clip(0), weight * trust, sigma) + BLACK_LEVEL for each in (old, new))
    ratio = np.log(wanted / own)
    brightness = np.log(wanted.sum(2, keepdims=True) / own.sum(2, keepdims=True))
    ratio = brightness + (ratio - brightness) * min(1.0, HUE_SIGMA / sigma) ** 2
    smooth = inpaint_pull_push(ratio, np.minimum(2 * weighted_blur(trust, weight, sigma), 1) ** 2 * (weight > 0))
    return np.exp(np.where(weight[..., None] > 0, smooth, blur(smooth, 1.5))).clip(1 / MAX_GAIN, MAX_GAIN)


def cut_seam(
    old: Image, new: Image, core: Mask, movable: Mask, filled: Mask, valid: Mask, paid: Mask
) -> tuple[float, Mask]:
    """Return the cost of the best seam round the core, and the cells inside it. It may take `movable` cells too."""
    compared = filled & valid
    if not compared.any():
        return 1.0, core
    difference = colour_lengths(old - new)
    typical = float(difference[compared].mean()) + 1e-3
    difference = np.where(compared, difference, 2 * typical)
    nodes, shown, links = np.arange(core.size).reshape(core.shape), core | filled, []
    for a, b in GRID_EDGES:
        edge = np.minimum(*(colour_lengths(each[a] - each[b]) for each in (old, new))) * filled[a] * filled[b]
        step = np.where(core[a], difference[b], np.where(core[b], difference[a], (difference[a] + difference[b]) / 2))
        links.append((step * (1 + (core[a] | core[b])) / (1 + EDGE_PREFERENCE * edge) * shown[a] * shown[b]).ravel())
    capacity = np.rint(CAPACITY_SCALE * np.concatenate(links)).astype(np.int32)
    start, end = (np.concatenate([nodes[ends[side]].ravel() for ends in GRID_EDGES]) for side in (0, 1))
    spill = np.rint(CAPACITY_SCALE * (SPILL_COST * typical + MIN_SPILL_COST) * paid + 1).astype(np.int32)
    supply = np.where(core, FORCED, np.where(movable, -spill, -FORCED)).astype(np.int32)
    taken = min_cut(start, end, capacity, capacity, supply.ravel())
    cost = capacity[taken[start] != taken[end]].sum() + spill.ravel()[taken & movable.ravel()].sum()
    return float(cost) + 1, taken.reshape(core.shape)
