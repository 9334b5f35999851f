"""The parts of a garment that a selection by colour leaves out: creases, shadows, highlights and logos."""

import numpy as np

from ..imaging.arrays import Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside
from .dye import FAINTEST_DYE, Dye, skin_coloured
from .intent import straight_sides
from .study import Study, closed, frame_edge, length

SPECK = 0.012  # of the garment's size: a hole of no more than this squared is filled whatever it shows
THICKEST_LOGO = 0.07  # of the size, from a hole's middle to its edge: anything thicker is taken for a thing in front
THINNEST_HAND = 0.015  # likewise
SMALLEST_GAP = 0.03  # of the size, squared: a smaller hole in the backdrop's colour is taken for a letter or a dot
LARGEST_EMBLEM = 0.08  # likewise, if it is wider than tall
DEEPEST_GAP = 0.3  # of the size: no arm is wider, so a hole that begins farther in is no gap behind one
SAME_COLOUR = 3.0  # the colour difference within which a hole shows what is seen outside the garment
WAND_RANGE = (0.01, 0.99)  # quantiles of the selection's colours, past which a wand would have stopped
DIM = 0.1  # the quantile below which cloth lies in shade
LARGEST_SHADOW = 0.4  # of the selection's area
LONGEST_CONTACT = 0.15  # of the size: what runs farther along the frame's edge goes on beyond it
MOSTLY = 0.6  # the share of a part's pixels that decides what it is
CREASE_ENCLOSED = 0.85  # the least share of a crease's outline that the selection borders
ENCLOSED = 0.3  # the least share of a shadow's outline that the selection borders
WARM_ENCLOSED = 0.4  # and for a warm dye, whose shade is like that of an arm
GRADUAL = 2.0  # the most colour change per pixel, over the cloth's usual one, at which cloth turns into its own shade
GRADUAL_DYE = 0.07  # and this share of its chroma, since a vivid dye deepens fast
THICKEST_CREASE = 0.012  # of the size
WIDEST_LEFTOVER = 0.1  # of the size: a wider piece was left out on purpose
SEAMLESS, FAINTEST_SEAM = 1.5, 0.5  # the colour change per pixel that is no seam: times the cloth's usual one, and plus
NARROW_GAP = 0.03  # of the size, from its middle to its edge
RIM = 2.0  # pixels along the outline that may be mixed
MOST_SAMPLES = 3000  # of the colours outside; more find rarer ones, and cost time


def fill_holes(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Return a bool selection with the garment's own shadows and logos added, and no hand, strap or gap."""
    added, sides = _shadows(study, selected, dye) | _leftovers(study, selected, dye), straight_sides(study, selected)
    if sides.any():  # what lies past a rectangle's side was left out on purpose
        added &= closed(selected, study.reach) | ~dilate_mask(sides, 2 * study.reach)
    selected = selected | added
    if dye.is_distinctive and dye.is_plain:  # cloth within a narrow gap, such as that inside the lines of a print
        selected |= dye.matches & study.visible & closed(selected, NARROW_GAP * study.size)
    return selected | _enclosed_cloth(study, selected, dye)


def _shadows(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Mark shade and highlights that the selection stops short of, even those that reach the garment's outline.

    Cloth that was left out on purpose is as bright as what was selected, and another thing begins with an edge.
    """
    region = dye.matches & ~selected & study.visible
    # The mixed pixels along the outline would join all shadows into one, so the broad ones are also judged alone.
    broad = region & dilate_mask(dilate_mask(region, -RIM), RIM)
    darkest, dim, brightest = np.quantile(study.colours[selected][::5], (WAND_RANGE[0], DIM, WAND_RANGE[1]), axis=0)
    darker, dimmer = ((study.colours < least).any(2) for least in (darkest, dim))
    brighter = (study.colours > brightest).any(2)
    gradual = study.steepness < (
        GRADUAL + GRADUAL_DYE * length(dye.colour[1:]) + np.median(study.steepness[selected][::5])
    )
    away, shadows = distance_inside(~selected), np.zeros_like(selected)
    for parts in (Components(each, np.ones_like(selected)) for each in (region, broad)):
        shared = parts.outline & (away < 1.5)
        border = parts.total(shared) / parts.total(parts.outline).clip(1)
        is_gradual = parts.mean(shared, gradual) > MOSTLY
        is_shade = parts.mean(parts.region, darker | brighter) > MOSTLY
        is_crease = (
            (parts.mean(parts.region, darker) > MOSTLY)
            & (border > CREASE_ENCLOSED)
            & (parts.highest(away) < THICKEST_CREASE * study.size)
        )
        is_bounded = parts.total(parts.region & frame_edge(selected)) < LONGEST_CONTACT * study.size
        kept = is_shade & is_bounded & (border > ENCLOSED) & (is_gradual | is_crease)
        if dye.is_distinctive:  # nothing else near has this hue, so less is asked
            is_dim = parts.mean(parts.region, dimmer) > MOSTLY
            is_beside = border > (WARM_ENCLOSED if dye.is_warm else ENCLOSED / 3)
            kept |= (is_shade | (is_dim & is_bounded)) & is_gradual & is_beside
        kept &= parts.total(parts.region) < LARGEST_SHADOW * study.size**2
        if dye.is_warm:
            kept &= parts.highest(away) < WIDEST_LEFTOVER * study.size
        shadows |= kept[parts.labels] & parts.region
    return shadows


def _leftovers(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Mark small pieces of a coloured garment that the selection cuts off where the cloth shows no edge or seam."""
    if not dye.is_plain or length(dye.colour[1:]) < FAINTEST_DYE:
        return np.zeros_like(selected)
    lightness, steep = study.features[..., 0], study.steepness
    darkest, brightest = np.quantile(lightness[selected][::3], WAND_RANGE)
    smooth = SEAMLESS * float(np.median(steep[selected][::3])) + FAINTEST_SEAM
    cloth = dye.matches & (lightness >= darkest) & (lightness <= brightest) & (steep < 2 * smooth)
    parts = Components(cloth & ~selected & study.visible, np.ones_like(selected))
    away = distance_inside(~selected)
    shared = parts.region & (away < 1.5)
    kept = (
        (parts.mean(shared, steep) < smooth)
        & (parts.highest(away) < WIDEST_LEFTOVER * study.size)
        & (parts.total(shared) > ENCLOSED * parts.total(parts.outline))
        & (parts.total(parts.region & frame_edge(selected)) < study.reach)
    )
    return kept[parts.labels] & parts.region


def _enclosed_cloth(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Mark the holes that show the garment itself, or something printed on it."""
    parts, size = Components(~selected, np.ones_like(selected)), study.size
    is_open = parts.total(parts.region & (frame_edge(selected) | ~study.visible)) > 0
    outside = is_open[parts.labels] & parts.region
    holes = parts.region & ~outside
    if not holes.any():
        return holes
    area, thickness = parts.total(holes), parts.highest(distance_inside(holes))
    # How far inside the outline each hole begins.
    inset = size - parts.highest(size - distance_inside(~outside).clip(0, size))
    core = holes & (distance_inside(holes) >= 0.5 * thickness[parts.labels])
    is_cloth = parts.mean(core, dye.matches) > MOSTLY
    is_also_outside = (
        parts.mean(core, _seen_in(study, core, outside & study.visible & ~dilate_mask(selected, 2))) > MOSTLY
    )
    is_skin_coloured = parts.mean(core, skin_coloured(study.features)) > MOSTLY
    is_also_outside &= ~(is_skin_coloured & dye.is_warm)  # so is a warm dye's own shade
    is_skin = is_skin_coloured & (is_also_outside | (thickness > THINNEST_HAND * size * (1 + dye.is_warm)))
    is_gap = is_also_outside & (area > (SMALLEST_GAP * size) ** 2) & (inset < DEEPEST_GAP * size)
    rows, columns = np.indices(holes.shape)
    height, width = (parts.mean(holes, place**2) - parts.mean(holes, place) ** 2 for place in (rows, columns))
    is_gap &= (height > width) | (area > (LARGEST_EMBLEM * size) ** 2)  # a gap runs down the arm, and a logo across
    # A strap or a lock of hair comes from outside, so it ends near the outline.
    is_logo = inset > study.reach
    filled = (area <= (SPECK * size) ** 2) | (
        ~is_gap & ~is_skin & (is_cloth | is_logo) & (thickness < THICKEST_LOGO * size)
    )
    return filled[parts.labels] & holes


def _seen_in(study: Study, asked: Mask, region: Mask) -> Mask:
    """Mark those of the `asked` pixels whose colour is also found in the `region`."""
    from scipy.spatial import cKDTree

    seen, samples = np.zeros_like(asked), study.features[region]
    if len(samples):
        tree = cKDTree(samples[:: 1 + len(samples) // MOST_SAMPLES])
        seen[asked] = np.isfinite(tree.query(study.features[asked], [3], distance_upper_bound=SAME_COLOUR)[0][:, 0])
    return seen
