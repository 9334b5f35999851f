"""Working on a swatch of any size within bounded memory: reducing it, and changing it, a strip at a time."""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import resize, upsample_box, weighted_resize
from ..imaging.threads import parallel_map

STRIP_PIXELS = 1 << 19


def weighted_reduce(values: Image, weight: Mask, shape: tuple[int, ...]) -> tuple[Image, Mask]:
    """Return what `weighted_resize` does for a `shape` that is no larger, with no copy of all the (H, W, C) values."""
    if weight.size <= STRIP_PIXELS or shape[:2] == weight.shape:
        return weighted_resize(values, weight, shape)
    total = np.empty((len(weight), shape[1], values.shape[2]), np.float32)
    cover = np.empty(total.shape[:2], np.float32)

    def narrow(strip: Box) -> None:
        rows, narrowed = strip.slices[0], (strip.height, shape[1])
        cover[rows] = resize(weight[rows], narrowed)
        for channel in range(values.shape[2]):
            total[rows, :, channel] = resize(values[rows, :, channel] * weight[rows], narrowed)

    parallel_map(narrow, Box.of(weight).strips(STRIP_PIXELS))
    cover = resize(cover, shape)
    return resize(total, shape) / np.maximum(cover, 1e-12)[..., None], cover


def apply_field(
    change: Callable[[Image, Array], Image], swatch: Image, field: Array, result: Image | None = None
) -> Image:
    """Return `change(swatch, field)`, with a smaller `field` enlarged to match. It is stored in `result`, if given."""
    changed = np.empty(swatch.shape, np.float32) if result is None else result

    def apply(strip: Box) -> None:
        changed[strip.slices] = change(swatch[strip.slices], upsample_box(field, swatch.shape, strip))

    parallel_map(apply, Box.of(swatch).strips(STRIP_PIXELS))
    return changed
