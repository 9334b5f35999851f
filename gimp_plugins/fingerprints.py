"""Digests that tell whether a layer, a channel or a path has changed. They are the same after saving and loading."""

from __future__ import annotations

import hashlib
from array import array
from collections.abc import Iterable

from gi.repository import Babl, Gimp

from .geometry import Rect
from .pixels import bounds_of, read_bands

DIGEST_BYTES = 16


def of_pixels(drawable: Gimp.Drawable, area: Rect | None = None) -> str:
    """Digest a drawable's stored values, or those in an area of the canvas. Its mask and filters do not count."""
    area = area or bounds_of(drawable)
    return f"{area.width}x{area.height} {_digest(read_bands(drawable, area, Babl.get_name(drawable.get_format())))}"


def of_photo(photo: Gimp.Layer) -> str:
    """Digest a photo's size and one row: enough to notice that it was cropped, scaled, turned or flipped."""
    bounds = bounds_of(photo)
    return f"{bounds.height} {of_pixels(photo, bounds._replace(y=bounds.y + bounds.height // 3, height=1))}"


def of_item(item: Gimp.Item) -> str:
    """Digest a channel's values, or a path's points in the single precision that an XCF file gives them."""
    if not item.is_path():
        return of_pixels(item)
    strokes = (item.stroke_get_points(stroke) for stroke in item.get_strokes())
    return _digest(array("f", [len(numbers), closed, *numbers]).tobytes() for _, numbers, closed in strokes)


def _digest(chunks: Iterable[bytes]) -> str:
    digest = hashlib.blake2b(digest_size=DIGEST_BYTES)
    for chunk in chunks:
        digest.update(chunk)
    return digest.hexdigest()
