"""Carrying a texture on past its frame, so that one that slides or shrinks leaves no gap."""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, bounded_shape, ramp, resize
from ..synthesis.matching import mismatch

MARGIN = 0.25  # of each side
STUDY_PIXELS = 256 * 256
BAND = 0.1  # of a side: the strip along an edge whose like is sought further in
JUMPS = (0.25, 0.7)  # of a side: how far in. No less than the margin, which is copied from there
JOIN = 0.015  # of a side: over this the mirror image, which always fits, gives way to the copy
DRIFT = 0.07  # of a side: how far along, for a pattern that is tilted
TONE = 0.12  # of a side: slower changes stay the mirror image's, so that uneven light leaves no step


def find_jumps(values: Image) -> Array:
    """Return (4, 2): for the top, bottom, left and right edge, how far in and along the picture looks the same."""
    small = resize(values, bounded_shape(values.shape, STUDY_PIXELS))
    detail = (small - blur(small, TONE * max(small.shape[:2]))).sum(2, keepdims=True)
    jumps = []
    for view in (detail, detail[::-1], detail.swapaxes(0, 1), detail.swapaxes(0, 1)[::-1]):
        side, length = view.shape[:2]
        band, drift = max(1, int(BAND * side)), int(DRIFT * length)
        first = min(int(np.ceil(JUMPS[0] * side)), side - band)
        errors = mismatch(np.ascontiguousarray(view[first : max(first, int(JUMPS[1] * side)) + band]),
                          view[:band, drift : length - drift],
                          np.linspace(np.ones(length - 2 * drift), 0, band, endpoint=False))
        inward, along = np.unravel_index(np.argmin(errors), errors.shape)
        jumps.append(((first + inward) / side, (along - drift) / length))
    return np.array(jumps)


def continued(values: Image, jumps: Array) -> Image:
    """Return the picture with MARGIN added all round. A regular pattern keeps its step, which a mirror would break."""
    lengths = values.shape[1::-1]
    for (start, end), length in zip((jumps[:2], jumps[2:]), lengths, strict=True):
        values = np.concatenate([_before(values, start, length), values, _before(values[::-1], end, length)[::-1]])
        values = values.swapaxes(0, 1)
    return np.ascontiguousarray(values)


def _before(values: Image, jump: Array, length: int) -> Image:
    side = len(values)
    margin = int(MARGIN * side)
    if not margin:
        return values[:0]
    end, drift = max(margin, round(jump[0] * side)), round(jump[1] * length)
    columns = np.pad(np.arange(values.shape[1]), abs(drift), "symmetric")[abs(drift) + drift :][: values.shape[1]]
    mirror, copy = values[:margin][::-1], values[end - margin : end].take(columns, 1)
    change = copy - mirror
    change -= blur(change, TONE * side)
    return mirror + ramp(np.arange(margin, 0, -1), 0, max(1, JOIN * side))[:, None, None] * change
