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
TONE = 0.06  # of a side: slower changes stay the mirror image's, so that uneven light leaves no step


def find_jumps(values: Image) -> Array:
    """Return, for the top, bottom, left and right edge, how far in the picture looks most as it does there."""
    small = resize(values, bounded_shape(values.shape, STUDY_PIXELS))
    detail = (small - blur(small, TONE * max(small.shape[:2]))).sum(2)
    jumps = []
    for view in (detail, detail[::-1], detail.T, detail.T[::-1]):
        side = len(view)
        band = max(1, int(BAND * side))
        nearness = np.linspace(np.ones(view.shape[1]), 0, band, endpoint=False)
        first = min(int(np.ceil(JUMPS[0] * side)), side - band)
        rest = np.ascontiguousarray(view[first : max(first, int(JUMPS[1] * side)) + band, :, None])
        jumps.append((first + int(np.argmin(mismatch(rest, view[:band, :, None], nearness)))) / side)
    return np.array(jumps)


def continued(values: Image, jumps: Array) -> Image:
    """Return the picture with MARGIN added all round. A regular pattern keeps its step, which a mirror would break."""
    for start, end in (jumps[:2], jumps[2:]):
        values = np.concatenate([_before(values, start), values, _before(values[::-1], end)[::-1]]).swapaxes(0, 1)
    return np.ascontiguousarray(values)


def _before(values: Image, jump: float) -> Image:
    side = len(values)
    margin = int(MARGIN * side)
    if not margin:
        return values[:0]
    end = max(margin, round(jump * side))
    mirror, copy = values[:margin][::-1], values[end - margin : end]
    change = copy - mirror
    change -= blur(change, TONE * side)
    return mirror + ramp(np.arange(margin, 0, -1), 0, max(1, JOIN * side))[:, None, None] * change
