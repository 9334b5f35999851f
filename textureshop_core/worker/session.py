"""Runs requests, and keeps the inputs and analysis that the next one is likely to share."""

from __future__ import annotations

import math
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gimp_plugins.protocol import Message

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image
from ..imaging.layers import Layer
from ..imaging.resample import bounded_shape, resize, scaled_shape
from ..lattices.document import document_of
from ..progress import Progress
from ..tools.catalogue import TOOLS
from ..tools.declaration import Tool
from ..tools.job import Cache, Job, Result
from . import keeping, pictures, screen
from .exchange import Exchange
from .pictures import Shape

KEPT_PIXELS = 1100 * 1000  # a larger swatch is kept reduced, so that it adds only megabytes to the XCF
FIT_PIXELS = 800_000  # a larger preview is stretched from this size, and stays quick
FIT_STEPS = 4  # sizes per doubling: resizing the dialog a little does not repeat the analysis
THUMBNAIL_SIDE = 56


class Session:
    def __init__(self, folder: Path, expected_tool: str = "") -> None:
        self._exchange = Exchange(folder)
        self._held = Cache()
        self._stages = {"full": Cache(), "fit": Cache()}
        if expected_tool in TOOLS:  # while GIMP is still reading pixels
            import_module(f"..tools.{TOOLS[expected_tool].function.partition(':')[0]}", __package__)

    def run(self, request: Message, progress: Progress) -> Message:
        """Return the fields of the `done` reply."""
        tool = TOOLS.get(request["tool"])
        if tool is None:
            raise TextureshopError(f"There is no tool {request['tool']!r}. Run `textureshop install-gimp` again.")
        settings = tool.settings(request["settings"])
        view = request.get("view") or {}
        names = {declared.kind: declared.name for declared in tool.inputs}
        height, width, _ = request["inputs"][names["photo"]]["shape"]
        shape = _studied_shape(tool, (height, width), view)
        size = "full" if shape == (height, width) else "fit"
        inputs = self._inputs(tool, request["inputs"], (height, width), shape, size)
        photo = inputs[names["photo"]]
        window = Box(*view["window"]) if "window" in view else None
        if window and tool.result != "picture" and (window := window.within(Box.of(photo))).empty:
            raise TextureshopError("The preview's window lies outside the photo.")

        # Extras add layers, but do not change the picture.
        extras = frozenset(() if view else [*request["extras"], *(tool.companions & set(inputs))])
        result = tool.run(
            Job(
                inputs,
                settings,
                extras,
                window,
                progress,
                self._stages[size],
                preview=bool(view),
                reduced=size == "fit",
            )
        )
        textures = [declared.name for declared in tool.inputs if declared.kind == "texture"]
        swatches = {name: inputs[name] for name in textures if name in inputs}
        mask = inputs.get(names.get("mask", ""))
        zoom = np.array([width / shape[1], height / shape[0]])
        lattice = result.lattice and document_of(result.lattice.scaled(zoom), (height, width), {})
        if not view:
            kept = {name: self._keep_swatch(swatch) for name, swatch in swatches.items()}
            if mask is not None and tool.result != "masked":
                kept[names["mask"]] = keeping.keep_mask(self._exchange.new_path(), mask)
            elif mask is not None:
                kept[names["mask"]] = keeping.keep_selection(self._exchange.new_path(), mask, result.layer)
            return {**self._layers(result, None if result.canvas else photo), "kept": kept, "lattice": lattice}
        selected = self._held.get("selected", (photo, mask), lambda: _selected(photo, mask))
        before, after = (self._new_picture(result, photo[selected.slices], view) if result.canvas else
                         self._on_photo(result, photo, window or Box.of(photo)))
        return {
            "size": list((result.canvas or (height, width))[::-1]),
            "window": list(result.layer.box if result.canvas else window or Box.of(photo)),
            "lattice": lattice, "before": self._picture(before),
            "after": self._picture(
                screen.for_screen(after, grey=bool(request.get("grey")) and not result.layer.is_data)
            ),
            "found": {name: np.asarray(value).tolist() for name, value in result.found.items()},
            "selected": [selected.width * width / shape[1], selected.height * height / shape[0]],
            "thumbnails": {name: self._thumbnail(name, swatch) for name, swatch in swatches.items()},
        }

    def _inputs(self, tool: Tool, entries: Message, full: Shape, shape: Shape, size: str) -> dict[str, Array]:
        inputs = {}
        for declared in tool.inputs:
            if entry := entries.get(declared.name):
                load = partial(pictures.load, declared.kind, entry, self._exchange, full, shape)
                slot, sized = ("any", None) if declared.kind == "texture" else (size, shape)
                key = pictures.identity(entry), sized
                inputs[declared.name] = self._held.get(f"{declared.name} at {slot} size", key, load)
            elif declared.required:
                raise TextureshopError(f"No {declared.label.lower()} is chosen.")
        return inputs

    def _on_photo(self, result: Result, photo: Image, window: Box) -> tuple[Array, Image]:
        """Return the view before, ready for the screen, and the view after."""
        before = self._held.get("before", (photo, tuple(window)), lambda: screen.for_screen(photo[window.slices]))
        return before, screen.with_layer(photo, window, result.layer)

    def _new_picture(self, result: Result, swatch: Image, view: Message) -> tuple[Array, Image]:
        """Return the swatch plainly repeated, ready for the screen, and the new picture."""
        pixels, box = result.layer.pixels, result.layer.box
        if "fit" not in view:
            return screen.for_screen(swatch[box.wrapped(swatch.shape)]), pixels
        shape = _fitted((box.height, box.width), view["fit"])
        small = pictures.reduced(swatch, scaled_shape(swatch.shape, shape[0] / box.height))
        return screen.for_screen(small[Box(0, 0, *shape[::-1]).wrapped(small.shape)]), resize(pixels, shape)

    def _thumbnail(self, name: str, swatch: Image) -> Message:
        shape = scaled_shape(swatch.shape, THUMBNAIL_SIDE / max(swatch.shape[:2]))
        return self._picture(
            self._held.get(f"thumbnail {name}", (swatch,), lambda: screen.for_screen(pictures.reduced(swatch, shape)))
        )

    def _picture(self, rgb: Array) -> Message:
        return {"file": self._exchange.write(rgb), "width": rgb.shape[1], "height": rgb.shape[0]}

    def _keep_swatch(self, swatch: Image) -> str:
        small = pictures.reduced(swatch, bounded_shape(swatch.shape, KEPT_PIXELS))
        return keeping.keep_swatch(self._exchange.new_path(), small)

    def _layers(self, result: Result, photo: Image | None) -> Message:
        main = result.layer
        return {
            "layer": self._layer(main, photo),
            "extra_layers": {name: self._layer(layer, photo) for name, layer in result.extra_layers.items()},
            "needs_colour": any(layer.is_data and np.ptp(layer.pixels[..., :3], axis=2).any()
                                for layer in (main, *result.extra_layers.values())),
            "canvas": result.canvas and list(result.canvas[::-1]),
        }

    def _layer(self, layer: Layer, photo: Image | None) -> dict[str, Any]:
        # Clipping keeps a cut-out's outline, but hides the layer with the photo: so only where it is needed.
        clips = photo is not None and bool(((photo[layer.box.slices][..., 3] < 1) & (layer.opacity > 0)).any())
        return {
            "name": layer.name, "box": list(map(int, layer.box)), "mode": layer.mode, "is_data": layer.is_data,
            "clips": clips and not layer.is_data, "kind": layer.kind,
            "pixels": None if layer.children else self._floats(layer.pixels[..., : 4 if layer.kind == "layer" else 1]),
            "mask": None if layer.mask is None else self._floats(layer.mask),
            "children": [self._layer(child, None) for child in layer.children],
        }

    def _floats(self, array: Array) -> str:
        return self._exchange.write(array.astype(np.float32, copy=False))


def _studied_shape(tool: Tool, shape: Shape, view: Message) -> Shape:
    """Return the size at which a tool is given the photo."""
    if "fit" not in view or tool.result == "picture":
        return shape
    # A fine pattern would be lost at the size of the view.
    return (
        bounded_shape(shape, FIT_PIXELS)
        if any(spec.kind == "lattice" for spec in tool.inputs)
        else _fitted(shape, view["fit"])
    )


def _fitted(shape: Shape, room: list[int]) -> Shape:
    wanted = min(room[0] / shape[1], room[1] / shape[0])
    stepped = 2 ** (math.ceil(math.log2(wanted) * FIT_STEPS) / FIT_STEPS)
    return bounded_shape(scaled_shape(shape, min(1.0, stepped)), FIT_PIXELS)


def _selected(photo: Image, mask: Array | None) -> Box:
    visible = photo[..., 3] > 0
    return Box.around(visible if mask is None else visible & (mask > 0))
