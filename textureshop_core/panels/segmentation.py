"""Panel segmentation: from per-pixel probabilities to whole panels, whose borders follow the photo's seams."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import blur, central_differences, dilate_mask, disc, local_range, nearest_in_mask
from ..shape.line_field import complex_blur, complex_gradient, unit_length
from .borders import SNAP_REACH, fit_borders
from .kinds import COLLARS, LEGS, NECK, SLEEVES, PanelKind

# Lengths are shares of the garment's size, and areas of its area.
MIN_AREA = 0.003  # less keeps small true panels, and also specks
MIN_AREA_OF_KIND = {PanelKind.WAISTBAND: 0.02, PanelKind.SKIRT: 0.02, PanelKind.NECKBAND: 0.009, PanelKind.CUFF: 0.007}
MIN_BODY_PART = 0.02  # so large a part of the body is kept however doubtful, lest a collar or a sleeve swallow it
MIN_HALF_WIDTH = 0.007  # half its width
# The least mean probability of the large parts of each kind, and of its small ones. A wrong cut is worse than none.
MIN_PROBABILITY = 0.62, 0.85
MIN_PROBABILITY_OF_KIND = {
    PanelKind.INSIDE: 0.72,
    PanelKind.LEFT_SLEEVE: 0.72,
    PanelKind.RIGHT_SLEEVE: 0.72,
}  # drapes mimic these
LONE_COLLAR = 0.8  # and of half a collar, whose other half may be under hair or a scarf
SECOND_CUFF = 0.5, 0.45  # cuffs come in pairs: the share of the least area, and the probability, that a second needs
SEAM_CONTRAST = 3.0  # times the cloth's typical contrast: an edge this strong is half a seam
MIN_CONTRAST = 0.004  # in log brightness per pixel, so that noise on even cloth makes no seams
SKIRT_ALONE = 0.8  # the share of skirt from which there is no bodice
MAX_AMBIGUOUS_WAIST = 0.025  # the area that may be either bodice or skirt
# Of what lies round the neck, without a placket and with a full one. The network sees a collar's stand as a neckband.
COLLAR_SHARE, FULL_PLACKET = (0.3, 0.08), (0.01, 0.025)
TOP_PARTS = [*SLEEVES, *NECK, PanelKind.CUFF, PanelKind.PLACKET, PanelKind.POCKET]
GRAIN_SIGMA = 0.012  # over which the direction of old stripes is read
CLEAR_GRAIN_BREAK = 0.3  # the change of its unit vector over that distance, at a clear seam
GRAIN_SHARE = 0.8  # of the evidence for a seam. The shading under a pattern shows few, and some that are false
SEAM_SIGMA = 0.7  # in pixels: suppresses noise before the gradient is taken


def seam_strength(log_shading: Array, inside: Mask) -> Array:
    """Return (H, W) from 0 on even cloth to 1 on a step or groove, given its log brightness without any print."""
    dx, dy = central_differences(blur(log_shading, SEAM_SIGMA))
    contrast = np.maximum(np.hypot(dx, dy), local_range(log_shading, 1) / 3)
    typical = SEAM_CONTRAST * max(float(np.median(contrast[inside])), MIN_CONTRAST)
    return 1 - 1 / (1 + (contrast / typical) ** 4)


def add_grain_breaks(seams: Array, log_photo: Array, inside: Mask) -> Array:
    """Return seam strength (H, W) that is highest where a photo's old stripes change direction, as between panels."""
    gradient = complex_gradient(log_photo) * dilate_mask(inside, -2)
    strength, sigma = np.abs(gradient), max(1.0, GRAIN_SIGMA * float(inside.sum()) ** 0.5)
    grain = complex_blur(strength * unit_length(gradient) ** 2, sigma)
    grain /= blur(strength, sigma) + np.float32(MIN_CONTRAST)
    change = np.hypot(*map(np.abs, np.gradient(grain))) * np.float32(sigma / CLEAR_GRAIN_BREAK)
    return GRAIN_SHARE * np.tanh(change) * dilate_mask(inside, -2) + (1 - GRAIN_SHARE) * seams


def merge_incompatible_kinds(probabilities: Array, inside: Mask) -> Array:
    """Return probabilities (H, W, len(Kind)) with only the panels that one garment can have, and none sewn on."""
    shares = np.einsum("hwk,hw->k", probabilities, inside.astype(np.float32)) / inside.sum()
    merged = {PanelKind.PLACKET: PanelKind.BODY, PanelKind.POCKET: PanelKind.BODY}
    if shares[LEGS].sum() > 0.5:
        merged = dict.fromkeys([PanelKind.BODY, PanelKind.SKIRT, *TOP_PARTS], PanelKind.NOT_A_GARMENT)
    elif shares[PanelKind.SKIRT] + shares[LEGS].sum() > SKIRT_ALONE:
        merged = dict.fromkeys([PanelKind.BODY, *LEGS, *TOP_PARTS], PanelKind.SKIRT)
    else:
        merged |= dict.fromkeys(LEGS, PanelKind.BODY)
        if not _has_waist_seam(probabilities, inside):
            merged[PanelKind.SKIRT] = PanelKind.BODY
    result = probabilities.copy()
    for kind, into in merged.items():
        result[..., into] += result[..., kind]
        result[..., kind] = 0
    result[..., PanelKind.NOT_A_GARMENT] = 0
    result[..., NECK] = _choose_neckband_or_collar(result[..., NECK], inside, shares[PanelKind.PLACKET])
    return normalise_odds(result)


def normalise_odds(odds: Array) -> Array:
    """Return odds (H, W, N) as probabilities. Over so short an axis, `einsum` is several times quicker than `sum`."""
    return odds / (np.einsum("hwk->hw", odds)[..., None] + np.float32(1e-20))


def _choose_neckband_or_collar(neck: Array, inside: Mask, placket: float) -> Array:
    """Return the probabilities (H, W, 3) of NECK as those of a neckband alone, or of a collar alone.

    `placket` is the share of the garment that is one. A shirt that buttons all the way down mostly has a collar.
    """
    band, total = neck[..., 0], neck.sum(2, keepdims=True)
    if (total[..., 0] - band)[inside].sum() < np.interp(placket, FULL_PLACKET, COLLAR_SHARE) * total[inside].sum():
        return total * np.array([1, 0, 0], np.float32)
    columns = np.arange(inside.shape[1])
    is_left = columns < np.average(columns, weights=(total[..., 0] * inside).sum(0) + 1e-12)
    return np.dstack([0 * band, neck[..., 1] + band * is_left, neck[..., 2] + band * ~is_left])


def _has_waist_seam(probabilities: Array, inside: Mask) -> bool:
    """Whether the body gives way to a skirt sharply, and not over a broad band that could be either."""
    either = np.minimum(probabilities[..., PanelKind.BODY], probabilities[..., PanelKind.SKIRT])
    return bool(either[inside].mean() < MAX_AMBIGUOUS_WAIST)


def segment_panels(probabilities: Array, inside: Mask, seams: Array, reach: float = SNAP_REACH) -> Array:
    """Label each pixel with its panel. Doubtful panels are dropped, and borders become curves on seams.

    Args:
        probabilities: (H, W, len(Kind)), summing to 1 at each pixel.
        inside: (H, W) bool mask of the garment.
        seams: (H, W) from `seam_strength`.
        reach: How far a border may move to reach one.

    Returns:
        (H, W) uint8 kinds, which are NOT_A_GARMENT only outside the mask.
    """
    size = float(inside.sum()) ** 0.5
    kinds = _drop_doubtful_panels(probabilities.argmax(2), probabilities, inside, size)
    kinds = fit_borders(kinds, seams, reach)
    probabilities = probabilities.copy()
    probabilities[..., PanelKind.CUFF] = 1  # cuffs are judged once, since a faint one has grown into fainter pixels
    return _drop_doubtful_panels(kinds, probabilities, inside, size)


def straighten_cuffs(kinds: Array, downward: Array) -> Array:
    """Return `kinds` with each cuff cut straight across its sleeve. `downward` (H, W, 2) is the slope of v."""
    kinds, (count, cuffs) = kinds.copy(), cv2.connectedComponents((kinds == PanelKind.CUFF).astype(np.uint8))
    for cuff in (cuffs == number for number in range(1, count)):
        near = dilate_mask(cuff, float(cuff.sum()) ** 0.5 / 2)
        sleeve = near & np.isin(kinds, SLEEVES)
        if sleeve.any():
            end = cuff | sleeve
            along = np.argwhere(end)[:, ::-1] @ downward[end].mean(0)
            is_cuff = along >= np.quantile(along, sleeve.sum() / end.sum())
            kinds[end] = np.where(is_cuff, PanelKind.CUFF, np.bincount(kinds[sleeve]).argmax())
    return kinds


def _drop_doubtful_panels(kinds: Array, probabilities: Array, inside: Mask, size: float) -> Array:
    """Give the pixels of slivers, specks and doubtful panels to the nearest reliable panel."""
    reliable, footprint = np.zeros_like(inside), disc(MIN_HALF_WIDTH * size)
    for kind in map(PanelKind, np.flatnonzero(np.bincount(kinds[inside])).tolist()):
        box = Box.around(kinds == kind).grown(len(footprint)).within(Box.of(kinds)).slices
        opened = cv2.morphologyEx((kinds[box] == kind).astype(np.uint8), cv2.MORPH_OPEN, footprint) * inside[box]
        parts = cv2.connectedComponents(opened, connectivity=4)[1]
        areas = np.bincount(parts.ravel())
        mean_probability = np.bincount(parts.ravel(), probabilities[box][..., kind].ravel()) / areas.clip(1)
        areas[0] = 0
        needed = np.where(areas >= areas.max() / 2, *MIN_PROBABILITY).clip(MIN_PROBABILITY_OF_KIND.get(kind, 0))
        least = MIN_AREA_OF_KIND.get(kind, MIN_AREA) * size**2
        is_reliable = (areas >= least) & (mean_probability >= needed)
        if kind == PanelKind.CUFF:
            may_be = (areas >= SECOND_CUFF[0] * least) & (mean_probability >= SECOND_CUFF[1])
            is_reliable |= may_be & (is_reliable.any() or (may_be & (areas >= least)).sum() == 2)
        elif kind == PanelKind.BODY:  # what is left when the rest is cut away. A belt or a strap may part it
            is_reliable |= areas >= MIN_BODY_PART * size**2
        elif kind in SLEEVES and is_reliable.any():  # a bag or the body may hide its middle
            is_reliable |= (areas >= least) & (mean_probability >= MIN_PROBABILITY[0])
        reliable[box] |= is_reliable[parts]
    halves = [reliable & (kinds == kind) for kind in COLLARS]
    collar = np.logical_or(*halves)
    if sum(half.any() for half in halves) == 1 and probabilities[collar].max(1).mean() < LONE_COLLAR:
        reliable &= ~collar
    if not reliable.any():
        return (inside * PanelKind.BODY).astype(np.uint8)
    return (kinds[nearest_in_mask(reliable)] * inside).astype(np.uint8)
