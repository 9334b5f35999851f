"""The selected part of a swatch, as the tools that work on one share it."""

from dataclasses import dataclass

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box, Image, Mask
from ...toolkit.stages import stage


@dataclass(frozen=True)
class Swatch:
    """`colours` (linear RGB) and the bool mask `known` are cut to `bounds`, which holds all that is selected."""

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
        known = known[bounds.slices]
        return cls(bounds, np.where(known[..., None], picture[bounds.slices][..., :3], np.float32(0)), known)


crop_swatch = stage(Swatch.of)
