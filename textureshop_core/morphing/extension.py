"""Extending a texture past its borders, so that a warp which shifts or shrinks it leaves no gap.

The paper needs none of this, because all its textures are tileable.
"""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, bounded_shape, resize, smoothstep
from ..synthesis.matching import weighted_ssd

MARGIN = 0.25  # of each side: more allows larger motions, and enlarges every later step
ANALYSIS_PIXELS = 256 * 256  # the offsets are searched for at this size
BAND = 0.1  # of a side: the strip along a border that is matched further in; wider is more reliable
SEARCH_RANGE = (0.25, 0.7)  # of a side: how far in. It starts at MARGIN or more, as the margin is copied from there
BLEND_WIDTH = 0.015  # of a side: the mirror image, which always fits the border, fades into the copy over this
MAX_DRIFT = 0.07  # of a side: how far along the border the match may lie, for a tilted pattern
LOW_PASS_SIGMA = 0.12  # of a side: slower changes come from the mirror image, so uneven light leaves no step


def find_extension_offsets(values: Image) -> Array:
    """Find where the strip along each border of an (H, W, C) image appears again inside it.

    Returns:
        (4, 2): for the top, bottom, left and right border, the offset inward and along it, as shares of the sides.
    """
    small = resize(values, bounded_shape(values.shape, ANALYSIS_PIXELS))
    detail = (small - blur(small, LOW_PASS_SIGMA * max(small.shape[:2]))).sum(2, keepdims=True)
    extension_offsets = []
    for view in (detail, detail[::-1], detail.swapaxes(0, 1), detail.swapaxes(0, 1)[::-1]):
        side, length = view.shape[:2]
        band, drift = max(1, int(BAND * side)), int(MAX_DRIFT * length)
        first = min(int(np.ceil(SEARCH_RANGE[0] * side)), side - band)
        errors = weighted_ssd(
            np.ascontiguousarray(view[first : max(first, int(SEARCH_RANGE[1] * side)) + band]),
            view[:band, drift : length - drift],
            np.linspace(np.ones(length - 2 * drift), 0, band, endpoint=False),
        )
        inward, along = np.unravel_index(np.argmin(errors), errors.shape)
        extension_offsets.append(((first + inward) / side, (along - drift) / length))
    return np.array(extension_offsets)


def extend_borders(values: Image, extension_offsets: Array) -> Image:
    """Add MARGIN on every side, copied from the offsets. Unlike mirroring, this keeps a pattern's period."""
    lengths = values.shape[1::-1]
    for (start, end), length in zip((extension_offsets[:2], extension_offsets[2:]), lengths, strict=True):
        values = np.concatenate(
            [_top_margin(values, start, length), values, _top_margin(values[::-1], end, length)[::-1]]
        )
        values = values.swapaxes(0, 1)
    return np.ascontiguousarray(values)


def _top_margin(values: Image, offset: Array, length: int) -> Image:
    """Return the rows that extend an image upward."""
    side = len(values)
    margin = int(MARGIN * side)
    if not margin:
        return values[:0]
    end, drift = max(margin, round(offset[0] * side)), round(offset[1] * length)
    columns = np.pad(np.arange(values.shape[1]), abs(drift), "symmetric")[abs(drift) + drift :][: values.shape[1]]
    mirror, copy = values[:margin][::-1], values[end - margin : end].take(columns, 1)
    change = copy - mirror
    change -= blur(change, LOW_PASS_SIGMA * side)
    return mirror + smoothstep(np.arange(margin, 0, -1), 0, max(1, BLEND_WIDTH * side))[:, None, None] * change
