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
from .pointer import Mode, Point


class LatticeMode(Mode):
    """`on_edited` is given the changed lattice."""

    hint = "Drag a point of the lattice. A click adds one, and a right-click removes one."
    cursor = "crosshair"
    drags = True

    def __init__(self, on_edited: Callable[[Source], object]) -> None:
        self._on_edited, self._lattice = on_edited, lattices.document([])
        self._held: lattices.Point | None = None

    def show_lattice(self, lattice: lattices.Document) -> None:
        """Take up the worker's lattice, in which every point has its place."""
        if self._held is None:
            # Until there are three, points stay loose: the third starts the search.
            loose = [{"x": point["x"], "y": point["y"]} for point in lattice["points"]]
            self._lattice = lattice if len(loose) > 2 else lattices.document(loose)

    def clear(self) -> None:
        self._lattice = lattices.document([])
        self._send()

    def click(self, point: Point, *, secondary: bool) -> None:
        near = self._near(point)
        if near is None and not secondary:
            self._lattice["points"].append({"x": point.x, "y": point.y})
            self._send()
        elif near is not None and secondary:
            self._lattice["points"].remove(near)
            self._send()

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        self._held = None if secondary else self._near(point)

    def drag(self, point: Point) -> None:
        if self._held is not None:
            self._held.update(x=point.x, y=point.y)
            self._send()

    def end_drag(self) -> None:
        self._held = None

    def _near(self, point: Point) -> lattices.Point | None:
        def distance(other: lattices.Point) -> float:
            return math.hypot(other["x"] - point.x, other["y"] - point.y)

        return min(
            (each for each in self._lattice["points"] if distance(each) <= point.reach), key=distance, default=None
        )

    def _send(self) -> None:
        self._on_edited(Source("points", json.dumps(self._lattice)))


class LatticeEditor(Gtk.Box):
    """The switch of a lattice's `mode`. `on_switched` is called when editing is turned on or off."""

    def __init__(
        self,
        mnemonic: Mnemonics,
        on_edited: Callable[[Source], object],
        on_switched: Callable[[], object],
        *,
        active: bool,
    ) -> None:
        super().__init__(spacing=SPACING)
        self.mode = LatticeMode(on_edited)
        self._switch = Gtk.CheckButton.new_with_mnemonic(mnemonic(EDITOR_LABELS[0]))
        self._switch.set_tooltip_text(f"Show the lattice over the photo. {self.mode.hint}")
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

    def _start_over(self, _: Gtk.Button) -> None:
        self._switch.set_active(True)
        self.mode.clear()
