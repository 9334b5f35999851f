"""From a rough selection to the garment's matte."""

from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_linear, to_srgb
from ..imaging.resample import dilate_mask
from .alpha import MIXED, Key
from .background import Background
from .correction import Correction, correct_selection
from .dye import Dye
from .enlarging import STRIP_PIXELS, cells_of, map_pixels
from .holes import fill_holes
from .intent import deliberate
from .intruders import find_intruders
from .remnants import find_remnants
from .snapping import Outline, snap_outline
from .strands import find_strands
from .study import WHOLE, Study, signed_distance

SMALLEST_SIZE = 24  # the root of the area, in pixels, of a selection that has enough of each side to compare
LEAST_TRUST = 0.05  # below it the given coverage is kept exactly
LEAST_KEPT = 0.5  # of the selected area: a matte that keeps less has found something other than what was meant


@dataclass(frozen=True)
class RefinedEdges:
    """`coverage` is the garment's float32 alpha, and `background` what shows through it along the outline.

    The `study` and the `outline` found in it are None if the selection was left as it was.
    """

    coverage: Mask
    background: Background
    study: Study | None = None
    outline: Outline | None = None


def refine_edges(photo: Image, rough: Mask, *, with_model: bool = False) -> RefinedEdges:
    """Snap a selection to the garment, fill the holes that are cloth, and matte its outline.

    `photo` is linear RGBA and `rough` is coverage, both cut to the selection's `working_box`, wide or not. Where
    no real edge is near, and where the selection is feathered or the photo transparent, the coverage stays as given.
    `with_model` first corrects the selection by SAM, if that is installed.
    """
    rough = rough.astype(np.float32, copy=False)
    unchanged = RefinedEdges(rough, Background.empty())
    if rough.max() < WHOLE or rough.sum(dtype=np.float64) < SMALLEST_SIZE**2:
        return unchanged
    study = Study.of(photo, rough)
    selected = study.rough >= 0.5
    if not selected.any() or (selected | ~study.visible).all():
        return unchanged
    dye = Dye.of(study, selected)
    fixed = deliberate(study, dye)
    correction = correct_selection(study, selected, fixed, dye) if with_model else Correction.none(selected)
    filled = correction.garment | (fill_holes(study, correction.garment, dye) & ~(fixed | correction.other))
    if filled.all():  # the garment fills the frame
        return RefinedEdges(
            np.where(cells_of(fixed, rough.shape, Box.of(rough)), rough, np.float32(1)), Background.empty()
        )
    outline = snap_outline(study, filled, fixed, correction, dye)
    if (outline.depth > 0).sum() < LEAST_KEPT * selected.sum():
        return unchanged
    strands = find_strands(study, outline, dye)
    if correction.vouched.any():
        outline = _finished(study, outline, correction, dye, fixed, strands)
    key = Key.of(study, outline, strands, dye.is_plain)
    redrawn = (
        (outline.trust > LEAST_TRUST)
        | (outline.depth > study.reach)
        | dilate_mask(filled & ~selected, MIXED + 1)
        | (key.strands > 0)
        | correction.vouched.any()
    )
    return RefinedEdges(*_matte(photo, rough, key, outline.depth > 0, redrawn & ~fixed), study, outline)


def _finished(study: Study, outline: Outline, correction: Correction, dye: Dye, fixed: Mask, strands: Mask) -> Outline:
    """Add the scraps of cloth that the outline misses, and take out what is no cloth, except where it is `fixed`."""
    garment = outline.depth > 0
    # Among strands the key finds the cloth itself, and more softly.
    finished = garment | (find_remnants(study, outline.depth, correction) & ~dilate_mask(strands, study.reach))
    finished &= ~find_intruders(study, garment, correction, dye)
    return replace(outline, depth=signed_distance(np.where(fixed, garment, finished)))


def _matte(photo: Image, rough: Mask, key: Key, inside: Mask, redrawn: Mask) -> tuple[Mask, Background]:
    """Return the coverage and the background at the photo's size. Only the study's `redrawn` pixels change."""
    zoom = (rough.size / inside.size) ** 0.5
    coverage = rough.copy()
    for box in Box.of(rough).strips(STRIP_PIXELS):
        where = cells_of(redrawn, rough.shape, box) & (photo[box.slices][..., 3] > 0)
        np.copyto(coverage[box.slices], cells_of(inside, rough.shape, box), where=where)
    fields = np.dstack([key.garment, key.background, key.depth, key.sureness, key.strands, key.feather, key.density])

    def unmix(box: Box, at: tuple[Array, ...], values: Array) -> Background:
        seen = photo[box.slices][at][:, :3]
        shown = to_srgb(seen.clip(0, 1))
        alpha, behind = Key(values[:, :3], values[:, 3:6], *values[:, 6:].T).unmixed(shown, zoom)
        coverage[box.slices][at] = alpha
        colour = seen + (to_linear(behind) - to_linear(shown))  # keeps what lies beyond sRGB
        return Background.at(at, colour, np.zeros_like(alpha)).moved(box.x, box.y)

    return coverage, Background.joined(map_pixels(unmix, redrawn & key.unknown, fields, photo))
