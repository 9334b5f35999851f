"""Where the garment and what lies over it are mixed far from the outline, as they are under hair."""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside, nearest_in_mask
from .dye import HAIR_HUES, Dye, skin_coloured
from .snapping import Outline
from .study import Study, closed, frame_edge, signed_distance

LONGEST = 0.2  # of the garment's size: how far over it a strand is followed
THICKEST_STRAND = 0.025  # of the size, from its middle to its edge: anything thicker is a collar or a print
THICKEST_GLIMPSE = 0.04  # likewise, of cloth that shows through hair: anything thicker is another garment
FAINTEST_GLIMPSE = 0.15  # the share of the dye's chroma in it
LONGEST_CONTACT = 0.15  # of the size: what runs farther along the frame's edge goes on beyond it
HAIR_BESIDE = 0.3  # the least share of what surrounds a glimpse, garment apart, that is coloured like hair
VEILED = -0.3  # the share of the dye's chroma in a mix with hair, whose own may be the opposite
FAIREST, SHEEN = 30.0, 10.0  # the study's lightness of a lock's shaded side, and what its strands add: more is a chain
TANGLE = 0.6  # in reaches: how far each side of the outline the ends of hair lie
DARK_HAIR, BLACK = 14.0, 6.0  # in the study's lightness


def find_strands(study: Study, outline: Outline, dye: Dye) -> Mask:
    """Mark (bool) hair over the garment, and the garment seen through hair. A pattern or a warm dye hides both."""
    depth, size = outline.depth, study.size
    if dye.is_warm or not dye.is_plain or not outline.trust.any():
        return np.zeros(depth.shape, bool)
    hair = skin_coloured(study.features)
    loose = skin_coloured(study.features, HAIR_HUES) & ~dye.matches
    hull = signed_distance(closed(depth > 0, study.reach))  # the outline may already go round a strand
    over = Components(loose & (hull > 0) & (hull < LONGEST * size), np.ones_like(hair))
    lightness = study.features[..., 0]
    is_strand = (
        (over.total(over.region & dilate_mask(loose & (hull < 0) & (lightness < FAIREST), 3)) > 0)
        & (over.highest(lightness) < max(FAIREST, dye.colour[0]) + SHEEN)
        & (over.highest(hull) > 2)
        & (over.highest(distance_inside(over.region)) < THICKEST_STRAND * size)
    )
    strands = is_strand[over.labels] & over.region
    strands |= (
        dilate_mask(strands, study.reach) & (depth < 0) & dye.matches & dilate_mask(loose, 3) & (outline.odds > 0)
    )
    if dye.colour[0] < DARK_HAIR:  # no colour tells black cloth from the dark between strands, so all there is mixed
        ends = dilate_mask(loose, study.reach) & (np.abs(depth) < TANGLE * study.reach)
        strands |= dilate_mask(strands, 2 * study.reach) & ends
    if not dye.is_distinctive:
        return strands
    # Dye and hair may add up to olive or grey, which could also be trousers beside a hand.
    outside = (depth < -1.5) & ~hair
    veiled = (dye.strength > VEILED) & (lightness > BLACK) & (lightness < dye.colour[0])
    glimpses = _among_hair(
        study, depth, outside & (dye.strength > FAINTEST_GLIMPSE), dye.matches, hair | (lightness < DARK_HAIR)
    )
    return strands | glimpses | _among_hair(study, depth, outside & veiled, depth > -3, hair)


def _among_hair(study: Study, depth: Array, region: Mask, proof: Mask, hair: Mask) -> Mask:
    """Mark the thin parts of `region` near the outline that hold some `proof` and have `hair` round them."""
    if not region.any():
        return region
    parts, around = Components(region, np.ones_like(region)), dilate_mask(region, 4) & ~region & (depth < -1.5)
    kept = (
        (parts.total(region & (depth > -study.reach)) > 0)
        & (parts.total(region & proof) > 0)
        & (parts.highest(distance_inside(region)) < THICKEST_GLIMPSE * study.size)
        & (parts.total(region & frame_edge(region)) < LONGEST_CONTACT * study.size)
        & (parts.mean(around, hair, parts.labels[nearest_in_mask(region)]) > HAIR_BESIDE)
    )
    return kept[parts.labels] & region
