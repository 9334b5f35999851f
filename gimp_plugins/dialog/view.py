"""The preview: its picture, a progress bar, notes, and the buttons that compare and zoom."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from gi.repository import GdkPixbuf, GLib, Gtk, Pango

from ..geometry import Rect
from .canvas import Canvas
from .controls import SPACING
from .mnemonics import Mnemonics
from .pointer import action_button

PULSE_MILLISECONDS = 80
FIRST_PAINT_MILLISECONDS = 60  # for the window to show, before reading the photo from GIMP holds it up
DRAFT = "Draft"
ZOOM_HELP = "The wheel zooms too. Drag with Shift or the middle button to look around."


class View(Gtk.Box):
    """`on_changed` is called when `wanted()` changes."""

    def __init__(self, size: tuple[int, int], mnemonic: Mnemonics, on_changed: Callable[[], object]) -> None:
        super().__init__(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._on_changed = on_changed
        self._pictures: list[tuple[GdkPixbuf.Pixbuf, GdkPixbuf.Pixbuf, Rect]] = []
        self._pulsing: int | None = None
        self._is_painted = False
        self.canvas = Canvas(size, self._on_viewport_changed)
        self._progress = Gtk.ProgressBar(opacity=0, pulse_step=0.04)
        self._progress.get_style_context().add_class("working")

        self._problem = Gtk.Label(
            wrap=True,
            wrap_mode=Pango.WrapMode.WORD_CHAR,
            selectable=True,
            max_width_chars=1,
            xalign=0,
            visible=True,
            can_focus=False,
        )
        self._warning = Gtk.Box(spacing=SPACING, no_show_all=True, valign=Gtk.Align.END)
        self._warning.get_style_context().add_class("background")
        self._warning.pack_start(
            Gtk.Image(icon_name="dialog-warning", pixel_size=24, visible=True, margin=SPACING), False, False, 0
        )
        self._warning.pack_start(self._problem, True, True, 0)
        self._problem.set_property("margin", SPACING)
        # A note lies over the picture. Below it, it would move the picture from under the pointer as it came and went.
        overlay = Gtk.Overlay()
        overlay.add(self.canvas)
        self._dismiss = Gtk.Button.new_from_icon_name("window-close", Gtk.IconSize.MENU)
        self._dismiss.set_properties(relief=Gtk.ReliefStyle.NONE, valign=Gtk.Align.CENTER, tooltip_text="Hide this.")
        self._dismiss.connect("clicked", lambda _: self._warning.hide())
        self._warning.pack_start(self._dismiss, False, False, 0)
        overlay.add_overlay(self._warning)
        overlay.set_overlay_pass_through(self._warning, True)  # its window is far taller than the note looks
        self._draft_label = Gtk.Label(
            label=DRAFT, no_show_all=True, halign=Gtk.Align.START, valign=Gtk.Align.START, xpad=SPACING, ypad=2
        )
        self._draft_label.get_style_context().add_class("background")
        overlay.add_overlay(self._draft_label)
        overlay.set_overlay_pass_through(self._draft_label, True)

        picture = Gtk.Box(orientation=Gtk.Orientation.VERTICAL)
        picture.pack_start(overlay, True, True, 0)
        picture.pack_start(self._progress, False, False, 0)
        self.pack_start(picture, True, True, 0)
        self.pack_start(self._toolbar(mnemonic), False, False, 0)
        self.connect("destroy", lambda _: self._pulse(False))
        self.connect("map", lambda _: GLib.timeout_add(FIRST_PAINT_MILLISECONDS, self._on_painted))

    def wanted(self) -> dict[str, Any] | None:
        """Return the request's `view`, or None while there is no room to show anything."""
        return self.canvas.viewport.wanted() if self._is_painted else None

    def show_pictures(
        self,
        before: GdkPixbuf.Pixbuf,
        after: GdkPixbuf.Pixbuf,
        covered: Rect,
        size: tuple[int, int],
        *,
        is_draft: bool = False,
    ) -> None:
        """Show pictures of the part `covered` of a whole of this `size`, at whatever scale they have.

        The latest pictures of the whole stay under those of a part, and show while the user pans. A draft is labelled.
        """
        whole = Rect(0, 0, *size)
        under = [each for each in self._pictures[:1] if each[2] == whole and covered != whole]
        self._pictures = [*under, (before, after, covered)]
        self._draft_label.set_visible(is_draft)
        self._draw(size)

    def show_progress(self, step: str | None, fraction: float = 0, *, idle: str = "") -> None:
        """Show the worker's step, or with None the text for when it is `idle`."""
        self._status.set_text(step or idle)
        self._progress.set_opacity(step is not None)
        self._pulse(step is not None and fraction == 0)
        if fraction > 0:
            self._progress.set_fraction(fraction)

    def show_problem(self, text: str, *, dimming: bool = True) -> None:
        """Show a refusal, or without `dimming` a note. One that the user has hidden stays hidden."""
        if text != self._problem.get_text():
            self._problem.set_text(text)
            self._warning.set_visible(bool(text))
        self._dismiss.set_visible(not dimming)
        self.canvas.dim(bool(text) and dimming)

    def _on_painted(self) -> None:
        self._is_painted = True
        self._on_changed()

    def _pulse(self, wanted: bool) -> None:
        if wanted and self._pulsing is None:
            self._pulsing = GLib.timeout_add(PULSE_MILLISECONDS, lambda: self._progress.pulse() or True)
        elif not wanted and self._pulsing is not None:
            GLib.source_remove(self._pulsing)
            self._pulsing = None

    def _draw(self, size: tuple[int, int]) -> None:
        side = 0 if self._before.get_active() else 1
        self.canvas.show_pictures([(each[side], each[2]) for each in self._pictures], size)

    def _on_viewport_changed(self) -> None:
        self._zoom.set_text(f"{self.canvas.viewport.zoom:.0%}")
        self._on_changed()

    def _toolbar(self, mnemonic: Mnemonics) -> Gtk.Box:
        canvas = self.canvas
        self._before = Gtk.RadioButton(
            label=mnemonic("Before"), use_underline=True, tooltip_text="Show the photo as it is."
        )
        after = Gtk.RadioButton(
            label=mnemonic("After"), use_underline=True, tooltip_text="Show the result.", group=self._before
        )
        after.set_active(True)
        self._before.connect("toggled", lambda _: self._draw(canvas.viewport.size))
        self._status = Gtk.Label(xalign=0, ellipsize=Pango.EllipsizeMode.END, max_width_chars=1, margin_start=SPACING)
        self._zoom = Gtk.Label(width_chars=5, xalign=1)
        zooms = Gtk.Box()
        zooms.get_style_context().add_class("linked")
        for label, purpose, zoom in (
            ("\u2212", "Zoom out.", lambda: canvas.viewport.stepped(-1)),
            ("+", "Zoom in.", lambda: canvas.viewport.stepped(1)),
            (mnemonic("Fit"), "Show all of the picture.", lambda: None),
            (mnemonic("100%"), "Show the final pixels.", lambda: 1),
        ):
            button = action_button(label, f"{purpose} {ZOOM_HELP}", self._zoomer(zoom))
            button.set_use_underline(True)
            zooms.add(button)
        bar = Gtk.Box(spacing=SPACING)
        for widget in (self._before, after, self._status, self._zoom, zooms):
            bar.pack_start(widget, widget is self._status, True, 0)
        return bar

    def _zoomer(self, zoom: Callable[[], float | None]) -> Callable[[], None]:
        return lambda: self.canvas.zoom_to(zoom())
