"""Removing a blemish that the user has selected or painted."""

import numpy as np

from ...dominant.blemishes import is_blemish
from ...dominant.neighbourhood import find_spots
from ...dominant.overlay import OUTLINE_WIDTH
from ...dominant.retouching import Retoucher
from ...errors import TextureshopError
from ...imaging.arrays import Box, Image, Mask
from ...synthesis.illumination import estimate_illumination, remove_illumination
from ...synthesis.lattice import find_swatch_lattice
from ...toolkit.job import Context
from ...toolkit.stages import stage
from . import CleanInputs, CleanOptions
from .marks import Cleaning, find_dabs, read_hints, with_alpha

FAINTLY_SELECTED = 0.1  # of the mask's peak: a blemish goes whole, with most of its selection's feathered edge
DOUBTFUL_AREA = 0.1  # of the picture: a smaller selection that is taken for texture may have been meant as a blemish

TAKEN_AS_BLEMISH = (
    "The selection holds something unlike the cloth around it, so it was removed whole. "
    'To clean within it instead, set "Selection is" to texture.'
)
TAKEN_AS_TEXTURE = (
    'The selection was taken as the cloth to use. To remove it whole instead, set "Selection is" to blemish.'
)
NO_BLEMISH = 'No blemish is marked. Select it or paint it red, or set "Selection is" to auto.'


@stage
def _visible_and_selected(picture: Image, mask: Mask | None) -> tuple[Mask, Mask]:
    """Return two bool masks (H, W). A selection of all that is visible counts as none."""
    alpha = np.ascontiguousarray(picture[..., 3])
    visible = alpha > alpha.max() / 2
    if mask is None:
        return visible, np.zeros_like(visible)
    selected = visible & (mask > FAINTLY_SELECTED * mask.max())
    return visible, np.zeros_like(visible) if np.array_equal(selected, visible) else selected


@stage
def judge_selection(picture: Image, mask: Mask) -> tuple[str, tuple[str, ...]]:
    """Return what a selection is, as a choice of `selection_is`, and the notes that say so."""
    visible, selected = _visible_and_selected(picture, mask)
    if not 0 < np.count_nonzero(selected) < DOUBTFUL_AREA * np.count_nonzero(visible):
        return "texture", ()
    if is_blemish(picture, selected, visible):
        return "blemish", (TAKEN_AS_BLEMISH,)
    return "texture", (TAKEN_AS_TEXTURE,)


def remove_blemish(inputs: CleanInputs, options: CleanOptions, context: Context) -> Cleaning:
    """Remove what is selected or painted red, and look for nothing else. Only its neighbourhood is read."""
    picture, frame = inputs.swatch, Box.of(inputs.swatch)
    visible, selected = _visible_and_selected(picture, inputs.mask)
    hints = read_hints(frame, inputs.hints)
    retoucher = _retoucher(picture, visible)
    removed = selected
    if hints.reject.any():
        things = retoucher.segment_under_dabs(find_dabs(hints, visible), context.between(0.1, 0.5))
        removed = removed | things | (hints.reject & visible)
    notes = () if removed.any() else (NO_BLEMISH,)
    if notes and not context.preview:
        raise TextureshopError(NO_BLEMISH)
    shown = Box.around(removed | hints.keep).grown(OUTLINE_WIDTH).within(frame)
    box = frame if options.even_light else shown
    removed = removed & ~hints.keep
    pixels = with_alpha(picture[box.slices], visible[box.slices])
    retoucher.heal(pixels, box, find_spots(removed), removed, options.seed, context.between(0.5, 0.95))
    if options.even_light and visible.any():
        repeat = find_swatch_lattice(pixels, visible)
        light = estimate_illumination(pixels, visible, None if repeat is None else repeat.basis)
        remove_illumination(pixels[..., :3], light, pixels[..., :3])
    return Cleaning(box, pixels, frame, visible, removed, hints, notes=notes)


_retoucher = stage(Retoucher)
