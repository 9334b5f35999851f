"""Tells a guide layer, a few strokes on a clear layer, from a photo."""

from __future__ import annotations

from collections import Counter
from itertools import compress

from gi.repository import Gimp

from .pixels import bounds_of, read_bands

MOST_COVERED = 0.15  # of the layer: a higher limit would catch broader strokes, and take flat artwork for a guide
FAINTEST = 32  # of 255: the alpha below which a soft brush's colour is unreliable
PAINTS, PAINTED_SHARE = 4, 0.9  # so few exact colours fill this much of a guide, and of no photo however small


def is_guide(layer: Gimp.Layer) -> bool:
    """Tell whether a layer is mostly clear, with a few flat colours on it."""
    if layer.is_group() or not layer.has_alpha():
        return False
    bounds, is_painted = bounds_of(layer), bytes(alpha >= FAINTEST for alpha in range(256))
    colours: Counter[int] = Counter()
    covered = 0
    for band in map(bytearray, read_bands(layer, bounds, "R'G'B'A u8")):
        painted = band[3::4].translate(is_painted)
        covered += painted.count(1)
        if covered > MOST_COVERED * bounds.width * bounds.height:
            return False
        if 1 in painted:
            band[3::4] = bytes(len(painted))
            colours.update(compress(memoryview(band).cast("I"), painted))
    return sum(count for _, count in colours.most_common(PAINTS)) >= PAINTED_SHARE * covered
