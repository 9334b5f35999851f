"""The dialog of Texture Library: the mix, the active set beside it, and that set's neighbours (Matusik et al., 4.1)."""

from __future__ import annotations

from typing import Any

from gi.repository import GdkPixbuf, Gimp, Gtk, Pango

from ..arguments import set_value
from ..errors import Refusal, WorkerError
from ..geometry import Rect
from ..library.declared import COLOUR_WEIGHTS, LIBRARY, MAKE, SIZE, TEXTURES, WEIGHTS
from ..library.exploring import TITLE, active_set, request_of
from ..library.place import library_of, offer_last_used
from ..requests import Requests
from .active_set import LINKED, SIDE, ActiveSet
from .controls import SPACING, Controls
from .live import Frame, Live
from .mnemonics import Mnemonics
from .pixbufs import pixbuf_of
from .shell import DEFAULT_SIZE, new_dialog, run_until_ok, scrolled_column, start_interface
from .view import View

NEIGHBOURS = "Neighbours"
LABELS = ("Before", "After", "Fit", "100%", LIBRARY.label, NEIGHBOURS, LINKED, "Width", "Height", "Auto", MAKE.label)
ITEM_WIDTH = SIDE + 4
SHELF_WIDTH = 196  # two thumbnails and a scroll bar
WIDER = 110  # than a tool's dialog


def ask(procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: Requests) -> None:
    """Let the user change `config`."""
    start_interface()
    _Explorer(procedure, config, requests).run()


class _Explorer:
    def __init__(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: Requests) -> None:
        self._config, self._requests, self._library = config, requests, library_of(config)
        self._thumbnails: dict[str, GdkPixbuf.Pixbuf] = {}
        self._offered: tuple[list[str], list[str]] = [], []
        offer_last_used(config)
        self._follow_library()
        mnemonics = Mnemonics(LABELS)
        self._controls = Controls(config, mnemonics)
        self._live = Live(requests, self._request, self._on_frame, self._on_busy, self._on_problem)
        self._view = View((1, 1), mnemonics, self._live.refresh)
        self._active = ActiveSet(config, mnemonics, self._thumbnails)

        settings = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, margin_end=SPACING)
        settings.add(self._controls.build(LIBRARY))
        settings.pack_start(scrolled_column(self._active), True, True, 0)
        for field in (SIZE, MAKE):
            settings.add(self._controls.build(field))
        content = Gtk.Box(spacing=2 * SPACING, margin_bottom=SPACING)
        content.pack_start(self._shelf(), False, False, 0)
        content.pack_start(self._view, True, True, 0)
        content.pack_start(settings, False, False, 0)
        self._dialog = new_dialog(procedure, config, TITLE, content)
        self._dialog.set_default_size(DEFAULT_SIZE[0] + WIDER, DEFAULT_SIZE[1])
        config.connect(f"notify::{LIBRARY.argument}", lambda *_: self._follow_library())
        config.connect("notify", lambda *_: self._live.refresh())

    def run(self) -> None:
        run_until_ok(self._dialog, self._live.stop)

    def _shelf(self) -> Gtk.Widget:
        self._store, self._blank = Gtk.ListStore(GdkPixbuf.Pixbuf, str), pixbuf_of(bytes(4 * SIDE**2), SIDE, SIDE)
        icons = Gtk.IconView(model=self._store, pixbuf_column=0, activate_on_single_click=True, item_width=ITEM_WIDTH,
                             item_padding=3, margin=3, column_spacing=3, row_spacing=3)
        name = Gtk.CellRendererText(ellipsize=Pango.EllipsizeMode.MIDDLE, xalign=0.5, scale=0.85, width=ITEM_WIDTH)
        icons.pack_start(name, False)
        icons.add_attribute(name, "text", 1)
        icons.set_tooltip_text("Click one to add it. These morph well with all that are in the mix, the nearest first.")
        icons.connect("item-activated", lambda _, path: self._on_chosen(self._store[path][1]))
        scroller = Gtk.ScrolledWindow(hscrollbar_policy=Gtk.PolicyType.NEVER, overlay_scrolling=False,
                                      shadow_type=Gtk.ShadowType.IN, width_request=SHELF_WIDTH)
        scroller.add(icons)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        box.add(self._controls.heading(NEIGHBOURS, icons))
        box.pack_start(scroller, True, True, 0)
        return box

    def _follow_library(self) -> None:
        """Start afresh in another library, where the names mean nothing."""
        if library_of(self._config) != self._library:
            self._library = library_of(self._config)
            self._thumbnails.clear()
            self._offered = [""], []
            for field in (WEIGHTS, COLOUR_WEIGHTS, TEXTURES):
                set_value(self._config, field, None)

    def _on_chosen(self, name: str) -> None:
        if self._offered[0] == active_set(self._config):  # or it is a neighbour of a set that has changed since
            self._active.include(name)

    def _request(self) -> dict[str, Any] | None:
        view = self._view.wanted()
        self._requests.revive()
        return view and {**request_of(self._config), "view": view, "pictured": sorted(self._thumbnails)}

    def _on_frame(self, frame: Frame) -> None:
        if frame.found["library"] != self._library:
            return
        self._thumbnails.update(frame.thumbnails)
        offered = frame.found["textures"], frame.found["neighbors"]
        if offered != self._offered:
            self._offered = offered
            self._store.clear()
            for name in offered[1]:
                self._store.append([self._thumbnails.get(name, self._blank), name])
        if frame.thumbnails:
            for row in (row for row in self._store if row[1] in frame.thumbnails):
                row[0] = frame.thumbnails[row[1]]
            self._live.refresh()  # for the next of them
        self._view.show_problem("")
        self._view.show_pictures(frame.before, frame.after, frame.window or Rect(0, 0, *frame.size), frame.size)
        self._controls.show_found(frame.found)
        self._active.refresh()

    def _on_busy(self, step: str | None, fraction: float) -> None:
        is_chosen = bool(active_set(self._config))
        hint = "The tile, twice each way" if is_chosen else "Click a texture to start from"
        self._view.show_progress(step, fraction, idle=hint)
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, is_chosen)

    def _on_problem(self, problem: Refusal) -> None:
        self._view.show_progress(None)
        self._view.show_problem(str(problem))
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, isinstance(problem, WorkerError))
