"""The mode in which clicks select a garment."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..declarations import AT, NOT_AT
from ..requests import ToolRequests
from .move_mode import MoveMode
from .pointer import Mode, Point, action_button

OUTSIDE = "That click is outside the photo. Click on the garment."


class Click(NamedTuple):
    x: int
    y: int
    adds: bool


class SelectMode(Mode):
    """Keeps the clicks in the `requests`. After a change the outline is asked for alone, since the result takes longer.

    A drag is handed to `moving`. `message` says why the latest click was not taken.
    """

    label = "Select"
    hint = "Click the garment. Another click adds; Ctrl-click or right-click takes away."
    cursor = "crosshair"

    def __init__(
        self,
        requests: ToolRequests,
        moving: MoveMode,
        on_entered: Callable[[], object],
        on_changed: Callable[[], object],
    ) -> None:
        self._requests, self._moving, self._on_entered, self._on_changed = requests, moving, on_entered, on_changed
        self.clicks: list[Click] = []
        self.message = ""
        self._outlined: tuple[list[Click], bool] | None = None
        self.drags = moving.drags
        self.extras = [action_button("Undo", "Take back the last click.", lambda: self._change(self.clicks[:-1]))]
        if requests.proposing and requests.tool.result != "selection":
            self.extras += [action_button("Whole layer", "Select all of the layer.", self._use_whole_layer)]

    def enter(self) -> None:
        self._on_entered()

    def view_fields(self) -> dict[str, Any]:
        is_outlined = self._outlined == (self.clicks, self._requests.proposing)
        shows_result = is_outlined and self._requests.tool.result != "picture"  # which does not lie over the photo
        return {"outline": True} if shows_result else {"outline": True, "outline_only": True}

    def confirm(self) -> None:
        """Note that the outline of the present clicks has come."""
        self._outlined = list(self.clicks), self._requests.proposing

    def refuse(self, message: str) -> bool:
        """Take back the clicks that are not yet confirmed, and tell whether there were any."""
        confirmed = self._outlined[0] if self._outlined else []
        if len(self.clicks) <= len(confirmed):
            return False
        self._change(confirmed, message)
        return True

    def click(self, point: Point, *, secondary: bool) -> None:
        x, y, photo = round(point.x), round(point.y), self._requests.subject.photo_bounds
        others = [click for click in self.clicks if math.hypot(click.x - x, click.y - y) > point.reach]
        if not (0 <= x < photo.width and 0 <= y < photo.height):
            self._change(self.clicks, OUTSIDE)
        else:
            self._change([*others, Click(x, y, adds=not secondary)])

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        self._moving.start_drag(point, secondary=secondary)

    def drag(self, point: Point) -> None:
        self._moving.drag(point)

    def _use_whole_layer(self) -> None:
        self._requests.proposing = False
        self._change([])

    def _change(self, clicks: list[Click], message: str = "") -> None:
        self.clicks, self.message = list(clicks), message
        for name, adds in ((AT, True), (NOT_AT, False)):
            self._requests.marks[name] = " ".join(f"{click.x},{click.y}" for click in clicks if click.adds == adds)
        self._on_changed()
