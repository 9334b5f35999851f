"""What a snapped outline encloses although it is not the garment: a narrow gap, a hanger, an under-shirt's neck."""

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside
from .correction import Correction
from .dye import Dye, skin_coloured
from .study import Study, closed, frame_edge, length

# Lengths are shares of the garment's size, and areas of its area, unless they say otherwise.
RIM = 1.5  # pixels each side of an edge that may be mixed

WIDEST_GAP = 0.017  # from its middle to its edge: a wider gap has room for samples of its own colour
SHORTEST_GAP = 0.1  # a shorter one may be a stripe or a letter that SAM has missed
IN_GAP = -0.6  # SAM's logits; its outline lies a little inside the cloth

WIDEST_HOOK, SHORTEST_HOOK = 0.08, 0.03  # of a hanger, with the outline's slack: across, and above the selection
COLLAR_SLACK = 0.007  # by which the selection may stop short of a hung collar

NECK = 0.2  # how far below the garment's top a neckband's middle lies, at most
BAND_AREAS = 0.004, 0.08
OTHER_LIGHTNESS = 25.0  # in the study's features: more than shade changes cloth at the neck
LEAST_STEP = 12.0  # the colour difference of a band from the garment
BESIDE_SKIN = 0.35  # the pixels of skin just beyond a band, over those of its outline
THICKEST_BAND = 0.05  # from its middle to its edge: a thicker one is a collar


def find_intruders(study: Study, garment: Mask, correction: Correction, dye: Dye) -> Mask:
    """Mark (bool) what is to be taken out of the bool mask `garment`, which SAM has corrected."""
    within = _under_shirt(study, garment, dye) if dye.is_plain else _gaps(study, correction.coarse) & correction.vouched
    return within | _hanger(study, garment, study.rough >= 0.5)


def _gaps(study: Study, logits: Array) -> Mask:
    """Mark the long, narrow gaps that SAM sees running into a patterned garment, as between an arm and the body.

    The backdrop in them often has the colour of a stripe, and a graph cut would rather close them than go round.
    """
    inside = logits > 0
    bridged = closed(inside, WIDEST_GAP * study.size)
    parts, outside = (Components(each, np.ones_like(inside)) for each in (bridged & ~inside, ~inside))
    is_open = outside.total(outside.region & frame_edge(inside)) > 0  # a hole may be a logo
    region = parts.region
    is_gap = (
        (parts.total(region & is_open[outside.labels]) > 0)
        & (parts.total(region) > SHORTEST_GAP * study.size * 2 * parts.highest(distance_inside(region)))
        & (parts.mean(region, logits) < IN_GAP)
    )
    return dilate_mask(is_gap[parts.labels], WIDEST_GAP * study.size) & (logits < IN_GAP)


def _hanger(study: Study, garment: Mask, selected: Mask) -> Mask:
    """Mark all that was added above the selection, if a thin hook runs from it out of the top of the frame."""
    above = np.zeros_like(garment)
    above[: max(0, Box.around(selected).y - round(COLLAR_SLACK * study.size))] = True
    added = garment & above
    is_hung = 0 < added[0].sum() < WIDEST_HOOK * study.size and added.any(1).sum() > SHORTEST_HOOK * study.size
    return above & is_hung


def _under_shirt(study: Study, garment: Mask, dye: Dye) -> Mask:
    """Mark a band of another colour between a plain garment and the neck: an under-shirt, or a contrasting rib."""
    features, bounds = study.features, Box.around(garment)
    is_other = ~dye.matches | (np.abs(features[..., 0] - dye.colour[0]) > OTHER_LIGHTNESS)
    other = garment & is_other & (length(features - dye.colour) > LEAST_STEP)
    parts = Components(dilate_mask(dilate_mask(other, -RIM), RIM), np.ones_like(other))
    region, skin = parts.region, skin_coloured(features)
    area, rows = parts.total(region) / study.size**2, np.indices(other.shape)[0]
    is_band = (
        (area > BAND_AREAS[0])
        & (area < BAND_AREAS[1])
        & (parts.mean(region, rows) < bounds.y + NECK * study.size)
        & (parts.highest(distance_inside(region)) < THICKEST_BAND * study.size)
    )
    bands = np.zeros_like(other)
    for label in np.flatnonzero(is_band):
        band = parts.labels == label
        beyond = dilate_mask(band, 2 * RIM + 1) & ~dilate_mask(garment, 1)
        if (beyond & skin).sum() > BESIDE_SKIN * parts.total(parts.outline)[label]:
            bands |= band
    if not bands.any():
        return bands
    # What the band cuts off goes with it: its own print, and the mixed pixels between it and the skin.
    bands = closed(dilate_mask(bands, RIM) & other | bands, 2 * study.reach)
    rest = garment & ~bands
    return bands | (dilate_mask(bands, study.reach) & ~dilate_mask(distance_inside(rest) > 2 * RIM, 2 * RIM + 1))
