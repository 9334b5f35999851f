"""Finding the things that interrupt the yarns of stripes and checks. This is not in the paper.

Masks are bool, and lengths are in pixels, on the yarns' grid of about 256 a side. `leniency` scales the thresholds:
1 is the default, and more finds fewer things.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_linear
from ..imaging.components import Components
from ..imaging.resample import blur, bounded_shape, dilate_mask, local_range, resize
from .distances import colour_lengths, to_lab
from .lookalikes import find_lookalikes
from .misfit import Misfit, measure_misfit
from .neighbourhood import Spot, find_spots
from .segmentation import fill_holes
from .yarns import YARN_PIXELS, Yarns, fit_yarns, refit_colours

CEILING_FACTOR, CEILING_SIDE = 1.2, 7  # a place is at most this many times as anomalous as the misfit in this window

# Thresholds on the geometric mean of the misfits in structure and in colour.
STRONG, WEAK = 4.0, 1.9
MIN_STRUCTURE = 2.2  # a strong place needs this much of the first: colour alone may be a slip or a shadow
FAINT_STRUCTURE, FAINT_COLOUR, FAINT_REACH = 1.5, 2.0, 10  # this near to a large thing, either of these is enough
COLOUR_SIGMA = 1.2
NOISE_PIXELS = 3  # a thing needs more strong pixels than this
WEAK_REACH = 14  # from a strong pixel
HALF_HEIGHT, HALO_SIDE = 0.3, 9  # a blurred edge lies about where the score has fallen to this share of its peak
CLOSING_RADIUS = 4  # joins the letters of a logo
MAX_HOLE = 0.06  # of the picture: a plain label may show only its outline
MIN_SOLIDITY = 0.55  # a thing that fills this share of its hull takes all of it: part of it may match the cloth
FRINGE = 0.06  # of such a thing's side: its faintest parts lie just outside the hull
MAX_HULL = 0.1  # of the picture
CLEARANCE = 3  # round a thing: the fringe that is not taken for cloth
MIN_CLOTH = 0.3  # of the picture: with less left, the colours are not fitted again

# Shadows, as the share of the lit cloth's sRGB value that they take away.
SHADOW_DEPTH, PENUMBRA_DEPTH, LIT_QUANTILE = 0.28, 0.12, 0.6
MIN_HARD_EDGE, PENUMBRA_MARGIN = 0.2, 9  # of its outline, and in pixels
MAX_SHADOW = 0.25  # of the picture

# The rest of a flat label.
MAX_COMPLETED, MIN_LABEL_SIDE = 4, 12
FLAT_TOLERANCE = 3.0  # in CIELAB units
MIN_FLAT_SHARE = 0.3  # of a thing's flat pixels, that must be so near to their median colour
MIN_FLAT_PIXELS = 80
MAX_SHARED_COLOUR = 0.04  # of the picture

LOOKALIKE_RATIO = 0.5  # for `find_lookalikes`: a faint button need only be nearer to another than to the cloth


@dataclass(frozen=True)
class YarnCloth:
    """A swatch of stripes or checks: its sRGB `colours` (h, w, 3), its usable pixels, its yarns and their misfit.

    `residual` is the CIELAB difference that the yarns leave unexplained, at the size that the swatch was given in.
    """

    colours: Image
    inside: Mask
    yarns: Yarns
    misfit: Misfit
    residual: Image

    @classmethod
    def of(cls, colours: Image, inside: Mask) -> "YarnCloth | None":
        """Fit the yarns to a reduced copy of sRGB colours. Return None for any other kind of texture."""
        shape = bounded_shape(inside.shape, YARN_PIXELS)
        small, inside = resize(colours, shape), resize(inside, shape) > 0.5
        yarns = fit_yarns(small, inside)
        if yarns is None:
            return None
        return cls(small, inside, yarns, measure_misfit(small, yarns, inside), _strip_pattern(colours, yarns.colours))

    @property
    def directions(self) -> Array:
        """The directions x, y in which the two sets of yarns run, as columns."""
        return self.yarns.normals[:, ::-1].T * [[-1], [1]]

    @property
    def anomaly_ceiling(self) -> Array:
        """The most that each place (h, w) may score as an anomaly. What the yarns explain is cloth, however rare."""
        misfit = np.maximum(self.misfit.structure, self.misfit.tone)
        square = np.ones((CEILING_SIDE, CEILING_SIDE), np.uint8)
        return CEILING_FACTOR * cv2.morphologyEx(misfit, cv2.MORPH_CLOSE, square)


def _strip_pattern(colours: Image, model: Image) -> Image:
    """Return how far, in CIELAB, sRGB colours lie beyond the range of those near by in a coarser `model`."""
    model, lab = (to_lab(to_linear(each)) for each in (model, colours))
    square = np.ones((3, 3), np.uint8)
    return lab - lab.clip(*(resize(limit(model, square), lab.shape) for limit in (cv2.erode, cv2.dilate)))


def find_interruptions(cloth: YarnCloth, anomalies: Mask, leniency: float) -> Mask:
    """Return the mask of the things that lie on the cloth.

    Args:
        cloth: The swatch.
        anomalies: The things that were found by their rarity, as a bool mask of any size. They are completed.
        leniency: Scales the thresholds.
    """
    inside, yarns, misfit = cloth.inside, cloth.yarns, cloth.misfit
    known = inside & (resize(anomalies, inside.shape) > 0.5)
    things = _outline_things(misfit, known, inside, leniency)
    if not things.any():
        return things
    # A large thing has bent the first fit toward itself.
    if (sound := inside & ~dilate_mask(things, CLEARANCE)).sum() > MIN_CLOTH * inside.sum():
        yarns = refit_colours(yarns, cloth.colours, sound)
        misfit = measure_misfit(cloth.colours, yarns, sound)
        things = _outline_things(misfit, known, inside, leniency)
    shadows = _find_shadows(cloth.yarns.light, things, inside)
    things = _add_faint_parts(things, misfit)
    things = _complete_by_colour(cloth.colours, things, inside)
    lookalikes = find_lookalikes(things, cloth.colours, yarns.colours, _score(misfit), LOOKALIKE_RATIO)
    return inside & (things | shadows | lookalikes)


def _find_shadows(light: Image, things: Mask, inside: Mask) -> Mask:
    """Mark each deep shadow whose edge is so hard that it is among the things, unless they cover too much."""
    level = light.mean(2)
    depth = 1 - level / np.quantile(level[inside], LIT_QUANTILE)
    parts = Components(inside & (depth > PENUMBRA_DEPTH), inside)
    hard_share = parts.mean(parts.outline, dilate_mask(things, 2 * PENUMBRA_MARGIN))
    is_cast = (parts.highest(depth) > SHADOW_DEPTH) & (hard_share > MIN_HARD_EDGE)
    shadows = inside & dilate_mask(is_cast[parts.labels], PENUMBRA_MARGIN)
    return shadows & (shadows.sum() < MAX_SHADOW * inside.sum())


def _score(misfit: Misfit) -> Array:
    return np.sqrt(misfit.structure * blur(misfit.colour, COLOUR_SIGMA))


def _outline_things(misfit: Misfit, known: Mask, inside: Mask, leniency: float) -> Mask:
    """Threshold the misfit with hysteresis, and make whole things of the fragments."""
    score = _score(misfit) * inside
    strong = known | ((score > STRONG * leniency) & (misfit.structure > MIN_STRUCTURE * leniency))
    peak = cv2.dilate(score, np.ones((HALO_SIDE, HALO_SIDE), np.uint8))
    weak = known | (score > np.maximum(WEAK * leniency**0.5, HALF_HEIGHT * peak)) & dilate_mask(strong, WEAK_REACH)
    parts = Components(dilate_mask(weak, CLOSING_RADIUS / 2), inside)
    things = weak & (parts.total(strong) > NOISE_PIXELS)[parts.labels]
    things |= dilate_mask(dilate_mask(things, CLOSING_RADIUS), -CLOSING_RADIUS)
    things = fill_holes(things, MAX_HOLE * inside.size)
    for spot in find_spots(things):
        hull = _hull(spot)
        if MIN_SOLIDITY * hull.sum() < spot.pixels.sum() and hull.sum() < MAX_HULL * inside.size:
            whole = Spot(spot.box, hull).grown(FRINGE * spot.side, Box.of(things))
            things[whole.box.slices] |= whole.pixels
    return things & inside


def _add_faint_parts(things: Mask, misfit: Misfit) -> Mask:
    """Add what misfits only a little, but is joined to a large thing, as the tips of a logo are."""
    large = dilate_mask(things, -MIN_LABEL_SIDE)
    near = dilate_mask(large, MIN_LABEL_SIDE + 2 * WEAK_REACH) & dilate_mask(things, FAINT_REACH)
    faint = near & ((misfit.structure > FAINT_STRUCTURE) | (misfit.colour > FAINT_COLOUR))
    parts = Components(things | dilate_mask(faint, 1), things)
    return parts.region & (parts.total(things) > 0)[parts.labels]


def _complete_by_colour(colours: Image, things: Mask, inside: Mask) -> Mask:
    """Add the rest of each flat thing, such as the part of a white label that lies on a white check."""
    lab, whole = to_lab(to_linear(colours)), things.copy()
    flat = local_range(lab[..., 0], 1) < FLAT_TOLERANCE
    for spot in find_spots(things)[:MAX_COMPLETED]:
        own = lab[spot.box.slices][spot.pixels & flat[spot.box.slices]]
        if len(own) < MIN_FLAT_PIXELS or spot.side < MIN_LABEL_SIDE:
            continue
        colour = np.median(own, 0)
        if (np.linalg.norm(own - colour, axis=1) < FLAT_TOLERANCE).mean() < MIN_FLAT_SHARE:
            continue
        alike = inside & (colour_lengths(lab - colour) < FLAT_TOLERANCE)
        parts, seed = Components(dilate_mask(alike, -1), inside), spot.mask_in(Box.of(things))
        label = dilate_mask(parts.region & (parts.total(seed) > 0)[parts.labels], 2)
        # If the cloth has much of that colour too, it is the ground.
        if (alike & ~label & ~things).sum() < MAX_SHARED_COLOUR * inside.sum() and label.sum() < MAX_HULL * inside.size:
            whole |= label
    return fill_holes(whole, MAX_HOLE * inside.size)


def _hull(spot: Spot) -> Mask:
    outline = cv2.convexHull(np.argwhere(spot.pixels)[:, ::-1].astype(np.int32))
    return cv2.fillConvexPoly(np.zeros(spot.pixels.shape, np.uint8), outline, 1) > 0
