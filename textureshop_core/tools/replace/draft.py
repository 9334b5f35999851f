"""What Replace Pattern's dialog shows while the old pattern is first analysed."""

from ...imaging.layers import Layer
from ...toolkit.job import Context
from ..shared.draft import flat_fabric
from . import ReplaceInputs, ReplaceOptions

PATTERN_BLUR = 0.05  # of the selection's size: hides most old patterns, and keeps only the broad light


def draft(inputs: ReplaceInputs, options: ReplaceOptions, context: Context) -> Layer | None:
    return flat_fabric(
        inputs.photo,
        inputs.mask,
        inputs.texture,
        scale=options.scale,
        angle=options.angle,
        offset=options.offset,
        shading=options.shading,
        blur=PATTERN_BLUR,
    )
