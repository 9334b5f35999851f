"""Correcting a selection that is many pixels off, or whose two sides have one colour, with SAM.

SAM is asked for the thing that the selection roughly is. Each part in which its answer differs is then judged by
itself, since the user may have meant it: a slip ends nowhere in particular, and a choice ends at an edge.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, dilate_mask, disc, distance_inside, resize
from ..models import ModelUnavailable, sam2
from .dye import Dye
from .intent import straight_sides
from .study import Study, closed, frame_edge, signed_distance

# Prompts. Lengths are in cells of SAM's mask.
POINTS = 8  # spread over the selection; with fewer, sleeves are dropped
DEEP_ENOUGH, FAR_ENOUGH = 12, 60  # from the outline and from other points: past these, more is no better
HINT_RAMP = 5  # cells for each logit of the hint, which says nothing at the outline, so that SAM decides there
HINT_RANGE = -3, 4  # logits; with a firmer hint SAM only repeats it, and with a weaker it adds the trousers
BOX_SHARE = 0.3  # of the answer to a box, which is bolder than that to the hint, and more often wrong
LOGIT_SIGMA = 0.7  # hides the checker pattern that SAM's upscaling leaves where it is unsure

# Judging the answer. Lengths are shares of the garment's size, and areas of its area.
MOSTLY_DRAWN = 0.5  # of the outline: if more is straight or feathered, the selection is a shape and not a thing
SURELY_OTHER = 0.1  # negative logits
SHORTFALL = 1.0  # pixels by which SAM's outline lies inside the true one
BLURRED = 2.0  # pixels each side of that outline, where only the colours can decide
LEAST_EDGE = 1.2  # the colour change along that outline over the usual one; with less, there is no thing
THIN_GAP = 2.5  # pixels, from its middle to its edge
LEAST_OVERLAP = 0.75  # intersection over union; with less, the selection is no one thing
LARGEST = 0.06  # the area of a correction
SMALLEST_PIECE = 0.01  # such as a cuff, that may have been selected or left out on purpose
SPECK = 0.0005  # a smaller difference is not judged
SLIVER = 0.006  # half the width of a difference that is only the outline's own error
LONGEST_CONTACT = 0.15  # what runs farther along the frame's edge goes on beyond it
LEAST_SURE = 0.25  # a part's mean logit
FOREIGN_DOUBT = 0.4  # how much surer SAM must be to add a part, for its share of foreign colours
SEAM = 3.0  # times the cloth's usual colour change: a selection that stops at such an edge means to
EDGE_SLACK = 1.5  # pixels by which an outline may miss its edge
FAINTEST_SHADE = 0.3  # the share of its dye that cloth keeps in deep shade
MOSTLY, OTHER_THING = 0.5, 0.7  # shares of a part; with the second in foreign colours, it is no piece of the garment
FOREIGN_DISTANCE = 6.0  # in the study's features, from the garment's colours
RAREST = 0.01  # of the garment: a rarer colour is not one of its own
SAMPLES = 400  # of the colours of each, when they are compared


@dataclass(frozen=True)
class Correction:
    """On the study's grid: the bool masks of the `garment`, and of where SAM has `vouched` for it.

    `logits` are positive on the garment and negative off it, and 0 wherever SAM is not to be believed.
    """

    garment: Mask
    vouched: Mask
    logits: Array

    @classmethod
    def none(cls, selected: Mask) -> "Correction":
        return cls(selected, np.zeros_like(selected), np.zeros(selected.shape, np.float32))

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
        logits = _ask_sam(study, selected)
    except ModelUnavailable:
        return Correction.none(selected)
    answer = logits > 0
    if (answer & selected).sum() < LEAST_OVERLAP * (answer | selected).sum():
        return Correction.none(selected)
    if _edge_ratio(study, answer) < LEAST_EDGE:  # on a bare wall SAM only repeats the hint, a little askew
        return Correction.none(selected)
    # SAM is too coarse to see a thin strap that the user has left out.
    kept = fixed | _refused(study, selected, logits, dye) | (answer & ~selected & closed(selected, THIN_GAP))
    parts = Components(
        np.where(kept, selected, answer | (dilate_mask(answer, SHORTFALL) & selected)), np.ones_like(kept)
    )
    garment = parts.region & (parts.total(parts.region & selected) > 0)[parts.labels]
    is_shade = dye.matches & dye.is_distinctive & (logits < 0)  # which SAM is apt to miss
    lowest, highest = (extreme(logits, disc(BLURRED)) for extreme in (cv2.erode, cv2.dilate))
    return Correction(garment, ~kept, (lowest.clip(min=0) + highest.clip(max=0)) * ~(kept | is_shade))


def _ask_sam(study: Study, selected: Mask) -> Array:
    """Return the logits (h, w) of the thing that is roughly `selected`."""
    encoding = sam2.encode(resize(study.colours, (sam2.SIDE,) * 2, smooth=True).clip(0, 1))
    share = resize(selected, (sam2.MASK_SIDE,) * 2)
    cells = share >= share.max() / 2
    points, bounds = _spread_points(cells), Box.around(cells)
    left, top, width, height = (side / sam2.MASK_SIDE for side in bounds)
    hinted = encoding.decode(points, hint=(signed_distance(cells) / HINT_RAMP).clip(*HINT_RANGE))[0][0]
    boxed = encoding.decode(points, box=((left, top), (left + width, top + height)))[0][0]
    return resize(blur(hinted + BOX_SHARE * (boxed - hinted), LOGIT_SIGMA), selected.shape, smooth=True)


def _spread_points(inside: Mask) -> list[sam2.Point]:
    """Return points deep in a bool mask and far from each other, as fractions of its width and height."""
    depth, (rows, columns) = distance_inside(np.pad(inside, 1))[1:-1, 1:-1], np.indices(inside.shape)
    apart, points = FAR_ENOUGH + depth, []
    for _ in range(POINTS):
        row, column = divmod(int((np.minimum(depth, DEEP_ENOUGH) * apart).argmax()), inside.shape[1])
        points.append(((column + 0.5) / inside.shape[1], (row + 0.5) / inside.shape[0]))
        apart = np.minimum(apart, np.hypot(rows - row, columns - column))
    return points


def _edge_ratio(study: Study, inside: Mask) -> float:
    """Return the usual colour change on the outline of a bool mask, over that in the calmer of its two sides."""
    depth, edges = signed_distance(inside), cv2.dilate(study.steepness, disc(EDGE_SLACK))
    outline, *sides = (
        float(np.median(edges[where])) if where.any() else np.nan for where in (np.abs(depth) < 1, depth > 0, depth < 0)
    )
    return 0.0 if np.isnan(outline) else outline / (min(sides) + 1e-3)


def _refused(study: Study, selected: Mask, logits: Array, dye: Dye) -> Mask:
    """Mark (bool) the differences from SAM's answer that are not to be made, and their surroundings."""
    answer, sliver, refused = logits > 0, max(1.0, SLIVER * study.size), np.zeros_like(selected)
    own, distance = _sample(study, selected & answer), np.abs(signed_distance(selected))
    edges, on_answer = cv2.dilate(study.steepness, disc(EDGE_SLACK)), np.abs(signed_distance(answer)) < 1
    for is_added, change in ((True, answer & ~selected), (False, selected & ~answer)):
        parts = Components(dilate_mask(dilate_mask(change, -sliver), sliver) & change, np.ones_like(change))
        region, area = parts.region, parts.total(parts.region) / study.size**2
        foreign = np.zeros(len(area))
        for label in np.flatnonzero(area > SPECK):
            foreign[label] = _foreign_share(_sample(study, parts.labels == label), own)
        sureness, given_edge = parts.mean(region, np.abs(logits)), parts.mean(region & (distance < 1), edges)
        if is_added:
            is_meant = given_edge > SEAM * np.median(edges[selected & answer][::3])
            is_doubtful = (sureness < LEAST_SURE + FOREIGN_DOUBT * (foreign - MOSTLY).clip(0)) | (
                parts.total(region & frame_edge(region)) > LONGEST_CONTACT * study.size
            )
            if dye.is_distinctive and dye.is_plain:  # its hue is better evidence than SAM's, which adds the hanger
                is_doubtful |= parts.mean(region, dye.strength > FAINTEST_SHADE) < MOSTLY
        else:
            is_meant = (given_edge > parts.mean(region & on_answer, edges)) & (foreign < OTHER_THING)
            is_doubtful = sureness < LEAST_SURE
        is_refused = (area > LARGEST) | (is_meant & (area > SMALLEST_PIECE)) | (is_doubtful & (area > SPECK))
        refused |= is_refused[parts.labels] & region
    return dilate_mask(refused, 2 * sliver)


def _sample(study: Study, region: Mask) -> Array:
    """Return the features (N, 3) of about SAMPLES pixels of a bool mask, or of all if it has fewer."""
    features = study.features[region]
    return features[:: 1 + len(features) // SAMPLES]


def _foreign_share(asked: Array, own: Array) -> float:
    """Return how many, from 0 to 1, of the features `asked` (N, 3) are unlike the garment's `own` (M, 3)."""
    rank = int(RAREST * len(own))
    squares = np.partition(np.square(asked[:, None] - own).sum(2), rank, 1)[:, rank]
    return float(np.mean(squares > FOREIGN_DISTANCE**2))
