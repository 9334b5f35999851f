"""The reply to a request for a preview: the view before and after, and what the tool found."""

from __future__ import annotations

import numpy as np

from gimp_plugins.protocol import Message

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.layers import Layer
from ..imaging.resample import scaled_shape
from ..tools.job import Cache, Result
from . import screen
from .exchange import Exchange
from .loading import Given, fitted
from .pictures import reduced

THUMBNAIL_SIDE = 56


class Previews:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._held = exchange, Cache()

    def reply(self, given: Given, result: Result, view: Message, window: Box | None, *, grey: bool) -> Message:
        photo, layer, size = given.photo, result.layer, list(given.full_shape(result)[::-1])
        if given.tool.inputs[0].raw:
            photo = self._held.call("map", screen.as_stored, photo)
        selected = self._held.call("selected", _selected, photo, given.mask)
        if result.canvas:
            window, (before, after) = layer.box, self._new_picture(layer, photo, selected, view)
        else:
            window = window or Box.of(photo)
            before = self._held.get("before", (photo, window), lambda: screen.for_screen(photo[window.slices]))
            after = screen.with_layer(photo, window, layer)
        found = {name: np.asarray(value).tolist() for name, value in result.found.items()}
        return {
            "size": size, "window": list(window), "lattice": given.lattice(result),
            "before": self._exchange.picture(before),
            "after": self._exchange.picture(screen.for_screen(after, grey=grey and not layer.is_data)),
            "found": found | {option.name: size for option in given.tool.options if option.kind == "size"},
            "selected": [selected.width * given.zoom[0], selected.height * given.zoom[1]],
            "thumbnails": {name: self._exchange.picture(self._held.call(f"thumbnail {name}", _thumbnail, swatch))
                           for name, swatch in given.of_kind("texture").items()},
        }

    def _new_picture(self, layer: Layer, photo: Image, selected: Box, view: Message) -> tuple[Array, Image]:
        """Return the swatch plainly repeated, ready for the screen, and the new picture."""
        box, pixels = layer.box, screen.as_stored(layer.pixels) if layer.is_data else layer.pixels
        shape = fitted((box.height, box.width), view["fit"]) if "fit" in view else (box.height, box.width)

        def repeated() -> Array:
            swatch = photo[selected.slices]
            small = reduced(swatch, scaled_shape(swatch.shape, shape[0] / box.height))
            return screen.for_screen(small[Box(box.x, box.y, *shape[::-1]).wrapped(small.shape)])

        return self._held.get("repeated", (photo, selected, box, shape), repeated), reduced(pixels, shape)


def _thumbnail(swatch: Image) -> Array:
    return screen.for_screen(reduced(swatch, scaled_shape(swatch.shape, THUMBNAIL_SIDE / max(swatch.shape[:2]))))


def _selected(photo: Image, mask: Mask | None) -> Box:
    visible = photo[..., 3] > 0
    box = Box.around(visible if mask is None else visible & (mask > 0))
    return Box.of(photo) if box.empty else box
