"""The modes in which a brush marks what Clean Swatch must remove, and what it must keep."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gi.repository import Gtk

from ..sources import Source
from .pointer import Mode, Pen, Point, action_button

RADII = 3, 12, 60  # the least, the first and the most, in screen pixels
REMOVE_COLOUR, KEEP_COLOUR = (255, 70, 60), (40, 220, 90)


def brush_modes(get: Callable[[], Source | None], put: Callable[[Source | None], object]) -> list[Mode]:
    """Return the two brushes, whose strokes are the input that `get` and `put` read and write."""
    size = Gtk.Scale.new_with_range(Gtk.Orientation.HORIZONTAL, RADII[0], RADII[2], 1)
    size.set_properties(draw_value=False, width_request=110)
    size.set_value(RADII[1])

    def strokes() -> list[Any]:
        source = get()
        with suppress(ValueError, TypeError, RecursionError):  # the preview has said that they are damaged
            return list(json.loads(source.value)) if source and source.kind == "points" else []
        return []

    def store(changed: list[Any]) -> None:
        put(Source("points", json.dumps(changed)) if changed else None)

    def take_back() -> None:
        if painted := strokes():  # otherwise a layer may be chosen, and stays so
            store(painted[:-1])

    undo = action_button("Undo", "Take back the last stroke.", take_back)
    modes: list[Mode] = [BrushMode(removes, size, lambda new: store([*strokes(), new])) for removes in (True, False)]
    extras = Gtk.Label(label="Brush size"), size, undo
    for mode in modes:
        mode.extras = extras
    return modes


class BrushMode(Mode):
    cursor = "crosshair"
    drags = True

    def __init__(self, removes: bool, size: Gtk.Scale, on_stroke: Callable[[dict[str, Any]], object]) -> None:
        self._removes, self._size, self._on_stroke = removes, size, on_stroke
        self._stroke: dict[str, Any] = {}
        self.label = "Remove" if removes else "Keep"
        self.hint = (
            "Paint over what must go. With Ctrl or the right button, paint what must stay."
            if removes
            else "Paint over what must stay. With Ctrl or the right button, paint what must go."
        )

    def pen(self, secondary: bool) -> Pen:
        return Pen(REMOVE_COLOUR if self._removes != secondary else KEEP_COLOUR, round(self._size.get_value()))

    def click(self, point: Point, *, secondary: bool) -> None:
        self.start_drag(point, secondary=secondary)
        self.end_drag()

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        radius = round(self._size.get_value() * point.pixel, 2)
        self._stroke = {"points": [point[:2]], "radius": radius, "removes": self._removes != secondary}

    def drag(self, point: Point) -> None:
        self._stroke["points"].append(point[:2])

    def end_drag(self) -> None:
        self._on_stroke(self._stroke)
