"""The reply to a request for a preview: the view before and after, and what the tool found."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gimp_plugins.protocol import Message

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.layers import Layer
from ..imaging.resample import scaled_shape
from ..tools.declaration import AT, NOT_AT
from ..tools.job import Cache, Job, Result
from . import screen
from .exchange import Exchange
from .loading import Given, fitted
from .overlays import Overlay
from .pictures import reduced

if TYPE_CHECKING:
    from ..surface.chart import Chart
    from ..tools.panel_editing import EditedPanels

THUMBNAIL_SIDE = 56


class Previews:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._held = exchange, Cache()

    def outline(self, given: Given, view: Message, window: Box | None) -> Message:
        """Return the reply that shows only the photo and its selection, which need not wait for the tool."""
        window = window or Box.of(given.photo)
        before = self._before(given.photo, window)
        after = _with_selection(before, window, given, given.mask, alone=True)
        return self._fields(given, list(given.full[0][::-1]), window, before, after)

    def reply(self, given: Given, job: Job, result: Result, view: Message, *, grey: bool) -> Message:
        photo, layer, size = given.photo, result.layer, list(given.full_shape(result)[::-1])
        if given.tool.inputs[0].raw:
            photo = self._held.call("map", screen.as_stored, photo)
        window = job.window or Box.of(photo)
        if result.canvas:
            window, (before, new) = layer.box, self._new_picture(layer, photo, self._selected(given), view)
            after = screen.for_screen(new, grey=grey and not layer.is_data)
        elif result.coverage is not None:
            before = self._before(photo, window)
            after = _with_selection(before, window, given, result.coverage, alone=True)
        else:
            before = self._before(photo, window)
            after = screen.for_screen(screen.with_layer(photo, window, layer), grey=grey and not layer.is_data)
            if view.get("outline"):  # a masked result shows the selection itself, and a line would hide its edge
                after = _with_selection(after, window, given, None if given.tool.result == "masked" else given.mask,
                                        alone=False)
        panel = None
        if "panels" in view and result.panels:
            after, panel = _with_panels(after, window, job, *result.panels, view["panels"])
        found = {name: np.asarray(value).tolist() for name, value in result.found.items()}
        found |= {option.name: size for option in given.tool.options if option.kind == "size"}
        return self._fields(given, size, window, before, after) | {
            "lattice": given.lattice(result), "found": found, "panel": panel,
        }

    def _fields(self, given: Given, size: list[int], window: Box, before: Array, after: Array) -> Message:
        selected = self._selected(given)
        return {
            "size": size, "window": list(window), "lattice": None, "found": {},
            "before": self._exchange.picture(before), "after": self._exchange.picture(after),
            "selected": [selected.width * given.zoom[0], selected.height * given.zoom[1]],
            "thumbnails": {name: self._exchange.picture(self._held.call(f"thumbnail {name}", _thumbnail, swatch))
                           for name, swatch in given.of_kind("texture").items()},
        }

    def _before(self, photo: Image, window: Box) -> Array:
        return self._held.get("before", (photo, window), lambda: screen.for_screen(photo[window.slices]))

    def _selected(self, given: Given) -> Box:
        return self._held.call("selected", _selected, given.photo, given.mask)

    def _new_picture(self, layer: Layer, photo: Image, selected: Box, view: Message) -> tuple[Array, Image]:
        """Return the swatch plainly repeated, ready for the screen, and the new picture."""
        box, pixels = layer.box, screen.as_stored(layer.pixels) if layer.is_data else layer.pixels
        shape = fitted((box.height, box.width), view["fit"]) if "fit" in view else (box.height, box.width)

        def repeated() -> Array:
            swatch = photo[selected.slices]
            small = reduced(swatch, scaled_shape(swatch.shape, shape[0] / box.height))
            return screen.for_screen(small[Box(box.x, box.y, *shape[::-1]).wrapped(small.shape)])

        return self._held.get("repeated", (photo, selected, box, shape), repeated), reduced(pixels, shape)


def _with_selection(picture: Array, window: Box, given: Given, coverage: Mask | None, *, alone: bool) -> Array:
    """Draw the selection and its clicks. Where it is shown `alone`, without a result, the rest is dimmed."""
    overlay = Overlay(picture, window)
    if coverage is not None:
        if alone:
            overlay.dim_outside(coverage)
        overlay.outline(coverage)
    overlay.clicks(*((np.reshape(given.settings[name] or (), (-1, 2)) + 0.5) / given.zoom - 0.5
                     for name in (AT, NOT_AT)))
    return overlay.screen


def _with_panels(
    picture: Array, window: Box, job: Job, panels: EditedPanels, flat: Chart, point: list[float] | None
) -> tuple[Array, Message | None]:
    """Draw the panels. Also return the name of the one at `point`, and the number of the edit that it has, or -1."""
    label = panels.map.label_at(job.on_inputs([point])[0]) if point else 0
    overlay = Overlay(picture, window)
    overlay.panels(panels.map, flat, job.settings["angle"], label)
    return overlay.screen, {"name": panels.map.name_of(label), "edit": panels.numbers[label]} if label else None


def _thumbnail(swatch: Image) -> Array:
    return screen.for_screen(reduced(swatch, scaled_shape(swatch.shape, THUMBNAIL_SIDE / max(swatch.shape[:2]))))


def _selected(photo: Image, mask: Mask | None) -> Box:
    visible = photo[..., 3] > 0
    box = Box.around(visible if mask is None else visible & (mask > 0))
    return Box.of(photo) if box.empty else box
