"""The reply to a request for a preview: the view before and after, and what the tool found."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.layers import Layer
from ..imaging.resample import scaled_shape
from ..surface.panel_map import PanelPreview
from ..toolkit.declaration import AT, NOT_AT
from ..toolkit.job import Context, Result
from ..toolkit.stages import separately, stage
from . import screen
from .exchange import Exchange
from .inputs import LoadedInputs, fitted
from .overlays import Overlay
from .pictures import reduced
from .protocol import Message

THUMBNAIL_SIDE = 56


class Previews:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange

    def outline(self, given: LoadedInputs, view: Message, window: Box | None) -> Message:
        """Return the reply that shows only the photo and its selection, which need not wait for the tool."""
        window = window or Box.of(given.photo)
        before = _before(given.photo, window)
        after = _with_selection(before, window, given, given.mask, alone=True)
        return self._fields(given, list(given.full[0][::-1]), window, before, after)

    def first_draft(self, given: LoadedInputs, context: Context, view: Message, *, grey: bool) -> Message:
        """Return what shows until the tool has studied a new photo: its own draft, or else the selection's outline.

        A tool has a draft if a `draft.py` lies beside its pipeline. Its function `draft` takes the same arguments, and
        returns a layer or None.
        """
        tool = given.tool
        if find_spec(module := f"{tool.option_type.__module__}.draft"):
            inputs, options = tool.input_type(**given.inputs), tool.option_type(**given.settings)
            if layer := import_module(module).draft(inputs, options, context):
                return self.reply(given, context, Result(layer), view, grey=grey)
        window = Box.of(given.photo)
        before = _before(_as_stored(given.photo) if tool.inputs[0].raw else given.photo, window)
        after = before if given.mask is None else _outlined(before, given.mask)
        return self._fields(given, list(given.full[0][::-1]), window, before, after)

    def reply(self, given: LoadedInputs, context: Context, result: Result, view: Message, *, grey: bool) -> Message:
        photo, layer, size = given.photo, result.layer, list(given.full_shape(result)[::-1])
        if given.tool.inputs[0].raw:
            photo = _as_stored(photo)
        window = context.window or Box.of(photo)
        if result.canvas:
            window, (before, new) = layer.box, self._new_picture(layer, photo, _selected(given.photo, given.mask), view)
            after = screen.for_screen(new, grey=grey and not layer.is_data)
        elif result.coverage is not None:
            before = _before(photo, window)
            after = _with_selection(before, window, given, result.coverage, alone=True)
        else:
            before = _before(photo, window)
            after = screen.for_screen(screen.with_layer(photo, window, layer), grey=grey and not layer.is_data)
            if view.get("outline"):  # a masked result shows the selection itself, and a line would hide its edge
                after = _with_selection(
                    after, window, given, None if given.tool.result == "masked" else given.mask, alone=False
                )
        panel = None
        if "panels" in view and result.panels:
            after, panel = _with_panels(after, window, context, result.panels, view["panels"])
        found = {name: np.asarray(value).tolist() for name, value in result.found.items()}
        found |= {option.name: size for option in given.tool.options if option.kind == "size"}
        return self._fields(given, size, window, before, after) | {
            "lattice": given.lattice(result),
            "found": found,
            "panel": panel,
        }

    def _fields(self, given: LoadedInputs, size: list[int], window: Box, before: Array, after: Array) -> Message:
        selected = _selected(given.photo, given.mask)
        return {
            "size": size,
            "window": list(window),
            "lattice": None,
            "found": {},
            "before": self._exchange.picture(before),
            "after": self._exchange.picture(after),
            "selected": [selected.width * given.zoom[0], selected.height * given.zoom[1]],
            "thumbnails": {
                name: self._exchange.picture(_thumbnail_of(name, swatch))
                for name, swatch in given.of_kind("texture").items()
            },
        }

    def _new_picture(self, layer: Layer, photo: Image, selected: Box, view: Message) -> tuple[Array, Image]:
        """Return the swatch plainly repeated, ready for the screen, and the new picture."""
        box, pixels = layer.box, screen.as_stored(layer.pixels) if layer.is_data else layer.pixels
        shape = fitted((box.height, box.width), view["fit"]) if "fit" in view else (box.height, box.width)
        return _repeated(photo, selected, box, shape), reduced(pixels, shape)


_as_stored = stage(screen.as_stored)


@stage
def _before(photo: Image, window: Box) -> Array:
    return screen.for_screen(photo[window.slices])


@stage
def _repeated(photo: Image, selected: Box, box: Box, shape: tuple[int, int]) -> Array:
    swatch = photo[selected.slices]
    small = reduced(swatch, scaled_shape(swatch.shape, shape[0] / box.height))
    return screen.for_screen(small[Box(box.x, box.y, *shape[::-1]).wrapped(small.shape)])


def _outlined(picture: Array, coverage: Mask) -> Array:
    overlay = Overlay(picture, Box.of(picture))
    overlay.outline(coverage)
    return overlay.screen


def _with_selection(picture: Array, window: Box, given: LoadedInputs, coverage: Mask | None, *, alone: bool) -> Array:
    """Draw the selection and its clicks. Where it is shown `alone`, without a result, the rest is dimmed."""
    overlay = Overlay(picture, window)
    if coverage is not None:
        if alone:
            overlay.dim_outside(coverage)
        overlay.outline(coverage)
    overlay.clicks(
        *((np.reshape(given.settings[name] or (), (-1, 2)) + 0.5) / given.zoom - 0.5 for name in (AT, NOT_AT))
    )
    return overlay.screen


def _with_panels(
    picture: Array, window: Box, context: Context, panels: PanelPreview, point: list[float] | None
) -> tuple[Array, Message | None]:
    """Draw the panels. Also return the name of the one at `point`, and the number of the edit that it has, or -1."""
    label = panels.map.label_at(context.on_inputs([point])[0]) if point else 0
    overlay = Overlay(picture, window)
    overlay.panels(panels.map, panels.flat, panels.angle, label)
    return overlay.screen, {"name": panels.map.name_of(label), "edit": panels.edit_numbers[label]} if label else None


def _thumbnail_of(name: str, swatch: Image) -> Array:
    with separately(("thumbnail", name)):
        return _thumbnail(swatch)


@stage
def _thumbnail(swatch: Image) -> Array:
    return screen.for_screen(reduced(swatch, scaled_shape(swatch.shape, THUMBNAIL_SIDE / max(swatch.shape[:2]))))


@stage
def _selected(photo: Image, mask: Mask | None) -> Box:
    visible = photo[..., 3] > 0
    box = Box.around(visible if mask is None else visible & (mask > 0))
    return Box.of(photo) if box.empty else box
