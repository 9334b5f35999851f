"""The selected part of a swatch, as the tools that work on one share it."""

from dataclasses import dataclass

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box, Image, Mask
from ...toolkit.stages import stage

MAX_COPIED_PIXELS = 1 << 22  # a larger swatch is a view of its picture, which is slower to read and needs no memory


@dataclass(frozen=True)
class Swatch:
    """`colours` (linear RGB) and the bool mask `known` are cut to `bounds`, which holds all that is selected.

    The colours that are not known mean nothing.
    """

    bounds: Box
    colours: Image
    known: Mask

    @classmethod
    def of(cls, picture: Image, mask: Mask | None) -> "Swatch":
        coverage = picture[..., 3] if mask is None else picture[..., 3] * mask
        if not coverage.max() > 0:
            raise TextureshopError("The swatch is transparent wherever it is selected. Select a part that can be seen.")
        known = coverage > coverage.max() / 2
        bounds = Box.around(known)
        known, colours = known[bounds.slices], picture[bounds.slices][..., :3]
        if known.size <= MAX_COPIED_PIXELS:
            colours = np.where(known[..., None], colours, np.float32(0))
        return cls(bounds, colours, known)


crop_swatch = stage(Swatch.of)
