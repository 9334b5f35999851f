"""Select Garment. Clicks have become the mask before any tool runs (see `runner/selection.py`); this refines it."""

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box, Image, Mask, working_box
from ...imaging.layers import Layer
from ...matting.refinement import refine_edges
from ...models.catalogue import SAM2_TINY
from ...models.store import model_state
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from . import SelectInputs, SelectOptions


def select(inputs: SelectInputs, options: SelectOptions, context: Context) -> Result:
    photo, rough = inputs.photo, inputs.mask
    if rough is None or not rough.any():
        raise TextureshopError("Nothing is selected. Click the garment.")
    context.progress(0.0, "Refining the edges")
    # A dialog answers each click at once, so SAM's second look at the outline is left for the final run.
    is_quick = context.reduced or (context.preview and bool(options.at or options.not_at))
    model = None if is_quick else model_state(SAM2_TINY)
    coverage = _refined(photo, rough, model) if options.refine_edges else rough
    pixels = np.broadcast_to(coverage[..., None], photo.shape)
    return Result(Layer("Selection", Box.of(photo), pixels, is_data=True, kind="selection"), coverage=coverage)


@stage
def _refined(photo: Image, rough: Mask, model: str | None) -> Mask:
    """`model` is the state of SAM's file, so that a download takes effect at once; or None, to do without it."""
    frame, coverage = working_box(rough, wide=model is not None), np.zeros_like(rough)
    box = frame.slices
    coverage[box] = refine_edges(photo[box], rough[box], with_model=model is not None).coverage
    return coverage
