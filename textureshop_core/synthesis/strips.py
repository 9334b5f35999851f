"""Changing a swatch of any size a strip at a time, which bounds the memory."""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.resample import upsample_box
from ..imaging.threads import parallel_map

STRIP_PIXELS = 1 << 19


def apply_field(
    change: Callable[[Image, Array], Image], swatch: Image, field: Array, result: Image | None = None
) -> Image:
    """Return `change(swatch, field)`, with a smaller `field` enlarged to match. It is stored in `result`, if given."""
    changed = np.empty(swatch.shape, np.float32) if result is None else result

    def apply(strip: Box) -> None:
        changed[strip.slices] = change(swatch[strip.slices], upsample_box(field, swatch.shape, strip))

    parallel_map(apply, Box.of(swatch).strips(STRIP_PIXELS))
    return changed
