"""What Retexture's dialog shows while the garment is first analysed."""

from ...imaging.layers import Layer
from ...toolkit.job import Context
from ..shared.draft import flat_fabric
from . import RetextureInputs, RetextureOptions

WEAVE_BLUR = 0.005  # of the garment's size: hides the old weave, and keeps the folds


def draft(inputs: RetextureInputs, options: RetextureOptions, context: Context) -> Layer | None:
    return flat_fabric(
        inputs.photo,
        inputs.mask,
        inputs.texture,
        scale=options.scale,
        angle=options.angle,
        offset=options.offset,
        shading=options.shading,
        blur=WEAVE_BLUR,
        placement=options.placement,
        reduction=context.reduction,
    )
