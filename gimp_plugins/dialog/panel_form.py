"""The controls for one chosen panel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from gi.repository import GObject, Gtk

from ..arguments import set_value, value_of
from ..declarations import PANEL_FABRICS, Field
from .controls import SPACING, Controls
from .mnemonics import Mnemonics
from .pointer import action_button

PLAIN = "plain colour"
FABRICS = {"main fabric": "main", **{f"{name} fabric": name for name in PANEL_FABRICS}, "leave as it was": "keep"}
FABRIC = Field(
    "fabric",
    "choice",
    "Cover with",
    "What this panel is made of.",
    "main fabric",
    choices=(*list(FABRICS)[:-1], PLAIN, list(FABRICS)[-1]),
)
COLOUR = Field("colour", "colour", "Colour", "This panel's plain colour.", "#f2f0ea")
OFFSET = Field("offset", "pair", "Shift", "Moves this panel's fabric, in percent of the selection.", (0, 0), -200, 200)
PLACING = (
    Field("angle", "number", "Turn", "Turns this panel's fabric anticlockwise, in degrees.", 0, -180, 180),
    Field("scale", "number", "Size", "The size of this panel's pattern, beside the rest.", 1, 0.1, 10),
    OFFSET,
)


class _Values(GObject.Object):
    """Stands in for a procedure's config, so that the usual controls can be used."""

    fabric = GObject.Property(type=str, default=FABRIC.default)
    colour = GObject.Property(type=str, default=COLOUR.default)
    angle = GObject.Property(type=float)
    scale = GObject.Property(type=float, default=1)
    offset_x = GObject.Property(type=float)
    offset_y = GObject.Property(type=float)


class PanelForm(Gtk.Frame):
    """`pickers` are the controls of the other fabrics, by their name in an edit. Each shows while it is in use."""

    def __init__(self, pickers: Mapping[str, Gtk.Widget]) -> None:
        super().__init__(no_show_all=True)
        self.on_edited: Callable[[], object] = lambda: None
        self.on_reset: Callable[[], object] = lambda: None
        self._values = _Values()
        controls = Controls(self._values, Mnemonics(marked=False))
        self._rows = {**pickers, PLAIN: controls.build(COLOUR)}
        self._box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, margin=SPACING)
        fabric = Gtk.Box(spacing=SPACING)
        fabric.pack_start(controls.build(FABRIC), True, True, 0)
        fabric.pack_start(
            action_button("Reset panel", "Make this panel like the rest.", lambda: self.on_reset()), False, False, 0
        )
        for widget in (fabric, *self._rows.values(), *map(controls.build, PLACING)):
            self._box.add(widget)
        self._box.show_all()
        self.add(self._box)
        self._edited = self._values.connect("notify", self._on_notify)
        self.show_panel(None, {})

    def show_panel(self, name: str | None, edit: Mapping[str, Any]) -> None:
        """Show a panel's edit, or with no name that none is chosen."""
        fabric = edit.get("fabric") or FABRICS[FABRIC.default]
        with self._values.handler_block(self._edited):
            for field in PLACING:
                set_value(self._values, field, edit.get(field.name))
            set_value(self._values, FABRIC, next((key for key in FABRICS if FABRICS[key] == fabric), PLAIN))
            if fabric.startswith("#"):
                set_value(self._values, COLOUR, fabric)
        self.set_label(name or "Click a panel in the preview")
        self._box.set_sensitive(name is not None)
        self._show_rows()

    def values(self) -> dict[str, Any]:
        """Return the fields of the panel's edit."""
        fabric = FABRICS.get(value_of(self._values, FABRIC)) or value_of(self._values, COLOUR)
        return {field.name: value_of(self._values, field) for field in PLACING} | {"fabric": fabric}

    def set_offset(self, offset: list[float]) -> None:
        set_value(self._values, OFFSET, offset)

    def _on_notify(self, *_: object) -> None:
        self._show_rows()
        self.on_edited()

    def _show_rows(self) -> None:
        choice = value_of(self._values, FABRIC)
        for name, row in self._rows.items():
            row.set_visible(name == FABRICS.get(choice, choice))
