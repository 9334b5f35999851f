"""Moving pixels between GIMP's drawables and the worker's files."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gi.repository import Babl, Gegl, Gimp

from .geometry import Rect
from .protocol import Message

BAND_ROWS = 256  # whole tiles, and a few megabytes at a time however large the layer is
LINEAR = "RGBA float"  # without a space of its own, babl means sRGB primaries
COVERAGE = "Y float"


def bounds_of(drawable: Gimp.Drawable) -> Rect:
    """Return where a drawable lies on the canvas."""
    _, x, y = drawable.get_offsets()
    return Rect(x, y, drawable.get_width(), drawable.get_height())


def canvas_of(image: Gimp.Image) -> Rect:
    return Rect(0, 0, image.get_width(), image.get_height())


def is_masked(layer: Gimp.Layer) -> bool:
    return bool(layer.get_mask() and layer.get_apply_mask())


def export_colour(drawable: Gimp.Drawable, area: Rect, path: Path, *, masked: bool = True) -> Message:
    """Write what a drawable shows in an area of the canvas. Beyond its edges it is transparent."""
    with _as_shown(drawable, masked) as shown:
        model, _, depth = Babl.format_get_encoding(shown.get_format()).partition(" ")  # a palette has no depth
        plain_srgb = Babl.get_name(shown.get_format()) == f"{model} {depth}" and "'" in model
        if plain_srgb and depth in ("u8", "u16"):
            # The core decodes these itself, exactly as it does a file, and they are a fraction of the size.
            return _export(shown, area, path, f"R'G'B'A {depth}", 4, "srgb")
        return _export(shown, area, path, LINEAR, 4, "linear")


def export_data(drawable: Gimp.Drawable, area: Rect, path: Path) -> Message:
    with _as_shown(drawable) as shown:
        return _export(shown, area, path, stored_format(shown), 4, "raw")


def export_coverage(drawable: Gimp.Drawable, area: Rect, path: Path) -> Message:
    """Write a selection or a mask, or a layer's alpha."""
    if drawable.is_layer():
        with _as_shown(drawable) as shown:
            return _export(shown, area, path, "A float", 1, "raw")
    stored = Babl.format_get_encoding(drawable.get_format())
    return _export(drawable, area, path, stored if stored in ("Y u8", "Y u16") else COVERAGE, 1, "raw")


def export_pattern(pattern: Gimp.Pattern, path: Path) -> Message:
    buffer = pattern.get_buffer(0, 0, Babl.format("R'G'B'A u8"))
    extent = buffer.get_extent()
    return _export_buffer(buffer, Rect(0, 0, extent.width, extent.height), path, "R'G'B'A u8", 4, "srgb")


def fill(drawable: Gimp.Drawable, path: Path, layout: str, area: Rect | None = None) -> None:
    """Fill a new layer, layer mask or channel, or an `area` of it, from a file in a babl format."""
    whole = area or Rect(0, 0, drawable.get_width(), drawable.get_height())
    with path.open("rb") as file:
        _fill(drawable, file, path.stat().st_size, layout, whole)


def write(drawable: Gimp.Drawable, data: bytes, layout: str) -> None:
    """Fill a new layer, layer mask or channel from values in a babl format."""
    whole = Rect(0, 0, drawable.get_width(), drawable.get_height())
    _fill(drawable, io.BytesIO(data), len(data), layout, whole)


def read_bands(drawable: Gimp.Drawable, area: Rect, layout: str) -> Iterator[bytes]:
    """Yield a drawable's own values in an area of the canvas, some rows at a time, in a babl format."""
    origin, buffer = bounds_of(drawable), drawable.get_buffer()
    for band in area.moved(-origin.x, -origin.y).bands(BAND_ROWS):
        yield buffer.get(Gegl.Rectangle.new(*band), 1.0, layout, Gegl.AbyssPolicy.NONE)


def stored_format(drawable: Gimp.Drawable) -> str:
    """Name the float RGBA format that has a drawable's own curve and primaries, so that no value is converted."""
    stored = drawable.get_format()
    encoding = Babl.format_get_encoding(stored)
    curve = "'" if "'" in encoding or drawable.is_indexed() else "~" if "~" in encoding else ""
    return str(Babl.get_name(Babl.format_with_space(f"R{curve}G{curve}B{curve}A float", stored)))


def _fill(drawable: Gimp.Drawable, file: BinaryIO, length: int, layout: str, area: Rect) -> None:
    buffer, row_bytes = drawable.get_buffer(), length // area.height
    for band in area.bands(BAND_ROWS):
        buffer.set(Gegl.Rectangle.new(*band), layout, file.read(band.height * row_bytes))
    buffer.flush()
    drawable.update(*area)


def _export(drawable: Gimp.Drawable, area: Rect, path: Path, layout: str, channels: int, encoding: str) -> Message:
    origin = bounds_of(drawable)
    return _export_buffer(drawable.get_buffer(), area.moved(-origin.x, -origin.y), path, layout, channels, encoding)


def _export_buffer(buffer: Gegl.Buffer, area: Rect, path: Path, layout: str, channels: int, encoding: str) -> Message:
    with path.open("wb") as file:
        for band in area.bands(BAND_ROWS):
            file.write(buffer.get(Gegl.Rectangle.new(*band), 1.0, layout, Gegl.AbyssPolicy.NONE))
    return {
        "kind": "pixels",
        "file": path.name,
        "shape": [area.height, area.width, channels],
        "type": layout.split()[1].split("-")[0],
        "encoding": encoding,
    }


@contextmanager
def _as_shown(drawable: Gimp.Drawable, masked: bool = True) -> Iterator[Gimp.Drawable]:
    """Yield a drawable whose pixels include its live filters and mask, which its own buffer leaves out."""
    masked = masked and drawable.is_layer() and is_masked(drawable)
    if not drawable.is_layer() or not (drawable.is_group() or drawable.get_filters() or masked):
        yield drawable
        return
    scratch = drawable.get_image().duplicate()  # shares tiles, and keeps the user's undo history clear
    try:
        scratch.undo_disable()
        Gimp.Selection.none(scratch)
        _isolate(scratch, _twin(scratch, drawable), masked)
        yield scratch.merge_visible_layers(Gimp.MergeType.EXPAND_AS_NECESSARY)
    finally:
        scratch.delete()


def _twin(duplicate: Gimp.Image, layer: Gimp.Layer) -> Gimp.Layer:
    """Find a layer in a duplicate of its image, by position: the duplicate's tattoos are new."""
    parent = layer.get_parent()
    siblings = _twin(duplicate, parent).get_children() if parent else duplicate.get_layers()
    return siblings[layer.get_image().get_item_position(layer)]


def _isolate(image: Gimp.Image, layer: Gimp.Layer, masked: bool) -> None:
    """Leave only this layer in the image, at full strength, with the groups around it adding nothing."""
    item = layer
    while item:
        item.set_lock_visibility(False)
        item.set_visible(True)
        item.set_opacity(100)
        item.set_mode(Gimp.LayerMode.NORMAL)
        if item.get_mask():
            item.set_show_mask(False)
            item.set_apply_mask(item == layer and masked)
        for effect in item.get_filters() if item != layer else ():
            effect.delete()
        parent = item.get_parent()
        for sibling in parent.get_children() if parent else image.get_layers():
            if sibling != item:
                image.remove_layer(sibling)
        item = parent
