"""The dialog of Texture Library: a preview of the mix, the textures in it, and their neighbours in the library.

It follows Matusik et al., "Texture Design Using a Simplicial Complex of Morphable Textures", section 4.1.
"""

from __future__ import annotations

from typing import Any

from gi.repository import GdkPixbuf, Gimp, Gtk, Pango

from ..arguments import set_value
from ..errors import Refusal, WorkerError
from ..geometry import Rect
from ..library.fields import COLOUR_WEIGHTS, LIBRARY, MAKE, SIZE, TEXTURES, WEIGHTS
from ..library.location import library_folder, restore_last_library
from ..library.mix_request import TITLE, active_set, make_mix_request
from ..requests import Requests
from .active_set import LINKED, SIDE, ActiveSet
from .controls import SPACING, Controls
from .live_preview import Frame, LivePreview
from .mnemonics import Mnemonics
from .pixbufs import pixbuf_of
from .shell import DEFAULT_SIZE, new_dialog, run_until_ok, scrolled_column, start_interface
from .view import View

NEIGHBOURS = "Neighbours"
LABELS = ("Before", "After", "Fit", "100%", LIBRARY.label, NEIGHBOURS, LINKED, "Width", "Height", "Auto", MAKE.label)
ITEM_WIDTH = SIDE + 4
NEIGHBOUR_LIST_WIDTH = 196  # two thumbnails and a scroll bar
EXTRA_WIDTH = 110  # beyond a tool's dialog, for the list of neighbours


def show_explorer(procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: Requests) -> None:
    """Let the user change `config`. Return on OK, and raise `Cancelled` otherwise."""
    start_interface()
    _Explorer(procedure, config, requests).run()


class _Explorer:
    def __init__(self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: Requests) -> None:
        self._config, self._requests, self._library = config, requests, library_folder(config)
        self._thumbnails: dict[str, GdkPixbuf.Pixbuf] = {}
        # The active set that the list was made for, and its neighbours.
        self._listed: tuple[list[str], list[str]] = [], []
        restore_last_library(config)
        self._reset_if_library_changed()
        mnemonics = Mnemonics(LABELS)
        self._controls = Controls(config, mnemonics)
        self._live = LivePreview(requests, self._make_preview_request, self._on_frame, self._on_busy, self._on_problem)
        self._view = View((1, 1), mnemonics, self._live.refresh)
        self._active = ActiveSet(config, mnemonics, self._thumbnails)

        settings = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, margin_end=SPACING)
        settings.add(self._controls.build(LIBRARY))
        settings.pack_start(scrolled_column(self._active), True, True, 0)
        for field in (SIZE, MAKE):
            settings.add(self._controls.build(field))
        content = Gtk.Box(spacing=2 * SPACING, margin_bottom=SPACING)
        content.pack_start(self._build_neighbour_list(), False, False, 0)
        content.pack_start(self._view, True, True, 0)
        content.pack_start(settings, False, False, 0)
        self._dialog = new_dialog(procedure, config, TITLE, content)
        self._dialog.set_default_size(DEFAULT_SIZE[0] + EXTRA_WIDTH, DEFAULT_SIZE[1])
        config.connect(f"notify::{LIBRARY.argument}", lambda *_: self._reset_if_library_changed())
        config.connect("notify", lambda *_: self._live.refresh())

    def run(self) -> None:
        run_until_ok(self._dialog, self._live.stop)

    def _build_neighbour_list(self) -> Gtk.Widget:
        self._store, self._blank = Gtk.ListStore(GdkPixbuf.Pixbuf, str), pixbuf_of(bytes(4 * SIDE**2), SIDE, SIDE)
        icons = Gtk.IconView(
            model=self._store,
            pixbuf_column=0,
            activate_on_single_click=True,
            item_width=ITEM_WIDTH,
            item_padding=3,
            margin=3,
            column_spacing=3,
            row_spacing=3,
        )
        name = Gtk.CellRendererText(ellipsize=Pango.EllipsizeMode.MIDDLE, xalign=0.5, scale=0.85, width=ITEM_WIDTH)
        icons.pack_start(name, False)
        icons.add_attribute(name, "text", 1)
        icons.set_tooltip_text("Click one to add it. These morph well with all that are in the mix, the nearest first.")
        icons.connect("item-activated", lambda _, path: self._on_chosen(self._store[path][1]))
        scroller = Gtk.ScrolledWindow(
            hscrollbar_policy=Gtk.PolicyType.NEVER,
            overlay_scrolling=False,
            shadow_type=Gtk.ShadowType.IN,
            width_request=NEIGHBOUR_LIST_WIDTH,
        )
        scroller.add(icons)
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        box.add(self._controls.heading(NEIGHBOURS, icons))
        box.pack_start(scroller, True, True, 0)
        return box

    def _reset_if_library_changed(self) -> None:
        """Clear the mix when another library is chosen, since the names belong to the old one."""
        if library_folder(self._config) != self._library:
            self._library = library_folder(self._config)
            self._thumbnails.clear()
            self._listed = [""], []
            for field in (WEIGHTS, COLOUR_WEIGHTS, TEXTURES):
                set_value(self._config, field, None)

    def _on_chosen(self, name: str) -> None:
        if self._listed[0] == active_set(self._config):  # ignore a click on a list that is out of date
            self._active.include(name)

    def _make_preview_request(self) -> dict[str, Any] | None:
        view = self._view.wanted()
        self._requests.revive()
        return view and {**make_mix_request(self._config), "view": view, "pictured": sorted(self._thumbnails)}

    def _on_frame(self, frame: Frame) -> None:
        if frame.found["library"] != self._library:
            return
        self._thumbnails.update(frame.thumbnails)
        listed = frame.found["textures"], frame.found["neighbors"]
        if listed != self._listed:
            self._listed = listed
            self._store.clear()
            for name in listed[1]:
                self._store.append([self._thumbnails.get(name, self._blank), name])
        if frame.thumbnails:
            for row in (row for row in self._store if row[1] in frame.thumbnails):
                row[0] = frame.thumbnails[row[1]]
            self._live.refresh()  # each reply brings only a few thumbnails
        self._view.show_problem("")
        self._view.show_pictures(frame.before, frame.after, frame.window or Rect(0, 0, *frame.size), frame.size)
        self._controls.show_found(frame.found)
        self._active.refresh()

    def _on_busy(self, step: str | None, fraction: float) -> None:
        is_chosen = bool(active_set(self._config))
        hint = "Tiled 2 \u00d7 2" if is_chosen else "Click a texture"
        self._view.show_progress(step, fraction, idle=hint)
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, is_chosen)

    def _on_problem(self, problem: Refusal) -> None:
        self._view.show_progress(None)
        self._view.show_problem(str(problem))
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, isinstance(problem, WorkerError))
