"""Finding the fainter buttons of a row, from those that stand out. This is not in the paper."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import dilate_mask
from ..synthesis.matching import weighted_ssd
from .distances import dot_colours
from .neighbourhood import Spot, find_spots

BUTTON_SIDES = (4, 30)  # in pixels, on a grid of about 240 a side
FRINGE = 1.2  # in pixels: a thing's outline holds this much cloth
MAX_TEMPLATES = 4
MIN_SCORE = 1.5  # on average, over a lookalike

# Buttons are evenly spaced, so less is asked of the place that continues a row.
MIN_ROW_SCORE, ROW_LENIENCY = 1.0, 2.0  # the second is a factor on the ratio
MIN_SPACING, SPACING_TOLERANCE = 3, 0.15  # in button sides, and as a share of the spacing
SIZE_RATIO = 1.4  # between the sides of two buttons

SHADOW_REACH = 0.3  # of a button's side: its rim, its shadow and the end of its buttonhole lie within this
MIN_ROUNDNESS = 0.45  # of the square on its longer side, that a button fills


def find_contact_shadows(things: Mask) -> Mask:
    """Mark the surroundings of each button in a bool mask. Left alone, they would draw its outline round the refill."""
    shadows = np.zeros_like(things)
    for spot in find_spots(things):
        side = max(spot.box[2:])
        if BUTTON_SIDES[0] <= side <= BUTTON_SIDES[1] and spot.pixels.sum() > MIN_ROUNDNESS * side**2:
            wider = spot.grown(SHADOW_REACH * side, Box.of(things))
            shadows[wider.box.slices] |= wider.pixels
    return shadows


def find_lookalikes(things: Mask, colours: Image, cloth: Image, score: Array, ratio: float) -> Mask:
    """Mark the places that look more like one of the small things than like the cloth that should be there.

    Args:
        things: The bool mask (h, w) of what was found.
        colours: The picture (h, w, 3).
        cloth: What it should show, in the same units.
        score: How strange each pixel is, (h, w). It is about 1 at the cloth's own stranger places.
        ratio: The most that a place may differ from a thing, as a share of its squared difference from the `cloth`.
    """
    found, error = np.zeros_like(things), dot_colours(colours - cloth, colours - cloth)
    compared = [_Likeness.of(spot, colours, error, score) for spot in _button_sized(things)]
    for each in filter(None, compared):
        best = each.difference <= cv2.erode(each.difference, np.ones(each.spot.pixels.shape, np.uint8))
        for y, x in np.argwhere(best & (each.ratio < ratio) & (each.strangeness > MIN_SCORE)):
            each.mark(found, y, x)
    buttons = _button_sized(things | found)
    for spot in buttons:
        row = _next_in_row(spot, buttons, things.shape) & ~dilate_mask(things | found, spot.side)
        if row.any() and (like := _Likeness.of(spot, colours, error, score)):
            height, width = like.ratio.shape
            ratios = np.where(row[:height, :width] & (like.strangeness > MIN_ROW_SCORE), like.ratio, np.inf)
            if ratios.min() < ROW_LENIENCY * ratio:
                like.mark(found, *divmod(int(ratios.argmin()), width))
    return found


class _Likeness(NamedTuple):
    """How like a `spot` each place is, indexed by its top left corner.

    Attributes:
        difference: The mean squared difference from the spot.
        ratio: That over the difference from the cloth.
        strangeness: The mean score.
    """

    spot: Spot
    difference: Array
    ratio: Array
    strangeness: Array

    @classmethod
    def of(cls, spot: Spot, colours: Image, error: Array, score: Array) -> "_Likeness | None":
        face = dilate_mask(np.pad(spot.pixels, 1), -FRINGE)[1:-1, 1:-1].astype(np.float32)
        if not face.any():
            return None
        difference = weighted_ssd(colours, colours[spot.box.slices], face)
        unlike_cloth, strange = (cv2.matchTemplate(each, face / face.sum(), cv2.TM_CCORR) for each in (error, score))
        return cls(spot, difference, difference / np.maximum(unlike_cloth, 1e-9), strange)

    def mark(self, found: Mask, y: int, x: int) -> None:
        found[y : y + self.spot.box.height, x : x + self.spot.box.width] |= self.spot.pixels


def _button_sized(things: Mask) -> list[Spot]:
    low, high = BUTTON_SIDES
    return [spot for spot in find_spots(things) if low <= min(spot.box[2:]) <= max(spot.box[2:]) <= high][
        :MAX_TEMPLATES
    ]


def _next_in_row(spot: Spot, spots: list[Spot], shape: tuple[int, ...]) -> Mask:
    """Mark where the spot's top left corner would be, if a row ran on from one of the like `spots` through it."""
    places, corner = np.zeros(shape, np.uint8), np.array(spot.box[:2])
    for other in spots:
        step = corner + np.array(spot.box[2:]) / 2 - other.box[:2] - np.array(other.box[2:]) / 2
        spacing = float(np.hypot(*step))
        if spacing > MIN_SPACING * spot.side and 1 / SIZE_RATIO < other.side / spot.side < SIZE_RATIO:
            cv2.circle(places, np.rint(corner + step).astype(int).tolist(), round(SPACING_TOLERANCE * spacing), 1, -1)
    return places > 0
