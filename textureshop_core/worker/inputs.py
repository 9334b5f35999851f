"""What a tool is given for a request: the inputs at full size, or reduced so that a fitted preview is quick."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Image, Mask
from ..imaging.resample import bounded_shape, scaled_shape
from ..lattices.file_format import lattice_to_document
from ..runner.memory import Workload, check_memory
from ..runner.weights import visible_shares
from ..toolkit.declaration import Tool
from ..toolkit.job import Result
from ..toolkit.stages import separately, stage
from . import pictures
from .exchange import Exchange
from .pictures import Shape
from .protocol import Message

FIT_PIXELS = 800_000  # a larger preview is stretched from this size, and stays quick
FIT_STEPS = 4  # sizes per doubling: resizing the dialog a little does not repeat the analysis
STRETCHED_PIXELS = 270_000  # for each picture of a morph, all of which is drawn again at each step of a slider
GROWN_PIXELS = 1_100_000  # up to this size a blend's preview is the very result


class _Sizes(NamedTuple):
    """The photos' shapes in GIMP, and those at which the tool gets them."""

    full: tuple[Shape, ...]
    given: tuple[Shape, ...]
    reduced: bool


ANY_SIZE = _Sizes(((1, 1),), ((1, 1),), False)


@dataclass(frozen=True)
class LoadedInputs:
    """`full` holds the shapes that the photo, or each of the pictures, has in GIMP, and `size` the one asked for."""

    tool: Tool
    inputs: dict[str, Any]
    settings: dict[str, Any]
    full: tuple[Shape, ...]
    stored: np.dtype
    reduced: bool
    size: Shape | None = None

    @property
    def photos(self) -> tuple[Image, ...]:
        first = self.inputs[self.tool.inputs[0].name]
        return first if self.tool.mixes else (first,)

    @property
    def photo(self) -> Image:
        return self.photos[0]

    @property
    def mask(self) -> Mask | None:
        return next(iter(self.of_kind("mask").values()), None)

    @property
    def zoom(self) -> tuple[float, float]:
        """How many of GIMP's pixels one of the photo's spans, across and down."""
        return self.full[0][1] / self.photo.shape[1], self.full[0][0] / self.photo.shape[0]

    def of_kind(self, kind: str) -> dict[str, Any]:
        return {
            spec.name: self.inputs[spec.name]
            for spec in self.tool.inputs
            if spec.kind == kind and spec.name in self.inputs
        }

    def full_shape(self, result: Result) -> Shape:
        """Return the shape that the final picture has."""
        if result.canvas is None:
            return self.full[0]
        if not self.reduced:
            return result.canvas
        alike = (full for full, photo in zip(self.full, self.photos, strict=True) if photo.shape[:2] == result.canvas)
        return self.size or next(alike, self.full[0])

    def lattice(self, result: Result) -> Message | None:
        if result.lattice is None:
            return None
        return lattice_to_document(result.lattice.scaled(np.array(self.zoom)), self.full[0], {})


class Loader:
    """Reads each input once for each size, and hands out the same arrays until it changes."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange

    def reduces(self, tool: Tool, entries: Message, settings: dict[str, Any], view: Message) -> bool:
        """Tell whether `load` would reduce these inputs."""
        _, full, size = _given_shapes(tool, entries, settings)
        return _studied_shapes(tool, full, size, view) != (full, size)

    def load(self, tool: Tool, entries: Message, settings: dict[str, Any], view: Message) -> LoadedInputs:
        photos, full, size = _given_shapes(tool, entries, settings)
        shapes, small = _studied_shapes(tool, full, size, view)
        reduced = (shapes, small) != (full, size)
        if not reduced:  # all that the worker holds is this job's, or is freed for it
            check_memory(Workload.of(tool, {tool.inputs[0].name: full}, settings), held=None)
        if small and small != size:
            settings = settings | {option.name: small[::-1] for option in tool.options if option.kind == "size"}
        inputs = {}
        for spec in tool.inputs:
            if entry := entries.get(spec.name):
                # A texture has a size of its own, so it is read once for every view.
                sizes = _Sizes(full, shapes, reduced) if spec.kind != "texture" else ANY_SIZE
                with separately((spec.name, sizes.reduced)):
                    inputs[spec.name] = _load_input(
                        spec.kind, spec.many, entry, self._exchange, sizes, pictures.modified(entry)
                    )
        stored = pictures.stored_type(photos)
        return LoadedInputs(tool, inputs, settings, full, stored, reduced, size)


@stage
def _load_input(kind: str, many: bool, entry: Message, exchange: Exchange, sizes: _Sizes, modified: int | None) -> Any:
    """`modified` is when the entry's file last changed, so that it is read again if it does."""
    full, shapes, reduced = sizes
    if not many:
        return pictures.load(kind, entry, exchange, full[0], shapes[0])
    items = entry["items"]
    if kind == "weight":
        maps = [pictures.load_weight(item, exchange, GROWN_PIXELS if reduced else math.inf) for item in items]
        return visible_shares(maps, entry["top_first"]) if "top_first" in entry else tuple(maps)
    loaded = []
    for number, item in enumerate(items):
        # One that does not fit its picture stays as it is, for the tool to refuse.
        fits = number < len(full) and tuple(item.get("shape", full[number])[:2]) == full[number]
        own = (full[number], shapes[number]) if fits else (full[0], full[0])
        loaded.append(pictures.load(kind, item, exchange, *own))
    return tuple(loaded)


def fitted(shape: Shape, room: list[int]) -> Shape:
    wanted = min(room[0] / shape[1], room[1] / shape[0])
    stepped = 2 ** (math.ceil(math.log2(wanted) * FIT_STEPS) / FIT_STEPS)
    return bounded_shape(scaled_shape(shape, min(1.0, stepped)), FIT_PIXELS)


def _given_shapes(
    tool: Tool, entries: Message, settings: dict[str, Any]
) -> tuple[list[Message], tuple[Shape, ...], Shape | None]:
    """Return the photos' entries, their shapes in GIMP, and the shape that the result is to have, if that is set."""
    for spec in tool.inputs:
        if spec.required and not entries.get(spec.name):
            raise TextureshopError(f"No {spec.label.lower()} is chosen.")
    first = entries[tool.inputs[0].name]
    photos = first["items"] if tool.mixes else [first]
    size = next((settings[o.name][::-1] for o in tool.options if o.kind == "size" and settings[o.name]), None)
    return photos, tuple((entry["shape"][0], entry["shape"][1]) for entry in photos), size


def _studied_shapes(
    tool: Tool, full: tuple[Shape, ...], size: Shape | None, view: Message
) -> tuple[tuple[Shape, ...], Shape | None]:
    """Return the sizes at which a tool is given its pictures, and is asked for its result."""
    if "fit" not in view or tool.result == "volume" or (tool.has_canvas and not tool.mixes):
        return full, size
    if not tool.mixes:
        has_pattern = any(spec.kind == "lattice" for spec in tool.inputs)  # a fine one would be lost at the view's size
        return (bounded_shape(full[0], FIT_PIXELS) if has_pattern else fitted(full[0], view["fit"]),), size
    if size and tool.grows:  # all shrinks alike, or the features would change their size
        factor = min(1.0, math.sqrt(GROWN_PIXELS / math.prod(size)))
        return tuple(scaled_shape(shape, factor) for shape in full), scaled_shape(size, factor)
    shapes = tuple(bounded_shape(shape, STRETCHED_PIXELS) for shape in full)
    return shapes, size and bounded_shape(size, STRETCHED_PIXELS)
