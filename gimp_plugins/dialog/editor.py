"""Correcting a lattice on the preview: drag a point, click to add one, right-click or Ctrl-click to remove one."""

from __future__ import annotations

import json
import math
from collections.abc import Callable

from gi.repository import Gtk

from .. import lattices
from ..sources import Source
from .controls import SPACING
from .mnemonics import EDITOR_LABELS, Mnemonics

HINT = "Click adds, right-click removes"


class Editor(Gtk.Box):
    """`on_edited` is given the changed lattice. `on_switched` is called when editing is turned on or off."""

    def __init__(
        self,
        mnemonic: Mnemonics,
        on_edited: Callable[[Source], object],
        on_switched: Callable[[], object],
        *,
        active: bool,
    ) -> None:
        super().__init__(spacing=SPACING)
        self._on_edited, self._lattice = on_edited, lattices.document([])
        self._held: lattices.Point | None = None
        self._switch = Gtk.CheckButton.new_with_mnemonic(mnemonic(EDITOR_LABELS[0]))
        self._switch.set_tooltip_text(f"Show the lattice over the photo, and drag its points. {HINT}.")
        self._switch.set_active(active)
        self._switch.connect("toggled", lambda _: on_switched())
        again = Gtk.Button.new_with_mnemonic(mnemonic(EDITOR_LABELS[1]))
        again.set_tooltip_text("Clear the lattice. Then click a point of the pattern, and its two nearest repeats.")
        again.connect("clicked", self._start_over)
        self.pack_start(self._switch, True, True, 0)
        self.pack_start(again, False, False, 0)

    @property
    def active(self) -> bool:
        return bool(self._switch.get_active())

    def show_lattice(self, lattice: lattices.Document) -> None:
        """Take up the worker's lattice, in which every point has its place."""
        if self._held is None:
            # Until there are three, points stay loose: the third starts the search.
            loose = [{"x": point["x"], "y": point["y"]} for point in lattice["points"]]
            self._lattice = lattice if len(loose) > 2 else lattices.document(loose)

    def press(self, x: float, y: float, reach: float, *, removing: bool) -> None:
        points = self._lattice["points"]
        near = min(points, key=lambda point: math.hypot(point["x"] - x, point["y"] - y), default=None)
        if near is not None and math.hypot(near["x"] - x, near["y"] - y) > reach:
            near = None
        if not removing and near is not None:
            self._held = near
        elif not removing:
            points.append({"x": x, "y": y})
            self._send()
        elif near is not None:
            points.remove(near)
            self._send()

    def move(self, x: float, y: float) -> None:
        if self._held is not None:
            self._held.update(x=x, y=y)
            self._send()

    def release(self) -> None:
        self._held = None

    def _start_over(self, _: Gtk.Button) -> None:
        self._lattice = lattices.document([])
        self._switch.set_active(True)
        self._send()

    def _send(self) -> None:
        self._on_edited(Source("points", json.dumps(self._lattice)))
