"""Pixbufs from raw bytes."""

from __future__ import annotations

from gi.repository import GdkPixbuf, GLib


def pixbuf_of(data: bytes, width: int, height: int) -> GdkPixbuf.Pixbuf:
    """Wrap 8-bit RGB or RGBA."""
    channels = len(data) // (width * height)
    return GdkPixbuf.Pixbuf.new_from_bytes(
        GLib.Bytes.new(data), GdkPixbuf.Colorspace.RGB, channels == 4, 8, width, height, width * channels
    )
