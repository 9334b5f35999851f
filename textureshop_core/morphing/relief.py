"""Raising one texture's cells out of another, all at once, so that every frame is one material. Not in the paper.

The top texture gives the layout, and the one under it the skin. As the top one's weight grows, its joints open as
hairlines and widen, its cells swell, and each carries its own piece of skin away from its neighbours'. So no line of
the skin runs on across a joint, as it would in a double exposure. The skin's own joints close meanwhile
(`healing.py`), and the cells take their own surface last.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.resample import central_differences, resize, smoothstep
from .cells import REDUCTION, Cells, cell_means, find_borders
from .features import periodic_blur
from .figures import find_figure
from .healing import Healing
from .source import OPAQUE_ALPHA
from .traits import Traits
from .transitions import Pair, interpolate, ranks, spread

# Lengths are in working pixels, and a pace is the power of the top texture's weight by which something arrives.
OUTLINE_SIGMA = 0.8  # smooths the steps of a cell's outline
LIGHTING_SIGMA = 12.0  # tones are taken relative to a blur of this size
JOINT_NARROWING = 0.45  # in standard deviations of tone for each pixel from a border: more opens only the borders
JOINT_AREA, JOINT_PACE = 0.45, 1.5  # the share of the area that ends as joints
JOINT_SOFTNESS = 0.8  # of a joint's edge, as a share of its area
JOINT_ONSET = 0.25  # the weight from which joints are opaque
# Across a bold skin, joints wait for it to heal: by these ranks in its own joints, and on its faces.
JOINT_WAITS, FACE_TONES = (0.02, 0.1), (-1.0, 0.5)  # the tones, in standard deviations, are those of each
WAIT_WEIGHTS = (0.15, 0.75)  # between these, the waiting ends
FACE_RANKS = (0.15, 0.35)  # between these ranks of depth, a joint becomes a face
SHADING_SIGMA = 2.5  # finer marks belong to the surface, and coarser ones to the relief
SHADING_PACE, SURFACE_PACE = 1.45, 2.0
# Bold cells show sooner on a faint skin, so their pace is slowed by this power of the ratio of their contrasts.
DELAY_POWER, MAX_DELAY = 0.2, 1.35
SURFACE_WEIGHT = 0.92  # the weight at which the skin is gone
SKIN_HOLD = 0.25  # how much longer the skin stays than in an average: more keeps contrast, and ghosts more
SHADE_LIMITS = (0.3, 1.6)  # of the lightness of a face, over the mean
MAX_SKIN_GAIN = 1.1  # on the skin's contrast, where a cell is light
OCCLUSION, MAX_OCCLUSION = 2.0, 2.0  # until a cell's own shading shows, its rim darkens by this many times its fall
ROUND_FALLS = (0.1, 0.7)  # between these falls of lightness, flat cells become round ones
BULGE, BULGE_SIGMA = 0.45, 1.5  # the magnification of the skin on a round cell: more looks rounder, and blurs
SLIDES = np.arange(-6, 7, 2)  # the offsets tried for each cell's skin, each way. Multiples of REDUCTION
SLIDE_WEIGHTS = (0.1, 0.8)  # between these, the skin slides
CALM_COST = 0.5  # of the skin's marks inside a cell, against their likeness to the cell's own tones
TEAR_NARROWING, TEAR_REACH = 3.0, 3.0  # more narrows a tear further, and aliases; the most that it can be narrowed
CLEAR_JOINTS = 3.0  # cells that are clearer are whole bricks or tiles
CLEAR_ALPHA = 0.25  # where either texture has less, they are averaged
DARKEST = 0.02  # in sRGB values: added to a lightness that divides
NOISE_CONTRAST = 0.002  # in sRGB values


def layout_strength(cells: Cells, traits: Traits) -> float:
    """Return how well a texture would do as the layout: bold, large shapes with clear joints do best.

    Straight lines and repeats count against it, since they make a good skin, which breaks cleanly.
    """
    return (cells.clarity - 1) * (traits.contrast * traits.period) ** 0.5 * (1 - traits.regularity / 2)


def is_muddled(cells: Cells, skin_cells: Cells, layout: Traits, skin: Traits) -> bool:
    """Tell whether a skin would look broken on these cells: it has bold lines, or clear joints of the opposite tone."""
    if layout.is_ruled and skin.is_ruled:  # the warp has matched their lines
        return False
    return skin.has_bold_lines or (skin_cells.clarity > CLEAR_JOINTS and skin_cells.is_mortared != cells.is_mortared)


class Relief:
    """A transition in which the cells of the top texture rise out of the one under it.

    Args:
        top, under: Aligned premultiplied sRGB (h, w, 4) in one palette. They are taken to be periodic.
        cells: Those of the top one.
        layout, skin: The traits of each.
    """

    def __init__(self, top: Image, under: Image, cells: Cells, layout: Traits, skin: Traits) -> None:
        labels, tones = cells.enlarged(top.shape), _tones(top)
        depths = _border_distances(labels)
        radii = (3 * cell_means(labels, depths) + 1)[labels]  # a disc's mean depth is a third of its radius
        heights = (depths / radii).clip(0, 1)
        joint_ranks = ranks((-tones if cells.is_mortared else tones) + JOINT_NARROWING * depths)

        dome = periodic_blur(np.sqrt(heights), 1.0)
        dome -= dome.mean()
        grey = luminance(top).clip(0) + DARKEST
        fall = float((dome * grey).mean() / grey.mean() / (dome.var() + 1e-6))  # of the lightness, from middle to rim
        roundness = smoothstep(np.array(fall), *ROUND_FALLS)
        occlusion = np.clip(OCCLUSION * fall, 0, MAX_OCCLUSION) * dome
        bulge = BULGE * roundness * _gradient(periodic_blur(heights * (2 - heights) * radii**2 / 2, BULGE_SIGMA))
        skin_tones = _tones(under)
        slides = _find_slides(cells.labels, tones, heights, skin_tones).take(labels, 0)
        inward = _gradient(periodic_blur(depths, BULGE_SIGMA))

        self._motions, self._slides = np.dstack([bulge, inward]), periodic_blur(slides, OUTLINE_SIGMA)
        self._healing = Healing(_straight(under), labels, heights, slides)
        waits = self._healing.boldness * np.interp(
            -skin_tones if cells.is_mortared else skin_tones, FACE_TONES, JOINT_WAITS
        )
        self._forms = np.dstack([joint_ranks, waits, _log_shading(top, joint_ranks), occlusion]).astype(np.float32)
        self._delay = float(np.clip((layout.contrast / skin.contrast) ** DELAY_POWER, 1, MAX_DELAY))
        self._shrinking = None
        if skin.is_print:
            half = resize(under, cells.labels.shape)
            figure = find_figure(half, np.array(cv2.mean(top)), skin.period / REDUCTION, skin.flatness, straight=False)
            self._shrinking = REDUCTION * figure[..., :2]

    def mixed(self, pair: Pair) -> Image:
        share = pair.share
        motions, sliding = pair.skim(self._motions, None), smoothstep(share, *SLIDE_WEIGHTS)
        # Slides are read further inside each cell, so that a tear stays narrow however large the frame is.
        inward = (np.float32(TEAR_NARROWING * pair.magnification) * motions[..., 2:]).clip(-TEAR_REACH, TEAR_REACH)
        offsets = motions[..., :2] * spread(share, 2) + pair.skim(self._slides, inward) * spread(sliding, 2)
        if self._shrinking is not None:
            offsets += pair.skim(self._shrinking, offsets) * spread(share, 2)
        top, under = pair.top(None), pair.under(offsets)
        alphas = np.minimum(top[..., 3], under[..., 3])
        if alphas.min() > OPAQUE_ALPHA:
            return self._dressed(pair, top, under, offsets)
        average = interpolate(under, top, share)
        mix = self._dressed(pair, _straight(top), _straight(under), offsets) * spread(average[..., 3])
        return interpolate(average, mix, smoothstep(alphas, 0, CLEAR_ALPHA))

    def _dressed(self, pair: Pair, top: Image, under: Image, offsets: Array) -> Image:
        """Return the opaque cells of `top`, with `under`, which was read at `offsets`, as their skin."""
        share, rise = pair.share, pair.share**self._delay
        joint_ranks, waits, log_shading, occlusion = cv2.split(pair.read(self._forms, None))

        # The skin is added to the cells' own surface in proportion to its lightness, as paint would be.
        surface = np.minimum(share / SURFACE_WEIGHT, 1) ** SURFACE_PACE
        mean = _straight(pair.mean)
        base = interpolate(mean, top, surface)
        lit = ((luminance(base) + DARKEST) / (luminance(mean) + DARKEST)).clip(0, MAX_SKIN_GAIN)
        skin = (1 - surface) * (1 + SKIN_HOLD * surface) * lit
        early = rise**SHADING_PACE * (1 - surface)
        shade = np.exp(early * log_shading) * (1 + early * occlusion)
        faces = (base + spread(skin) * self._healing.healed(pair, under - mean, offsets)) * spread(shade)

        area = JOINT_AREA * rise**JOINT_PACE
        joint_ranks = joint_ranks + waits * (1 - smoothstep(share, *WAIT_WEIGHTS))
        joints = smoothstep((area - joint_ranks) / (JOINT_SOFTNESS * area + 1e-6), -1, 1)
        mix = interpolate(faces, top, joints * np.minimum(share / JOINT_ONSET, 1))
        mix[..., 3] = 1
        return mix


def _straight(values: Array) -> Array:
    """Return premultiplied colours (..., 4) as opaque ones."""
    return values / np.maximum(values[..., 3:], 1e-4)


def _tones(values: Image) -> Array:
    """Return the lightness relative to its surround, with a variance near 1."""
    grey = luminance(values)
    tones = grey - periodic_blur(grey, LIGHTING_SIGMA)
    return tones / (tones.std() + np.float32(NOISE_CONTRAST))


def _border_distances(labels: Array) -> Array:
    """Return each pixel's distance from the nearest border between periodic cells, up to a quarter of a side."""
    reach = min(labels.shape) // 4
    inside = np.pad(~find_borders(labels), reach, "wrap").astype(np.uint8)
    distances = cv2.distanceTransform(inside, cv2.DIST_L2, 5)[reach:-reach, reach:-reach]
    return periodic_blur(np.minimum(distances, reach), OUTLINE_SIGMA)


def _gradient(values: Array) -> Array:
    """Return the slopes x, y (h, w, 2) of a periodic map."""
    return np.dstack(central_differences(cv2.copyMakeBorder(values, 1, 1, 1, 1, cv2.BORDER_WRAP)))[1:-1, 1:-1]


def _log_shading(top: Image, joint_ranks: Array) -> Array:
    """Return the logarithm of the broad lightness of the cells' faces, without their joints, over its mean."""
    faces = smoothstep(joint_ranks, *FACE_RANKS) + np.float32(1e-3)
    grey = periodic_blur(luminance(top).clip(0) * faces, SHADING_SIGMA) / periodic_blur(faces, SHADING_SIGMA) + DARKEST
    return np.log((grey / grey.mean()).clip(*SHADE_LIMITS))


def _find_slides(labels: Array, tones: Array, heights: Array, skin: Array) -> Array:
    """Return the offset x, y (cells, 2) at which each cell's skin is most like it, and has the fewest marks inside.

    `labels` are at 1 / REDUCTION of the size of the other maps.
    """
    tones, heights, skin = (resize(each, labels.shape) for each in (tones, heights, skin))
    offsets = [(x, y) for x in SLIDES for y in SLIDES]
    offsets.sort(key=lambda each: np.hypot(*each))  # of equal ones, the shortest wins
    moved = (np.roll(skin, (-y // REDUCTION, -x // REDUCTION), (0, 1)) for x, y in offsets)
    calm, flat = CALM_COST * 2 * heights, labels.ravel()
    costs = [np.bincount(flat, (each * (calm * each - tones)).ravel()) for each in moved]
    return np.array(offsets, np.float32)[np.argmin(costs, 0)]
