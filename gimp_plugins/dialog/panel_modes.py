"""The modes that edit a garment's panels: choosing one, and drawing seams and grain lines."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

from ..declarations import PANEL_EDITS
from ..requests import ToolRequests
from .move_mode import MoveMode, Offset
from .panel_form import PanelForm
from .pointer import Mode, Pen, Point, action_button

VERSION = 1
PENS = {"seams": Pen((255, 70, 60), 2), "grain": Pen((90, 200, 255), 2)}
POINT_SPACING = 6  # screen pixels between the points of a drawn line: fewer would keep the hand's tremor


class Edits:
    """The `requests`' panel edits, as the lists of their JSON. Call `store` after changing one."""

    def __init__(self, requests: ToolRequests, on_changed: Callable[[], object]) -> None:
        self._requests, self._on_changed = requests, on_changed
        self.lists: dict[str, list[Any]] = {"panels": [], "seams": [], "grain": []}
        with suppress(ValueError, TypeError, AttributeError, RecursionError):  # the worker says what is wrong
            stored = json.loads(requests.marks[PANEL_EDITS] or "{}")
            self.lists = {key: list(stored.get(key) or ()) for key in self.lists}

    def store(self) -> None:
        has_any = any(self.lists.values())
        self._requests.marks[PANEL_EDITS] = json.dumps({"version": VERSION, **self.lists}) if has_any else ""
        self._on_changed()

    def clear(self) -> None:
        for entries in self.lists.values():
            entries.clear()
        self.store()


class PanelsMode(Mode):
    """A click chooses a panel, which the worker then names. The `form` and a drag change it."""

    label = "Panels"
    hint = "Click a panel to change its fabric, then drag to shift it. The arrows show the grain."
    cursor = "pointer"
    drags = True

    def __init__(
        self, edits: Edits, form: PanelForm, offset: Offset, moving: MoveMode, on_changed: Callable[[], object]
    ) -> None:
        self._edits, self._form, self._on_changed = edits, form, on_changed
        self._moving_all = moving
        self._moving_one = MoveMode(offset, lambda: form.values()["offset"], form.set_offset)
        self._point: list[float] | None = None
        self._edit: dict[str, Any] | None = None
        self._is_named = False
        form.on_edited, form.on_reset = self._on_edited, self._on_reset
        self.extras = [action_button("Clear all", "Take back every panel edit, seam and grain line.", self._clear)]

    def enter(self) -> None:
        self._choose(None)

    def view_fields(self) -> dict[str, Any]:
        return {"panels": self._point}

    def show_panel(self, panel: dict[str, Any] | None) -> None:
        """Take up the worker's answer to the latest click: the panel's `name`, and the number of its `edit`."""
        if panel and not self._is_named:
            self._is_named = True
            self._edit = self._edits.lists["panels"][panel["edit"]] if panel["edit"] >= 0 else None
            self._form.show_panel(panel["name"], self._edit or {})

    def click(self, point: Point, *, secondary: bool) -> None:
        self._choose([round(point.x), round(point.y)])
        self._on_changed()

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        (self._moving_one if self._is_named else self._moving_all).start_drag(point, secondary=secondary)

    def drag(self, point: Point) -> None:
        (self._moving_one if self._is_named else self._moving_all).drag(point)

    def _choose(self, point: list[float] | None) -> None:
        self._point, self._edit, self._is_named = point, None, False
        self._form.show_panel(None, {})

    def _on_edited(self) -> None:
        if self._edit is None or "at" not in self._edit:  # an edit by name may serve other panels too
            self._edit = {"at": self._point}
            self._edits.lists["panels"].append(self._edit)
        self._edit.update(self._form.values())
        self._edits.store()

    def _on_reset(self) -> None:
        self._edits.lists["panels"][:] = [edit for edit in self._edits.lists["panels"] if edit is not self._edit]
        self._choose(self._point)
        self._edits.store()

    def _clear(self) -> None:
        self._choose(None)
        self._edits.clear()


class LineMode(Mode):
    """Draws the lines of one `key` of the edits: seams or grain."""

    cursor = "crosshair"
    drags = True

    def __init__(self, edits: Edits, key: str) -> None:
        self._edits, self._key = edits, key
        self._line: list[tuple[float, float]] = []
        self.label = "Draw seam" if key == "seams" else "Draw grain"
        self.hint = (
            "Drag right across a panel to cut it in two."
            if key == "seams"
            else "Drag along the way that a panel's fabric should run."
        ) + " Right-click a line to remove it."
        self.extras = [action_button("Undo", "Take back the last line.", lambda: self._remove(self._lines[-1:]))]

    @property
    def _lines(self) -> list[Any]:
        return self._edits.lists[self._key]

    def pen(self, secondary: bool) -> Pen:
        return PENS[self._key]

    def view_fields(self) -> dict[str, Any]:
        return {"panels": None}

    def click(self, point: Point, *, secondary: bool) -> None:
        if secondary:
            self._remove([line for line in self._lines if _distance(point, line) <= point.reach][-1:])

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        self._line = [point[:2]]

    def drag(self, point: Point) -> None:
        if len(self._line) == 1 or math.dist(point[:2], self._line[-1]) >= POINT_SPACING * point.pixel:
            self._line.append(point[:2])

    def end_drag(self) -> None:
        self._lines.append(self._line)
        self._edits.store()

    def _remove(self, lines: list[Any]) -> None:
        for line in lines:
            self._lines.remove(line)
        self._edits.store()


def _distance(point: Point, line: list[Any]) -> float:
    """Return the distance from a point to a line through two or more points."""
    at, distances = complex(point.x, point.y), []
    for start, end in pairwise(complex(*each) for each in line):
        along = ((at - start) / (end - start)).real if end != start else 0
        distances.append(abs(at - start - min(1, max(0, along)) * (end - start)))
    return min(distances)
