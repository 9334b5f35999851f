"""Pixbufs from raw bytes, and painting on them: GIMP's Python may have no cairo."""

from __future__ import annotations

import math
from functools import lru_cache

from gi.repository import GdkPixbuf, GLib

from ..geometry import Rect


def pixbuf_of(data: bytes, width: int, height: int) -> GdkPixbuf.Pixbuf:
    """Wrap 8-bit RGB or RGBA."""
    channels = len(data) // (width * height)
    return GdkPixbuf.Pixbuf.new_from_bytes(
        GLib.Bytes.new(data), GdkPixbuf.Colorspace.RGB, channels == 4, 8, width, height, width * channels
    )


def paint_scaled(target: GdkPixbuf.Pixbuf, picture: GdkPixbuf.Pixbuf, place: Rect) -> None:
    """Paint a picture, stretched over `place`. Only the part that lies on the target is computed."""
    part = place.within(Rect(0, 0, target.get_width(), target.get_height()))
    if not part.empty:
        scales = place.width / picture.get_width(), place.height / picture.get_height()
        method = GdkPixbuf.InterpType.NEAREST if scales == (1, 1) else GdkPixbuf.InterpType.BILINEAR
        picture.composite(target, *part, place.x, place.y, *scales, method, 255)


def paint_line(
    target: GdkPixbuf.Pixbuf,
    start: tuple[float, float],
    end: tuple[float, float],
    colour: tuple[int, int, int],
    radius: int,
) -> None:
    dab, count = _disc(colour, radius), 1 + int(2 * math.dist(start, end) / radius)
    for step in range(count + 1):
        x, y = (round(a + (b - a) * step / count) - radius for a, b in zip(start, end, strict=True))
        paint_scaled(target, dab, Rect(x, y, dab.get_width(), dab.get_height()))


@lru_cache(4)
def _disc(colour: tuple[int, int, int], radius: int) -> GdkPixbuf.Pixbuf:
    offsets = range(-radius, radius + 1)
    pixels = (bytes([*colour, 255 * (math.hypot(x, y) <= radius)]) for y in offsets for x in offsets)
    return pixbuf_of(b"".join(pixels), len(offsets), len(offsets))
