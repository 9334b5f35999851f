"""Detection of metal fittings on plain cloth, and of a waist's drawstring.

Metal lacks the cloth's dye, or is both lighter and darker than the cloth. A logo may be so too. The chest, where logos
are, is therefore left out, and a fitting must be small and isolated.
"""

import cv2
import numpy as np

from ..imaging.arrays import Box, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, disc, distance_inside
from .trim_colours import MIXED, UNDYED, TrimColours, measure_dye

# Lengths are shares of the garment's size, and contrasts are in sRGB grey.
LENGTH = (0.035, 0.11)  # of a fitting's longer side
BELOW_CHEST = 0.5  # of the garment's height
MAX_FITTINGS = 8  # more marks of their size and shape, metal or not, are a print
CLEARANCE, CLUTTER = 0.045, 0.2  # other marks this near, with this share of its hull's area, make it part of a print
MIN_SELECTED = 0.75  # the share of that surround that must be selected, or else it may be backdrop
MIN_SELECTED_PULL = 0.99  # more for a pull, which a gap beside an arm resembles
MIN_UNDYED_SHARE = 0.12  # of a thing's pixels; a sheen has fewer
ASPECT = 1.5  # a zip's pull hangs, and is taller than this. A clasp is squarer; a word and a glint are longer

CLOSING = 1 / 150  # narrower gaps are closed, to join a clasp's parts
MARGIN = 1.5  # in pixels: the blurred edge round it
MIN_SOLIDITY = 0.65  # the least share of its convex hull that it fills
MIN_HIGHLIGHT, DARKEST = 0.2, 0.4  # its lightest part less its cloth, and its darkest part over that cloth
EXTREME_QUANTILES = 0.05, 0.95  # those parts, ignoring single pixels

CORD_LENGTH, MAX_CORD_THICKNESS = (0.12, 0.4), 0.04
WAIST, CENTRAL = 0.05, 0.2  # a drawstring starts this near the garment's top, and this near its middle


def find_fittings(garment: TrimColours) -> tuple[Mask, Mask]:
    """Return two (H, W) bool masks: the clasps, buckles and zip pulls of a plain garment, and its drawstring."""
    dye, size = measure_dye(garment.colours, garment.cloth, 1), float(garment.solid.sum()) ** 0.5
    things = Components(garment.inner & (dye < MIXED), garment.solid)
    undyed = things.region & (things.mean(things.region, dye < UNDYED) > MIN_UNDYED_SHARE)[things.labels]
    glinting = cv2.morphologyEx(
        garment.find_non_cloth().view(np.uint8), cv2.MORPH_CLOSE, disc(max(MARGIN, CLOSING * size))
    ).view(bool)
    pulls = _select_fittings(garment, undyed, size, hanging=True)
    return pulls | _select_fittings(garment, glinting, size, hanging=False), _select_drawstring(garment, undyed, size)


def _select_fittings(garment: TrimColours, marks: Mask, size: float, *, hanging: bool) -> Mask:
    """Return the hulls of the marks that are zip pulls, if `hanging`, or else clasps."""
    found = np.zeros_like(marks)
    if not marks.any():
        return found
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(marks.view(np.uint8))
    (width, height), rows = boxes[:, 2:4].T / size, np.flatnonzero(garment.solid.any(1))
    longest = np.maximum(width, height)
    likely = (longest > LENGTH[0]) & (longest < LENGTH[1])
    likely &= height > ASPECT * width if hanging else longest < ASPECT * np.minimum(width, height)
    likely &= (likely.sum() <= MAX_FITTINGS) & (boxes[:, 1] > rows[0] + BELOW_CHEST * np.ptp(rows))
    for label in np.flatnonzero(likely[1:]) + 1:
        part = Box(*map(int, boxes[label, :4])).grown(round(CLEARANCE * size)).within(Box.of(marks)).slices
        thing = (labels[part] == label).view(np.uint8)
        hull = cv2.fillConvexPoly(np.zeros_like(thing), cv2.convexHull(cv2.findNonZero(thing)), 1).view(bool)
        near = dilate_mask(hull, MARGIN)
        cloth = garment.cloth[part][near].mean()
        dark, light = np.quantile(garment.colours[part][near].mean(1), EXTREME_QUANTILES)
        if (
            thing.sum() > MIN_SOLIDITY * hull.sum()
            and (hanging or (dark < DARKEST * cloth and light > cloth + MIN_HIGHLIGHT))
            and (marks[part] & ~near).sum() < CLUTTER * hull.sum()
            and garment.solid[part].mean() > (MIN_SELECTED_PULL if hanging else MIN_SELECTED)
        ):
            found[part] |= hull
    return found & garment.solid


def _select_drawstring(garment: TrimColours, undyed: Mask, size: float) -> Mask:
    """Return the `undyed` cord that hangs from the middle of the waist, with any parts that shadows cut off."""
    found = np.zeros_like(undyed)
    if not undyed.any():
        return found
    _, _, boxes, centres = cv2.connectedComponentsWithStats(undyed.view(np.uint8))
    (width, height), (rows, columns) = boxes[:, 2:4].T / size, np.nonzero(garment.solid)
    cords = (height > np.maximum(width, CORD_LENGTH[0])) & (height < CORD_LENGTH[1])
    cords &= (boxes[:, 1] < rows[0] + WAIST * size) & (np.abs(centres[:, 0] - columns.mean()) < CENTRAL * size)
    for label in np.flatnonzero(cords):
        part = Box(*map(int, boxes[label, :4])).grown(round(CLEARANCE * size)).within(Box.of(undyed)).slices
        found[part] |= undyed[part] & (2 * distance_inside(undyed[part]).max() < MAX_CORD_THICKNESS * size)
    return found
