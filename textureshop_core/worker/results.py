"""The reply to a final request: the layers, and what their result keeps of its inputs."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..imaging import colour
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import Layer
from ..imaging.resample import bounded_shape
from ..progress import Progress
from ..runner.outputs import in_colour
from ..toolkit.declaration import frame_milliseconds
from ..toolkit.job import Result
from . import pictures, stored_inputs
from .exchange import Exchange
from .inputs import LoadedInputs
from .protocol import Message
from .stored_inputs import Departures

KEPT_PIXELS = 1100 * 1000  # a larger swatch is kept reduced, so that it adds only megabytes to the XCF


def result_reply(given: LoadedInputs, result: Result, exchange: Exchange, progress: Progress) -> Message:
    if result.volume is not None:
        slices = [(f"Slice {number}", values) for number, values in enumerate(result.volume, 1)]
        return _stack(iter(slices[::-1]), exchange)
    if result.frames:
        return _stack(_frames(given, result, progress), exchange)
    main, photo = result.layer, None if result.canvas else given.photo
    is_masked = given.tool.result == "masked"
    departures = Departures(given.mask, main.box) if is_masked and given.mask is not None else None
    return {
        "layer": _layer(main, photo, exchange, departures),
        "extra_layers": {name: _layer(layer, photo, exchange) for name, layer in result.extra_layers.items()},
        "needs_colour": any(layer.is_data and in_colour(layer) for layer in (main, *result.extra_layers.values())),
        "canvas": result.canvas and list(result.canvas[::-1]),
        "kept": _kept(given, departures, exchange),
        "lattice": given.lattice(result),
    }


def plain_layer(name: str, values: Array, exchange: Exchange) -> Message:
    """Describe a layer of sRGB values, which GIMP takes as they are: integers are a fraction of the size."""
    depth = {1: "u8", 2: "u16", 4: "float"}[values.dtype.itemsize]
    return {
        "name": name,
        "box": list(Box.of(values)),
        "mode": "normal",
        "is_data": False,
        "clips": False,
        "pixels": exchange.write(values),
        "layout": f"R'G'B'{'A' * (values.shape[2] - 3)} {depth}",
        "mask": None,
        "children": [],
    }


def _stack(named: Iterator[tuple[str, Array]], exchange: Exchange) -> Message:
    """Describe the layers of a new image, bottom first."""
    return {"stack": [plain_layer(name, values, exchange) for name, values in named]}


def _frames(given: LoadedInputs, result: Result, progress: Progress) -> Iterator[tuple[str, Array]]:
    for number, frame in enumerate(result.frames, 1):
        progress(number / len(result.frames), "Drawing the frames")
        values = np.dstack([colour.to_srgb(frame.pixels[..., :3]), frame.opacity])
        # GIMP's playback and its GIF and WebP export read the time and the disposal from the name.
        name = f"Frame {number} ({frame_milliseconds(given.settings)}ms) (replace)"
        yield name, colour.from_unit(values, given.stored)


def _kept(given: LoadedInputs, departures: Departures | None, exchange: Exchange) -> dict[str, str]:
    kept = {}
    for name, swatch in given.of_kind("texture").items():
        small = pictures.reduced(swatch, bounded_shape(swatch.shape, KEPT_PIXELS))
        kept[name] = stored_inputs.keep_swatch(exchange.new_path(), small)
    for name, mask in given.of_kind("mask").items():
        kept[name] = stored_inputs.keep_mask(exchange.new_path(), mask, departures)
    return kept


def _layer(layer: Layer, photo: Image | None, exchange: Exchange, departures: Departures | None = None) -> Message:
    """Write a layer and its children strip by strip, since it may be drawn only as that is done, and describe them."""
    described, lock = dict[str, Any](), threading.Lock()

    def store(strip: Layer) -> None:
        with lock:
            if not described:
                described.update(_describe(strip, layer.box, exchange))
        _write_strip(strip, described, exchange)
        if departures is not None:
            departures.add(strip)
        # Clipping keeps a cut-out's outline, but hides the layer with the photo: so only where it is needed.
        if photo is not None and not strip.is_data and (strip.opacity[photo[strip.box.slices][..., 3] < 1] > 0).any():
            described["clips"] = True

    layer.for_each_strip(store)
    return described


def _describe(strip: Layer, box: Box, exchange: Exchange) -> Message:
    """Describe the layer over `box` from one of its strips, and make its files."""
    return {
        "name": strip.name,
        "box": list(map(int, box)),
        "mode": strip.mode,
        "is_data": strip.is_data,
        "clips": False,
        "kind": strip.kind,
        "pixels": None if strip.children else exchange.new_file(),
        "mask": None if strip.mask is None else exchange.new_file(),
        "children": [_describe(child, box, exchange) for child in strip.children],
    }


def _write_strip(strip: Layer, described: Message, exchange: Exchange) -> None:
    row = strip.box.y - described["box"][1]
    if not strip.children:
        values = strip.pixels[..., : 4 if strip.kind == "layer" else 1]
        exchange.write_rows(described["pixels"], values.astype(np.float32, copy=False), row)
    if strip.mask is not None:
        exchange.write_rows(described["mask"], strip.mask.astype(np.float32, copy=False), row)
    for child, entry in zip(strip.children, described["children"], strict=True):
        _write_strip(child, entry, exchange)
