"""A request's inputs as the arrays that tools take, at full size or reduced for a preview."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..imaging import colour
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import as_rgba
from ..imaging.files import read_picture
from ..imaging.mask_levels import restore_levels
from ..imaging.picture import Picture, plain_colour
from ..imaging.resample import bounded_shape, resize, weighted_resize
from ..runner.sources import read_lattice_source
from ..runner.weights import read_painted_weight
from .exchange import TYPES, Exchange
from .protocol import Message
from .stored_inputs import kept_mask, kept_swatch, restore_selection

Shape = tuple[int, int]

REMOVE_COLOUR, KEEP_COLOUR = (1.0, 0.0, 0.0, 1.0), (0.0, 1.0, 0.0, 1.0)
THINNEST_RADIUS = 0.71  # half a pixel's diagonal: a stroke stays unbroken in a reduced preview


def load(kind: str, entry: Message, exchange: Exchange, full: Shape, shape: Shape) -> Any:
    """Return an input of this declared kind. Those lined up with the photo, whose shape is `full`, come at `shape`."""
    if kind == "lattice":
        x, y, width, height = entry["photo"]
        marks = read_lattice_source(entry.get("document") or Path(entry["path"]), (height, width))
        return marks.placed(x, y, np.divide(shape, full)[::-1])
    if kind == "points":
        return (np.reshape(entry["points"], (-1, 2)) + 0.5) * np.divide(shape, full)[::-1] - 0.5
    if entry["kind"] == "strokes":
        from ..surface.guide import draw_guide

        scale = np.divide(shape, full)[::-1]
        return draw_guide([((points * scale).tolist(), closed) for points, closed in entry["strokes"]], shape)
    if entry["kind"] == "brush":
        return _draw_brush(entry["strokes"], full, shape)
    if entry["kind"] == "file":
        return read_picture(entry["path"]).linear()
    if entry["kind"] == "kept":
        if kind == "mask":
            return resize(_restored_mask(entry, exchange, full), shape)
        return kept_swatch(exchange.path(entry["file"]))
    if entry["kind"] == "colour":
        return plain_colour(entry["colour"]).linear()
    if entry["kind"] == "sample":
        from ..samples import plaid

        return Picture(plaid()).linear()

    values = exchange.read(entry)
    if kind == "mask":
        grey = values[..., 0]
        if grey.dtype.kind == "f":
            grey.clip(0, 1, out=grey)
        if made := entry.get("made_from"):
            mask = colour.to_unit(grey)
            restore_selection(exchange.path(made["file"]), mask, Box(*made["box"]))
        else:  # a selection may have been made from a mask's file, with all its faults, which averaging would disguise
            mask = restore_levels(_roughly_reduced(grey, shape, averaged=False))[0]
        return resize(mask, shape)
    if kind == "texture" or shape == full:
        return _decoded(values, entry["encoding"])
    if kind == "guide":
        return _reduced_guide(_decoded(values, entry["encoding"]), shape)
    return reduced(_decoded(_roughly_reduced(values, shape), entry["encoding"]), shape)


def load_srgb(entry: Message, exchange: Exchange) -> Array:
    values = exchange.read(entry)
    return np.dstack([colour.to_srgb(values[..., :3]), values[..., 3]]) if entry["encoding"] == "linear" else values


def load_weight(entry: Message, exchange: Exchange, most_pixels: float) -> Mask:
    """Return a painted layer or a layer mask. An entry with no file stands for the mask of a layer that has none."""
    shape = bounded_shape(entry["shape"], most_pixels)
    if "file" not in entry:
        return np.ones(shape, np.float32)
    values = _roughly_reduced(load_srgb(entry, exchange), shape)  # a grey weighs what it seems to, at any precision
    return resize(read_painted_weight(Picture(np.atleast_3d(values))), shape)


def stored_type(entries: list[Message]) -> np.dtype:
    """Return the type of sRGB values that holds any of these pictures."""
    types = (np.dtype(TYPES[entry["type"]]) for entry in entries)
    return max(types, key=lambda dtype: dtype.itemsize)


def modified(entry: Message) -> int | None:
    """Return when the user's file last changed, if the entry names one. Other entries change with their pictures."""
    with suppress(OSError, ValueError):  # reading it will say what is wrong
        return Path(entry["path"]).stat().st_mtime_ns if entry["kind"] == "file" else None
    return None


def reduced(image: Image, shape: Shape) -> Image:
    """Shrink straight-alpha RGBA without reading the colours that transparent pixels hide."""
    if image.shape[:2] == shape:
        return image
    if image[..., 3].min() == 1:
        return resize(image, shape)
    return np.dstack(weighted_resize(image[..., :3], np.ascontiguousarray(image[..., 3]), shape))


def _restored_mask(entry: Message, exchange: Exchange, full: Shape) -> Mask:
    """Return the mask that a result was made with, in its `box`, with what the user has `painted` since.

    An entry with no file stands for a result that was made with no mask.
    """
    mask, box = np.zeros(full, np.float32), Box(*entry.get("box", (0, 0, *full[::-1])))
    if entry["file"]:
        _paste(resize(kept_mask(exchange.path(entry["file"])), (box.height, box.width)), box, mask)
    else:
        mask[:] = 1
    if painted := entry.get("painted"):
        values, flags = exchange.read(painted["values"]), exchange.read(painted["flags"])
        _paste(values.clip(0, 1), Box(*painted["box"]), mask, flags > 0)
    return mask


def _paste(values: Mask, box: Box, mask: Mask, where: Mask | None = None) -> None:
    """Copy values that lie at `box` into a mask, as far as they overlap it."""
    shared = box.within(Box.of(mask))
    part = shared.moved(-box.x, -box.y).slices
    np.copyto(mask[shared.slices], values[part], where=True if where is None else where[part])


def _draw_brush(strokes: list[Message], full: Shape, shape: Shape) -> Image:
    """Paint strokes of a round brush as a guide picture. Their points count from the corner of the first pixel."""
    guide, scale = np.zeros((*shape, 4), np.float32), np.divide(shape, full)[::-1]
    for stroke in strokes:
        points = np.reshape(stroke["points"], (-1, 2)) * scale - 0.5
        radius = max(stroke["radius"] * scale.mean(), THINNEST_RADIUS)
        for start, end in zip(points, [*points[1:], *points[-1:]], strict=True):
            _draw_segment(guide, start, end, radius, REMOVE_COLOUR if stroke["removes"] else KEEP_COLOUR)
    return guide


def _draw_segment(guide: Image, start: Array, end: Array, radius: float, paint: tuple[float, ...]) -> None:
    """Paint the pixels whose centres lie within `radius` of a line segment."""
    left, top = np.floor(np.minimum(start, end) - radius).astype(int).tolist()
    right, bottom = np.ceil(np.maximum(start, end) + radius).astype(int).tolist()
    box = Box(left, top, right - left + 1, bottom - top + 1).within(Box.of(guide))
    x = np.arange(box.x, box.x + box.width) - start[0]
    y = np.arange(box.y, box.y + box.height)[:, None] - start[1]
    dx, dy = end - start
    along = ((x * dx + y * dy) / (dx * dx + dy * dy or 1)).clip(0, 1)
    guide[box.slices][np.hypot(x - along * dx, y - along * dy) <= radius] = paint


def _decoded(values: Array, encoding: str) -> Image:
    return Picture(values).linear() if encoding == "srgb" else values


def _roughly_reduced(values: Array, shape: Shape, *, averaged: bool = True) -> Array:
    """Come near `shape` before decoding, which on a large photo would take longer than the preview itself."""
    step = min(values.shape[0] // shape[0], values.shape[1] // shape[1]) // 2
    if step < 2:
        return values
    if averaged and values.shape[2] == 4:  # a plain average would mix in hidden colours
        averaged = bool((values[..., 3] == values[0, 0, 3]).all())
    method = cv2.INTER_AREA if averaged else cv2.INTER_NEAREST_EXACT
    return cv2.resize(values, (values.shape[1] // step, values.shape[0] // step), interpolation=method)


def _reduced_guide(guide: Image, shape: Shape) -> Image:
    """Thicken the strokes first, or thin ones would fade away."""
    on_white = 1 - guide[..., 3:] * (1 - guide[..., :3])
    width = math.ceil(2 * guide.shape[0] / shape[0])
    return as_rgba(resize(cv2.erode(on_white, np.ones((width, width), np.uint8)), shape))
