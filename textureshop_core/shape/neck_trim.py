"""Detection of what lies in and round a garment's neck: a label, a swing tag, a hanger, a necklace's beads.

Such a thing has a sharp outline, and a colour that the rest of the garment hardly has, whatever its pattern. A shadow
under the collar has the cloth's hue, a neckband follows the selection's edge, and a logo lies further down.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import disc, distance_inside, local_range

# Lengths are shares of the garment's size, unless they say otherwise.
NECK_WIDTH, NECK_HEIGHT = 0.46, 0.27  # the part that is searched, at the top of the garment
FULLEST_BOUNDS = 0.995  # a selection that fills more of its bounds is a rectangle, which has no neck
DEPTH = (0.022, 0.16)  # of a thing's middle, inside the selection's edge
LENGTH = (0.028, 0.3)  # of its longer side
RIM = 2  # in pixels: what lies this near the selection's edge may be backdrop
RING = (1.5, 3.5)  # in pixels from a thing: where the cloth must have begun
MAX_RING_RARITY, RING_QUANTILE = 0.45, 0.7  # there, over the thing's own
MIN_LIT, LIT_QUANTILE = 0.35, 0.9  # or else how much brighter a label is than nearly all there, as a feature
MIN_SHARPNESS, SHARP_QUANTILE = 0.7, 0.25  # the change within a pixel of its outline, over its contrast

# A colour's rarity is its distance from the cloth's common colours, in log brightness and chroma over brightness.
DIM, DIM_CHROMA = 0.12, 0.32  # the sRGB greys that are added to the brightness in each, since black is mostly noise
BRIGHTNESS_WEIGHT, CHROMA_WEIGHT = 0.4, 0.8
LEVELS = 48  # to which each channel is rounded, so that few colours need a search
SAMPLES, COMMON = 600, 12  # of the cloth, and how many of them a colour must be near to count as the cloth's

# A label may have any colour, since its shape tells it from a shadow.
LABEL_LEVELS = np.geomspace(0.17, 1.0, 13) - DIM  # the sRGB greys at which outlines are traced
MAX_ASPECT, MAX_TILT = 4.5, 15  # its width over its height, and its turn in degrees
UPPER_SIDES = 0.45  # the share of its sides that must show. The neckband may hide the rest, or a tab hang there
STRAIGHT = 0.08  # of its width: how near its bounds its outline must run there
LABEL_CENTRAL = 0.08  # how far from the middle of the shoulders it may lie
MIN_LABEL_WIDTH, MIN_LABEL_HEIGHT = 0.04, 0.02
SIDE_SAMPLES = 10
MIN_HULL_SHARE = 0.74  # of those bounds: less is a wedge of shadow
FRAME = 0.65  # an outline that encloses less of its hull is a printed frame, open at the bottom
MIN_LABEL_RARITY = 0.04  # less is a square of a check

# Anything else needs a hue of its own.
RARITIES = np.array([0.07, 0.1, 0.14, 0.2, 0.3])  # at which outlines are traced
MIN_OUTLINE_RARITY = 0.42  # over that of the thing itself: a lower outline takes in old cloth
CENTRAL = 0.18  # how far from the middle of the shoulders it may lie
MAX_UPRIGHT = 3  # its height over its width: more is a crease
MIN_THICKNESS = 0.016  # of its thickest part: less is a letter or a line
DEEPENING = (0.6, 3.0)  # a fold's or a highlight's saturation over the cloth's
OTHER_CHROMA = 0.06  # a difference in chroma that neither makes
HUE_QUANTILE = 0.2  # the share of the cloth that may be nearer: its deepest shadows have no hue
SAME_COLOUR, MAX_RECURRENCE = (
    0.07,
    2.5,
)  # with more than this many times its area of its colour elsewhere, it is a motif


class _Neck(NamedTuple):
    """The part of the picture that is searched. Arrays are (h, w, ...)."""

    colours: Image  # sRGB
    features: Image  # as `_describe` gives them
    change: Array  # of the features, within a pixel
    rarity: Array
    depth: Array  # in pixels, inside the selection's edge
    middle: float  # the column between the shoulders
    size: float  # the garment's
    cloth: Array  # (SAMPLES, 3) features of the rest of the garment


def find_neck_trim(colours: Image, solid: Mask) -> Mask:
    """Return the (H, W) bool mask of the things at the neck, from (H, W, 3) sRGB and the garment's bool mask."""
    size, top = float(solid.sum()) ** 0.5, int(solid.any(1).argmax())
    width, height = int(NECK_WIDTH * size) + 1, int(NECK_HEIGHT * size) + 1
    middle = float(np.nonzero(solid[top : top + height])[1].mean())
    box = Box(round(middle - width / 2), top, width, height).grown(1).within(Box.of(solid))
    found, elsewhere = np.zeros_like(solid), solid.copy()
    elsewhere[box.slices] = False
    bounds = Box.around(solid)
    if elsewhere.sum() < SAMPLES or size**2 > FULLEST_BOUNDS * bounds.width * bounds.height:
        return found
    rounded = cv2.medianBlur(cv2.convertScaleAbs(colours, alpha=LEVELS), 3)
    samples = np.random.default_rng(0).choice(np.flatnonzero(elsewhere), SAMPLES)
    cloth, features = _describe(rounded.reshape(-1, 3)[samples] / LEVELS), _describe(colours[box.slices])
    neck = _Neck(
        colours[box.slices],
        features,
        np.linalg.norm(local_range(features, 1), axis=2),
        _measure_rarity(rounded[box.slices], cloth),
        distance_inside(np.pad(solid, 1))[1:-1, 1:-1][box.slices],
        middle - box.x,
        size,
        cloth,
    )
    votes = np.sum([np.zeros(neck.depth.shape), *_find_labels(neck)], 0, np.float32)
    found[box.slices] = 2 * votes > cv2.dilate(votes, np.ones((5, 5), np.uint8))  # the median of a label's outlines
    for region in _find_objects(neck):
        found[box.slices] |= region
    return found & solid


def _describe(colours: Image) -> Image:
    """Return sRGB (..., 3) as float32 log brightness and two channels of chroma, weighted."""
    red, green, blue = np.moveaxis(colours.astype(np.float32), -1, 0)
    grey = (red + green + blue) / 3
    gain = CHROMA_WEIGHT / (grey + DIM_CHROMA)
    return np.stack(
        [BRIGHTNESS_WEIGHT * np.log(grey + DIM), gain * (red - green), gain * (blue - (red + green) / 2)], -1
    )


def _measure_rarity(rounded: Array, cloth: Array) -> Array:
    """Return the rarity (h, w) of colours (h, w, 3) in LEVELS, among the features of the `cloth` (N, 3)."""
    places = (LEVELS + 1) ** np.arange(3)
    codes, which = np.unique(rounded @ places, return_inverse=True)
    palette = _describe(codes[:, None] // places % (LEVELS + 1) / LEVELS)
    distances = cv2.batchDistance(palette, cloth, cv2.CV_32F, normType=cv2.NORM_L2, K=COMMON)[0]
    return distances[:, -1][which].reshape(rounded.shape[:2])


def _find_labels(neck: _Neck) -> Iterator[Mask]:
    """Yield level rectangles in the middle of the neck."""
    grey = neck.colours.mean(2)
    central = np.abs(np.arange(grey.shape[1]) - neck.middle) < LABEL_CENTRAL * neck.size
    likely = central & (neck.rarity > MIN_LABEL_RARITY) & (neck.depth > DEPTH[0] * neck.size)
    if likely.sum() < MIN_LABEL_WIDTH * MIN_LABEL_HEIGHT * neck.size**2 / 2:
        return
    for level in LABEL_LEVELS:
        for lying in (grey < level, grey > level):
            for outline, corners in _trace(lying, neck, LABEL_CENTRAL):
                if _has_square_top(outline, corners, neck.size):
                    region, hull = _fill(outline, neck), _fill(cv2.convexHull(outline), neck)
                    rarity = neck.rarity[region].mean()
                    region = hull if region.sum() < FRAME * hull.sum() else region
                    if rarity > MIN_LABEL_RARITY and _stands_out(region, neck, is_label=True):
                        yield region


def _has_square_top(outline: Array, corners: Array, size: float) -> bool:
    """Say whether an outline follows the top and the upper sides of its bounds, whose `corners` (4, 2) are level."""
    top, bottom = (pair[np.argsort(pair[:, 0])] for pair in np.split(corners[np.argsort(corners[:, 1])], 2))
    (run, drop), height = np.abs(top[1] - top[0]), np.linalg.norm(bottom[0] - top[0]) + 1
    if (
        drop > np.tan(np.radians(MAX_TILT)) * run
        or run < MIN_LABEL_WIDTH * size
        or height < max(MIN_LABEL_HEIGHT * size, run / MAX_ASPECT)
    ):
        return False
    ends = top + UPPER_SIDES * (bottom - top)
    points = np.linspace([top[0], *top], [top[1], *ends], SIDE_SAMPLES).reshape(-1, 1, 2)
    misses = np.linalg.norm(points - outline[:, 0], axis=2).min(1)
    fills = cv2.contourArea(cv2.convexHull(outline)) > MIN_HULL_SHARE * cv2.contourArea(corners)
    return bool(fills and misses.max() < 1 + STRAIGHT * run)


def _find_objects(neck: _Neck) -> Iterator[Mask]:
    """Yield regions of any shape whose hue is not the cloth's."""
    for level in RARITIES[neck.rarity[neck.depth > RIM].max(initial=0) > RARITIES]:
        rare = cv2.morphologyEx((neck.rarity > level).astype(np.uint8), cv2.MORPH_OPEN, disc(1.5)) > 0
        for outline, _ in _trace(rare, neck, CENTRAL):
            region = _fill(outline, neck)
            if (
                level > MIN_OUTLINE_RARITY * np.median(neck.rarity[region])
                and 2 * distance_inside(region).max() > MIN_THICKNESS * neck.size
                and np.ptp(outline[..., 1]) < MAX_UPRIGHT * np.ptp(outline[..., 0])
                and _has_own_colour(region, neck)
                and _stands_out(region, neck)
            ):
                yield region


def _trace(regions: Mask, neck: _Neck, central: float) -> Iterator[tuple[Array, Array]]:
    """Yield each outline of a likely length and place, with the corners (4, 2) of its tightest bounds."""
    height, width = regions.shape
    outlines, nesting = cv2.findContours(
        (regions & (neck.depth > RIM)).astype(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE
    )
    for index, outline in enumerate(outlines):
        if len(outline) < 2 * LENGTH[0] * neck.size or nesting[0, index, 3] >= 0:  # the second is a hole
            continue
        (x, _), between_centres, _ = bounds = cv2.minAreaRect(outline)
        sides, (left, top, across, down) = np.add(between_centres, 1), cv2.boundingRect(outline)
        is_whole = left > 0 and left + across < width and top + down < height
        if is_whole and LENGTH[0] < max(sides) / neck.size < LENGTH[1] and abs(x - neck.middle) < central * neck.size:
            yield outline, cv2.boxPoints(bounds)


def _fill(outline: Array, neck: _Neck) -> Mask:
    return cv2.fillPoly(np.zeros(neck.depth.shape, np.uint8), [outline], 1) > 0


def _has_own_colour(region: Mask, neck: _Neck) -> bool:
    """Say whether a region's colour is no motif's, and its hue none that light and shade could give the cloth."""
    colour, hues = np.median(neck.features[region], 0), neck.cloth[:, 1:]
    recurrence = (np.linalg.norm(neck.cloth - colour, axis=1) < SAME_COLOUR).mean() * neck.size**2 / region.sum()
    depth = ((hues * colour[1:]).sum(1) / ((hues * hues).sum(1) + 1e-9)).clip(*DEEPENING)
    difference = np.quantile(np.linalg.norm(colour[1:] - depth[:, None] * hues, axis=1), HUE_QUANTILE)
    return bool(recurrence < MAX_RECURRENCE and difference > OTHER_CHROMA)


def _stands_out(region: Mask, neck: _Neck, *, is_label: bool = False) -> bool:
    """Say whether a region lies within the neck, and the cloth begins sharply at its outline."""
    distance = distance_inside(~region)
    ring = (neck.depth > 0) & (distance > RING[0]) & (distance < RING[1])
    if not (ring.any() and DEPTH[0] < np.median(neck.depth[region]) / neck.size < DEPTH[1]):
        return False
    outline = region & (distance_inside(region) <= 1)
    edge = region & (distance_inside(region) < RING[1])
    contrast = np.linalg.norm(np.median(neck.features[edge], 0) - np.median(neck.features[ring], 0))
    # A label may lie in the neck's shadow, which is rare too.
    on_cloth = np.quantile(neck.rarity[ring], RING_QUANTILE) < MAX_RING_RARITY * neck.rarity[edge].mean()
    is_lit = (
        is_label and np.median(neck.features[edge, 0]) > np.quantile(neck.features[ring, 0], LIT_QUANTILE) + MIN_LIT
    )
    return bool((on_cloth or is_lit) and np.quantile(neck.change[outline], SHARP_QUANTILE) > MIN_SHARPNESS * contrast)
