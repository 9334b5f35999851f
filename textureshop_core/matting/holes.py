"""The parts of a garment that a selection by colour leaves out: creases, shadows, highlights and logos."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.parts import Parts
from ..imaging.resample import blur, distance_inside, grow, slopes
from .study import LIGHTNESS_WEIGHT, Study, dot, length

SPECK = 0.012  # of the garment's size: a hole of no more than this squared is filled whatever it shows
THICKEST_LOGO = 0.07  # of the size, from a hole's middle to its edge: anything thicker is taken for a thing in front
THINNEST_HAND = 0.015  # likewise
SMALLEST_GAP = 0.03  # of the size, squared: a smaller hole in the backdrop's colour is taken for a letter or a dot
DEEPEST_GAP = 0.3  # of the size: no arm is wider, so a hole that begins farther in is no gap behind one
SAME_COLOUR = 3.0  # the colour difference within which a hole shows what is seen outside the garment
SKIN_HUES = (25.0, 75.0)  # degrees in CIELAB; brown and blond hair lie here too
SKIN_CHROMA = (9.0, 48.0)
SAME_DYE = (4.0, 0.25)  # the change of a* and b* that shade may bring: so much, plus this share of the chroma
DEEP_SHADE = 0.45  # the share of its chroma that a dye keeps in the deepest shade
WAND_RANGE = (0.01, 0.99)  # quantiles of the selection's lightness, past which a wand would have stopped
ENCLOSED = 0.3  # the least share of a shadow's outline that the selection borders
GRADUAL = 2.5  # the most colour change per pixel at which cloth turns into its own shade
THICKEST_CREASE = 0.012  # of the size
MOST_SAMPLES = 3000


def fill_holes(study: Study, selected: Mask) -> Mask:
    """Return a bool selection with the garment's own shadows and logos added, and no hand, strap or gap."""
    selected = selected | _shadows(study, selected)
    return selected | _enclosed_cloth(study, selected)


def _same_dye(study: Study, selected: Mask) -> Mask:
    """Mark the pixels that could be the selection's main colour in another light."""
    chroma = blur(study.features[..., 1:], 0.8)
    dye = np.median(chroma[selected][::7], 0)
    strength = (chroma @ dye / max(float(dye @ dye), 1e-6)).clip(DEEP_SHADE, 1.2)
    return length(chroma - strength[..., None] * dye) < SAME_DYE[0] + SAME_DYE[1] * strength * float(length(dye))


def _shadows(study: Study, selected: Mask) -> Mask:
    """Mark shade and highlights that the selection stops short of, even those that reach the garment's outline.

    Cloth that was left out on purpose is as bright as what was selected, and another thing begins with an edge.
    """
    lightness = study.features[..., 0]
    darkest, brightest = np.quantile(lightness[selected][::3], WAND_RANGE)
    parts = Parts(_same_dye(study, selected) & ~selected & study.visible, np.ones_like(selected))
    shared = parts.outline & grow(selected, 1.5)
    across, down = slopes(study.features)
    is_gradual = parts.mean(shared, np.sqrt(dot(across, across) + dot(down, down))) < GRADUAL
    is_crease = parts.highest(distance_inside(~selected)) < THICKEST_CREASE * study.size
    border = parts.total(shared) / parts.total(parts.outline).clip(1)
    is_shade = parts.mean(parts.region, (lightness < darkest) | (lightness > brightest)) > 0.6
    is_small = parts.total(parts.region) < 0.5 * study.size**2
    is_darker = parts.mean(parts.region, lightness) < darkest
    kept = is_shade & is_small & (border > ENCLOSED) & (is_gradual | (is_crease & is_darker & (border > 0.85)))
    kept &= parts.total(parts.region & _frame_edge(selected)) <= 2 * study.reach
    return kept[parts.labels] & parts.region


def _enclosed_cloth(study: Study, selected: Mask) -> Mask:
    """Mark the holes that show the garment itself, or something printed on it."""
    parts, size = Parts(~selected, np.ones_like(selected)), study.size
    is_open = parts.total(parts.region & (_frame_edge(selected) | ~study.visible)) > 0
    outside = is_open[parts.labels] & parts.region
    holes = parts.region & ~outside
    if not holes.any():
        return holes
    area, thickness = parts.total(holes), parts.highest(distance_inside(holes))
    inset = size - parts.highest(size - distance_inside(~outside).clip(0, size))
    core = holes & (distance_inside(holes) >= 0.5 * thickness[parts.labels])
    is_cloth = parts.mean(core, _same_dye(study, selected)) > 0.7
    is_skin = (parts.mean(core, _skin_coloured(study)) > 0.6) & (thickness > THINNEST_HAND * size)
    is_gap = ((parts.mean(core, _seen_in(study, core, outside & study.visible & ~grow(selected, 2))) > 0.5)
              & (area > (SMALLEST_GAP * size) ** 2) & (inset < DEEPEST_GAP * size))
    # A strap or a lock of hair comes from outside, so it ends near the outline.
    is_logo = inset > study.reach
    filled = (area <= (SPECK * size) ** 2) | (
        ~is_gap & ~is_skin & (is_cloth | is_logo) & (thickness < THICKEST_LOGO * size))
    return filled[parts.labels] & holes


def _skin_coloured(study: Study) -> Mask:
    lightness, a, b = cv2.split(study.features)
    hue, chroma = np.degrees(np.arctan2(b, a)), np.hypot(a, b)
    return ((hue > SKIN_HUES[0]) & (hue < SKIN_HUES[1]) & (chroma > SKIN_CHROMA[0]) & (chroma < SKIN_CHROMA[1])
            & (lightness > 10 * LIGHTNESS_WEIGHT))


def _seen_in(study: Study, asked: Mask, region: Mask) -> Mask:
    """Mark those of the `asked` pixels whose colour is also found in the `region`."""
    from scipy.spatial import cKDTree

    seen, samples = np.zeros_like(asked), study.features[region]
    if len(samples):
        tree = cKDTree(samples[:: 1 + len(samples) // MOST_SAMPLES])
        seen[asked] = np.isfinite(tree.query(study.features[asked], [3], distance_upper_bound=SAME_COLOUR)[0][:, 0])
    return seen


def _frame_edge(like: Array) -> Mask:
    edge = np.ones(like.shape, bool)
    edge[1:-1, 1:-1] = False
    return edge
