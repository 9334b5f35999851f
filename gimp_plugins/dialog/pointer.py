"""What the mouse does in a preview, and the row of buttons that chooses that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gi.repository import Gtk, Pango

from .controls import SPACING

GRIP = 8  # screen pixels within which a click takes a point or a line


class Point(NamedTuple):
    """The pointer, in the pixels of the photo's layer. `pixel` is the size of a screen pixel in those."""

    x: float
    y: float
    pixel: float

    @property
    def reach(self) -> float:
        return GRIP * self.pixel


@dataclass(frozen=True)
class Pen:
    """How a drag is drawn until the worker's picture comes: 8-bit RGB, and a radius in screen pixels."""

    colour: tuple[int, int, int]
    radius: int


class Mode:
    """One use of the mouse. A drag pans the preview unless `drags`. `secondary` is the right button, or Ctrl."""

    label = ""
    hint = ""
    cursor = "default"
    drags = False
    extras: Sequence[Gtk.Widget] = ()  # shown beside the buttons while this mode is in use

    def enter(self) -> None:
        """Called when the user turns to this mode."""

    def pen(self, secondary: bool) -> Pen | None:
        return None

    def view_fields(self) -> dict[str, Any]:
        """Return what a preview's `view` should also ask for."""
        return {}

    def click(self, point: Point, *, secondary: bool) -> None:
        """Called when the button goes up where it went down."""

    def start_drag(self, point: Point, *, secondary: bool) -> None:
        """Called with the place where the button went down, once the pointer has left it."""

    def drag(self, point: Point) -> None:
        """Called at each step of a drag."""

    def end_drag(self) -> None:
        """Called when the button goes up."""


class ModeBar(Gtk.Box):
    """A button for each mode, and the hint of the one in use. `on_changed` is called when the user chooses another."""

    def __init__(self, modes: Sequence[Mode], first: Mode, on_changed: Callable[[], object]) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=2)
        self.mode, self._on_changed = first, on_changed
        self._hint = Gtk.Label(xalign=0, ellipsize=Pango.EllipsizeMode.END, max_width_chars=1)
        self._extras = Gtk.Box(spacing=SPACING)
        buttons, group = Gtk.Box(), None
        for style in ("linked", "modes"):
            buttons.get_style_context().add_class(style)
        for mode in modes:
            group = Gtk.RadioButton(label=mode.label, tooltip_text=mode.hint, draw_indicator=False, group=group)
            group.set_active(mode is first)
            group.connect("toggled", self._on_toggled, mode)
            buttons.add(group)
        self._row = row = Gtk.Box(spacing=2 * SPACING)
        if len(modes) > 1:
            row.pack_start(buttons, False, False, 0)
        row.pack_end(self._extras, False, False, 0)
        self.add(row)
        self.add(self._hint)
        self._show_mode()

    def suspend(self, other: Mode | None) -> None:
        """Grey the buttons out while a mode from elsewhere has the mouse, and show its hint; or with None, stop."""
        self._row.set_sensitive(other is None)
        self._hint.set_text((other or self.mode).hint)

    def _on_toggled(self, button: Gtk.RadioButton, mode: Mode) -> None:
        if button.get_active() and mode is not self.mode:
            self.mode = mode
            self._show_mode()
            mode.enter()
            self._on_changed()

    def _show_mode(self) -> None:
        for child in self._extras.get_children():
            self._extras.remove(child)
        for widget in self.mode.extras:
            self._extras.add(widget)
        self._extras.show_all()
        self.suspend(None)


def action_button(label: str, tooltip: str, on_clicked: Callable[[], object]) -> Gtk.Button:
    button = Gtk.Button(label=label, tooltip_text=tooltip)
    button.connect("clicked", lambda _: on_clicked())
    return button
