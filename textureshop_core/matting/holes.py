"""The parts of a garment that a selection by colour leaves out: creases, shadows, highlights and logos."""

import numpy as np

from ..imaging.arrays import Mask
from ..imaging.parts import Parts
from ..imaging.resample import distance_inside, grow, slopes
from .dye import Dye, skin_coloured
from .study import Study, dot, frame_edge

SPECK = 0.012  # of the garment's size: a hole of no more than this squared is filled whatever it shows
THICKEST_LOGO = 0.07  # of the size, from a hole's middle to its edge: anything thicker is taken for a thing in front
THINNEST_HAND = 0.015  # likewise
SMALLEST_GAP = 0.03  # of the size, squared: a smaller hole in the backdrop's colour is taken for a letter or a dot
DEEPEST_GAP = 0.3  # of the size: no arm is wider, so a hole that begins farther in is no gap behind one
SAME_COLOUR = 3.0  # the colour difference within which a hole shows what is seen outside the garment
WAND_RANGE = (0.01, 0.99)  # quantiles of the selection's lightness, past which a wand would have stopped
DIM = 0.1  # the quantile below which cloth lies in shade
LARGEST_SHADOW = 0.4  # of the selection's area
LONGEST_CONTACT = 0.15  # of the size: what runs farther along the frame's edge goes on beyond it
MOSTLY = 0.6  # the share of a part's pixels that decides what it is
CREASE_ENCLOSED = 0.85  # the least share of a crease's outline that the selection borders
ENCLOSED = 0.3  # the least share of a shadow's outline that the selection borders
GRADUAL = 2.5  # the most colour change per pixel at which cloth turns into its own shade
THICKEST_CREASE = 0.012  # of the size
MOST_SAMPLES = 3000


def fill_holes(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Return a bool selection with the garment's own shadows and logos added, and no hand, strap or gap."""
    selected = selected | _shadows(study, selected, dye)
    return selected | _enclosed_cloth(study, selected, dye)


def _shadows(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Mark shade and highlights that the selection stops short of, even those that reach the garment's outline.

    Cloth that was left out on purpose is as bright as what was selected, and another thing begins with an edge.
    """
    lightness = study.features[..., 0]
    darkest, brightest = np.quantile(lightness[selected][::3], WAND_RANGE)
    parts = Parts(dye.matches & ~selected & study.visible, np.ones_like(selected))
    shared = parts.outline & grow(selected, 1.5)
    across, down = slopes(study.features)
    is_gradual = parts.mean(shared, np.sqrt(dot(across, across) + dot(down, down))) < GRADUAL
    is_crease = parts.highest(distance_inside(~selected)) < THICKEST_CREASE * study.size
    border = parts.total(shared) / parts.total(parts.outline).clip(1)
    is_shade = parts.mean(parts.region, (lightness < darkest) | (lightness > brightest)) > MOSTLY
    is_small = parts.total(parts.region) < LARGEST_SHADOW * study.size**2
    is_darker = parts.mean(parts.region, lightness) < darkest
    is_crease &= is_darker & (border > CREASE_ENCLOSED)
    kept = is_shade & is_small & (border > ENCLOSED) & (is_gradual | is_crease)
    if dye.is_distinctive:  # nothing else near has this hue, so less is asked
        is_dim = parts.mean(parts.region, lightness < np.quantile(lightness[selected][::3], DIM)) > MOSTLY
        kept |= is_dim & is_small & is_gradual & (border > ENCLOSED / 3)
    kept &= parts.total(parts.region & frame_edge(selected)) < LONGEST_CONTACT * study.size
    return kept[parts.labels] & parts.region


def _enclosed_cloth(study: Study, selected: Mask, dye: Dye) -> Mask:
    """Mark the holes that show the garment itself, or something printed on it."""
    parts, size = Parts(~selected, np.ones_like(selected)), study.size
    is_open = parts.total(parts.region & (frame_edge(selected) | ~study.visible)) > 0
    outside = is_open[parts.labels] & parts.region
    holes = parts.region & ~outside
    if not holes.any():
        return holes
    area, thickness = parts.total(holes), parts.highest(distance_inside(holes))
    inset = size - parts.highest(size - distance_inside(~outside).clip(0, size))
    core = holes & (distance_inside(holes) >= 0.5 * thickness[parts.labels])
    is_cloth = parts.mean(core, dye.matches) > MOSTLY
    is_skin = (parts.mean(core, skin_coloured(study.features)) > MOSTLY) & (thickness > THINNEST_HAND * size)
    is_gap = ((parts.mean(core, _seen_in(study, core, outside & study.visible & ~grow(selected, 2))) > MOSTLY)
              & (area > (SMALLEST_GAP * size) ** 2) & (inset < DEEPEST_GAP * size))
    # A strap or a lock of hair comes from outside, so it ends near the outline.
    is_logo = inset > study.reach
    filled = (area <= (SPECK * size) ** 2) | (
        ~is_gap & ~is_skin & (is_cloth | is_logo) & (thickness < THICKEST_LOGO * size))
    return filled[parts.labels] & holes


def _seen_in(study: Study, asked: Mask, region: Mask) -> Mask:
    """Mark those of the `asked` pixels whose colour is also found in the `region`."""
    from scipy.spatial import cKDTree

    seen, samples = np.zeros_like(asked), study.features[region]
    if len(samples):
        tree = cKDTree(samples[:: 1 + len(samples) // MOST_SAMPLES])
        seen[asked] = np.isfinite(tree.query(study.features[asked], [3], distance_upper_bound=SAME_COLOUR)[0][:, 0])
    return seen
