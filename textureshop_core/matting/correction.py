"""Correcting a selection that is many pixels off, or whose two sides have one colour, with SAM.

SAM is asked for the thing that the selection roughly is. Each part in which its answer differs is then judged by
itself, since the user may have meant it: a slip is small or ends nowhere in particular, and a choice is large, or
ends at the edge of another cloth.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, disc
from ..models import ModelUnavailable
from .dye import HAIR_HUES, Dye, skin_coloured
from .encoded_study import EncodedStudy
from .intent import straight_sides
from .prompting import garment_logits
from .sharpening import sharpen_logits
from .study import Study, closed, signed_distance

# Lengths that are not in pixels are shares of the garment's size, and areas of its area.
MOSTLY_DRAWN = 0.5  # of the outline: if more is straight or feathered, the selection is a shape and not a thing
SURELY_OTHER = 0.1  # negative logits
UNSURE = 1.0  # logits within which only the colours decide
SHORTFALL = 1.0  # pixels by which SAM's outline lies inside the true one
BLURRED = 2.0  # pixels outside that outline, where only the colours can decide
NARROW, NARROW_GAIN = 6.0, 2.0  # pixels from the middle of a tip or strap to its edge, and its logits' weight
LEAST_EDGE = 1.2  # the colour change along SAM's outline over the usual one; with less, there is no thing
THIN_GAP = 2.5  # pixels, from its middle to its edge
LEAST_OVERLAP = 0.75  # intersection over union; with less, the selection is no one thing
LARGEST = 0.08  # the area of a correction
SMALLEST_PIECE = 0.01  # such as a cuff, that may have been selected or left out on purpose
SPECK = 0.0005  # a smaller difference is not judged
SLIVER = 0.006  # half the width of a difference that is only the outline's own error
LONGEST_CONTACT = 0.15  # what runs farther along the frame's edge goes on beyond it
MARGIN_SLACK = 2  # pixels by which rounding may shorten the frame's margin
LEAST_SURE = 0.5  # the mean logit of a part that is taken out
SURE = 1.5  # logits from which SAM may add a colour that a plain garment lacks, as on a cuff
OWN_COLOURS = 0.3  # how far SAM may lean against a small part in the garment's colours
AREA_DOUBT = 45.0  # how much surer SAM must be of a part, for its area
FOREIGN_DOUBT = 2.0  # how much surer SAM must be to add a part, for its share of foreign colours
SEAM = 3.0  # times the cloth's usual colour change: a selection that stops at such an edge means to
FAINTEST_SEAM = 2.0  # the least colour change per pixel at such an edge
EDGE_SLACK = 1.5  # pixels by which an outline may miss its edge
FAINTEST_SHADE = 0.3  # the share of its dye that cloth keeps in deep shade
MOSTLY, OTHER_THING = 0.5, 0.7  # shares of a part; with the second in foreign colours, it is no piece of the garment
FOREIGN_DISTANCE = 6.0  # in the study's features, from the garment's colours
RAREST = 0.01  # of the garment: a rarer colour is not one of its own
SAMPLES = 400  # of the colours of each, when they are compared


@dataclass(frozen=True)
class Correction:
    """On the study's grid: the bool masks of the `garment`, and of where SAM has `vouched` for it.

    `logits` are positive on the garment and negative off it, and 0 wherever SAM is not to be believed. `coarse`
    are those that it gave.
    """

    garment: Mask
    vouched: Mask
    logits: Array
    coarse: Array

    @classmethod
    def none(cls, selected: Mask) -> "Correction":
        silent = np.zeros(selected.shape, np.float32)
        return cls(selected, np.zeros_like(selected), silent, silent)

    @property
    def other(self) -> Mask:
        """What is surely not the garment."""
        return self.logits < -SURELY_OTHER


def correct_selection(study: Study, selected: Mask, fixed: Mask, dye: Dye) -> Correction:
    """Correct a bool selection, except in the bool mask `fixed`. Without SAM, or if it is no one thing, it stays."""
    outline = selected & dilate_mask(~selected, 1)
    if not outline.any() or (fixed | straight_sides(study, selected))[outline].mean() > MOSTLY_DRAWN:
        return Correction.none(selected)
    try:
        coarse = _ask_sam(study, selected)
    except ModelUnavailable:
        return Correction.none(selected)
    logits = sharpen_logits(study, coarse)
    if dye.is_distinctive and dye.is_plain:  # its hue is better evidence than SAM's, which adds a hanger or a keyhole
        is_suspect = (coarse < SURE) | skin_coloured(study.features, HAIR_HUES)
        logits = np.where(~selected & is_suspect & (dye.strength < FAINTEST_SHADE), logits.clip(max=0), logits)
    answer = logits > 0
    if (answer & selected).sum() < LEAST_OVERLAP * (answer | selected).sum():
        return Correction.none(selected)
    if _edge_ratio(study, answer) < LEAST_EDGE:  # on a bare wall SAM only repeats the hint, a little askew
        return Correction.none(selected)
    # SAM is too coarse to see a thin strap that the user has left out.
    kept = fixed | _refused(study, selected, answer, coarse) | (answer & ~selected & closed(selected, THIN_GAP))
    parts = Components(
        np.where(kept, selected, answer | (dilate_mask(answer, SHORTFALL) & selected)), np.ones_like(kept)
    )
    is_piece = (parts.total(parts.region & selected) > 0) | (parts.total(parts.region) > SPECK * study.size**2)
    garment = parts.region & is_piece[parts.labels]
    is_shade = dye.matches & dye.is_distinctive & (logits < 0)  # which SAM is apt to miss
    firm = (logits - UNSURE).clip(min=0) + (cv2.dilate(logits, disc(BLURRED)) + UNSURE).clip(max=0)
    narrow = answer & closed(~answer, NARROW)  # which a graph cut would rather drop than go round
    firm = np.where(narrow, NARROW_GAIN * (logits - UNSURE / 2).clip(min=0), firm)
    return Correction(garment, ~kept, firm * ~(kept | is_shade), coarse)


def _ask_sam(study: Study, selected: Mask) -> Array:
    """Return the logits (h, w) of the thing that is roughly `selected`."""
    view = EncodedStudy.of(study, selected)
    return view.to_study(garment_logits(view.encoding, view.to_cells(selected)))


def _edge_ratio(study: Study, inside: Mask) -> float:
    """Return the usual colour change on the outline of a bool mask, over that in the calmer of its two sides."""
    depth, edges = signed_distance(inside), cv2.dilate(study.steepness, disc(EDGE_SLACK))
    outline, *sides = (
        float(np.median(edges[where])) if where.any() else np.nan for where in (np.abs(depth) < 1, depth > 0, depth < 0)
    )
    return 0.0 if np.isnan(outline) else outline / (min(sides) + 1e-3)


def _refused(study: Study, selected: Mask, answer: Mask, logits: Array) -> Mask:
    """Mark (bool) the differences from SAM's answer that are not to be made, and their surroundings."""
    sliver, refused = max(1.0, SLIVER * study.size), np.zeros_like(selected)
    own, distance = _sample(study, selected & answer), np.abs(signed_distance(selected))
    edges = cv2.dilate(study.steepness, disc(EDGE_SLACK))
    on_seam = edges > max(FAINTEST_SEAM, SEAM * float(np.median(edges[selected & answer][::3])))
    for is_added, change in ((True, answer & ~selected), (False, selected & ~answer)):
        parts = Components(dilate_mask(dilate_mask(change, -sliver), sliver) & change, np.ones_like(change))
        region, area = parts.region, parts.total(parts.region) / study.size**2
        foreign = np.zeros(len(area))
        for label in np.flatnonzero(area > SPECK):
            foreign[label] = _foreign_share(_sample(study, parts.labels == label), own)
        sureness = parts.mean(region, logits if is_added else -logits)
        ends_at_seam = parts.mean(region & (distance < 1), on_seam) > MOSTLY
        if is_added:
            is_meant = ends_at_seam & (foreign > np.where(area > SMALLEST_PIECE, MOSTLY, OTHER_THING))
            is_doubtful = (sureness < AREA_DOUBT * area - OWN_COLOURS + FOREIGN_DOUBT * foreign) | (
                parts.total(region & _cropped_sides(study)) > LONGEST_CONTACT * study.size
            )
        else:
            is_meant = ends_at_seam & (foreign < OTHER_THING) & (area > SMALLEST_PIECE)
            is_doubtful = sureness < np.maximum(LEAST_SURE, AREA_DOUBT * area)
        is_refused = (area > LARGEST) | is_meant | (is_doubtful & (area > SPECK))
        refused |= is_refused[parts.labels] & region
    return dilate_mask(refused, 2 * sliver)


def _cropped_sides(study: Study) -> Mask:
    """Mark (bool) the frame's sides past which the photo goes on. Any other leaves less margin round the selection."""
    bounds, sides = Box.around(study.rough), np.zeros(study.rough.shape, bool)
    below, beside = len(sides) - bounds.y - bounds.height, len(sides[0]) - bounds.x - bounds.width
    margins = bounds.y, below, bounds.x, beside
    for side, margin in zip((sides[0], sides[-1], sides[:, 0], sides[:, -1]), margins, strict=True):
        side |= margin >= max(margins) - MARGIN_SLACK
    return sides


def _sample(study: Study, region: Mask) -> Array:
    """Return the features (N, 3) of about SAMPLES pixels of a bool mask, or of all if it has fewer."""
    features = study.features[region]
    return features[:: 1 + len(features) // SAMPLES]


def _foreign_share(asked: Array, own: Array) -> float:
    """Return how many, from 0 to 1, of the features `asked` (N, 3) are unlike the garment's `own` (M, 3)."""
    rank = int(RAREST * len(own))
    squares = np.partition(np.square(asked[:, None] - own).sum(2), rank, 1)[:, rank]
    return float(np.mean(squares > FOREIGN_DISTANCE**2))
