"""A tool's dialog: the preview on the left, a few plain options on the right, and the rest under Advanced."""

from __future__ import annotations

from functools import partial
from typing import Any

from gi.repository import Gimp, Gtk, Pango

from .. import choosing, lattices, sources
from ..arguments import SOURCES, set_value, settings_of, value_of
from ..declarations import Field, Tool
from ..errors import Refusal, WorkerError
from ..geometry import Rect
from ..mixes import weight_area
from ..notes import as_text
from ..requests import ToolRequests
from ..sources import Source
from ..subject import Subject
from .controls import SPACING, Controls
from .editor import HINT, Editor
from .live import Frame, Live
from .mnemonics import Mnemonics, front_labels
from .model_offer import ModelOffer
from .picker import PathPickers, Picker
from .shell import DEFAULT_SIZE, new_dialog, run_until_ok, scrolled_column, start_interface
from .view import View

DRAGGED = "offset"  # the option that dragging on the preview changes, in percent of the selection's size


def ask(
    procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, tool: Tool, subject: Subject, requests: ToolRequests,
    chosen: dict[str, Source],
) -> tuple[dict[str, Source], set[str]]:
    """Let the user change `config`. Return the pictures chosen, and the notes that were shown."""
    start_interface()
    return _Window(procedure, config, tool, subject, requests, chosen).run()


class _Window:
    def __init__(
        self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, tool: Tool, subject: Subject,
        requests: ToolRequests, chosen: dict[str, Source],
    ) -> None:
        self._config, self._tool, self._subject, self._requests = config, tool, subject, requests
        self._chosen = choosing.with_guesses(chosen, tool, subject)
        for field in (field for field in tool.pictures if field.name not in chosen):
            self._size_to_weights(field)
        config.set_property(SOURCES, sources.to_text(self._chosen))  # before the dialog notes its initial values
        self._dragged = next((option for option in tool.options if option.name == DRAGGED), None)
        self._drag_start = [0.0, 0.0]
        self._selected = float(subject.area.width), float(subject.area.height)
        self._pickers: dict[str, Picker | PathPickers] = {}
        self._editor: Editor | None = None
        self._shown_notes: set[str] = set()
        self._mnemonics = Mnemonics(front_labels(tool))
        self._controls = Controls(config, self._mnemonics, [layer.get_name() for layer in subject.layers])
        self._live = Live(requests, self._request, self._on_frame, self._on_busy, self._on_problem)
        self._offer = ModelOffer(requests.start_worker, self._live.repeat)

        self._dialog = new_dialog(procedure, config, tool.title, self._content())
        self._dialog.set_default_size(*DEFAULT_SIZE)
        self._show_chosen()
        self._on_loaded = config.connect(f"notify::{SOURCES}", self._load_chosen)
        config.connect("notify", lambda *_: self._live.refresh())

    def run(self) -> tuple[dict[str, Source], set[str]]:
        run_until_ok(self._dialog, self._on_closing)
        return self._chosen, self._shown_notes

    def _on_closing(self) -> None:
        self._live.stop()
        self._offer.close()

    def _content(self) -> Gtk.Widget:
        tool = self._tool
        fields = (*tool.pictures, *tool.options, *tool.extras)
        column = self._column([field for field in fields if not field.advanced])
        if text := _note(tool, self._subject):
            note = Gtk.Label(label=text, xalign=0, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR, max_width_chars=1)
            column.add(note)
            column.reorder_child(note, 0)
        column.add(self._offer)
        column.reorder_child(self._offer, 0)
        advanced = [field for field in fields if field.advanced]
        expander = Gtk.Expander.new_with_mnemonic(self._mnemonics("Advanced")) if advanced else None
        area = self._subject.area
        self._view = View(
            (area.width, area.height), self._mnemonics, self._live.refresh, self._on_drag if self._dragged else None
        )
        photo = self._subject.photo_bounds
        self._view.editor, self._view.origin = self._editor, (area.x - photo.x, area.y - photo.y)
        if expander:
            # Inside a closed expander these would still answer to their mnemonics, and steal them from the front.
            rest = self._column(advanced, margin_top=SPACING)
            rest.show_all()
            expander.connect(
                "notify::expanded", lambda *_: (expander.add if expander.get_expanded() else expander.remove)(rest)
            )
            expander.set_expanded(any(field.name in self._chosen for field in advanced))
            column.add(expander)

        content = Gtk.Box(spacing=2 * SPACING, margin_bottom=SPACING)
        content.pack_start(self._view, True, True, 0)
        content.pack_start(scrolled_column(column), False, False, 0)
        return content

    def _column(self, fields: list[Field], **properties: Any) -> Gtk.Box:
        column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING, **properties)
        self._controls.start_section()
        for field in fields:
            if field in self._tool.pictures:
                kind = PathPickers if field.kind == "points" else Picker
                self._pickers[field.name] = kind(field, self._subject, self._controls, partial(self._on_picked, field))
                column.add(self._pickers[field.name])
                if field == self._tool.lattice:
                    self._editor = Editor(self._mnemonics, partial(self._on_edited, field), self._live.refresh,
                                          active=self._tool.result == "lattice")
                    column.add(self._editor)
            else:
                column.add(self._controls.build(field))
        return column

    def _show_chosen(self) -> None:
        for name, picker in self._pickers.items():
            picker.show_source(self._chosen.get(name))

    def _load_chosen(self, *_: object) -> None:
        """Follow Reset and Load Saved Settings."""
        held = choosing.last_used(self._config, self._tool, self._subject)
        self._chosen = choosing.with_guesses(held, self._tool, self._subject)
        self._show_chosen()
        self._store_chosen()

    def _store_chosen(self) -> None:
        text = sources.to_text(self._chosen)
        if text != self._config.get_property(SOURCES):  # while settings load, notices are held back and come later
            with self._config.handler_block(self._on_loaded):
                self._config.set_property(SOURCES, text)

    def _on_picked(self, field: Field, source: Source | None) -> None:
        self._chosen.pop(field.name, None)
        if source:
            self._chosen[field.name] = source
        self._size_to_weights(field)
        self._store_chosen()
        self._live.refresh()

    def _size_to_weights(self, field: Field) -> None:
        """Give the result the size of what was painted for it, so that it lands there."""
        source = self._chosen.get(field.name)
        if source and field.kind == "weight" and self._tool.grows:
            size = next(option for option in self._tool.options if option.kind == "size")
            set_value(self._config, size, weight_area(self._tool, self._subject, source)[2:])

    def _on_edited(self, field: Field, source: Source) -> None:
        self._chosen[field.name] = source
        self._pickers[field.name].show_source(source)
        self._live.refresh()

    def _on_drag(self, dx: float, dy: float, is_start: bool) -> None:
        assert self._dragged is not None
        if is_start:
            self._drag_start = value_of(self._config, self._dragged)
        moves = zip(self._drag_start, (dx, dy), self._selected, strict=True)
        set_value(self._config, self._dragged, [round(start + 100 * by / size, 1) for start, by, size in moves])

    def _request(self) -> dict[str, Any] | None:
        view = self._view.wanted()
        if view is None:
            return None
        settings = settings_of(self._config, self._tool.options)
        request = {**self._requests.build(self._config, self._chosen), "settings": settings, "extras": [], "view": view}
        return {**request, "tool": "lattice", "settings": {}} if self._editor and self._editor.active else request

    def _on_frame(self, frame: Frame) -> None:
        self._selected = max(1.0, frame.selected[0]), max(1.0, frame.selected[1])
        self._show_notes(frame)
        if self._editor and frame.lattice:
            self._editor.show_lattice(lattices.on_photo(frame.lattice, self._subject.area, self._subject.photo_bounds))
        self._view.show_pictures(frame.before, frame.after, frame.window or Rect(0, 0, *frame.size), frame.size)
        self._controls.show_found(frame.found)
        for name, thumbnail in frame.thumbnails.items():
            if name in self._chosen:  # it may have been taken away since
                self._pickers[name].show_thumbnail(thumbnail)

    def _show_notes(self, frame: Frame) -> None:
        self._shown_notes.update(frame.notes, frame.model_notes)
        self._offer.show_offers(frame.offers)
        model_notes = [] if self._offer.speaks_for_models else frame.model_notes
        self._view.show_problem(as_text([frame.found.get("note", ""), *frame.notes, *model_notes]), dimming=False)

    def _on_busy(self, step: str | None) -> None:
        hint = "Drag to place it" if self._dragged else ""
        self._view.show_status(step or (HINT if self._editor and self._editor.active else hint), busy=step is not None)
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, True)

    def _on_problem(self, problem: Refusal) -> None:
        self._view.show_status("", busy=False)
        self._view.show_problem(str(problem))
        # OK would only lose the settings to the same refusal; but it may well succeed with a new worker.
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, isinstance(problem, WorkerError))


def _note(tool: Tool, subject: Subject) -> str:
    """Say what is being worked on, where that may not be what the user expects."""
    if subject.reopened:
        return f"OK updates the layer “{subject.anchor.get_name()}”."
    if tool.mixes:
        names = ", ".join(f"“{layer.get_name()}”" for layer in subject.layers)
        more = " To mix more layers, Ctrl-click them in the Layers dialog first." * (len(subject.layers) == 1)
        return "" if any(o.kind == "weights" for o in tool.options) and not more else f"Working from {names}.{more}"
    if subject.anchor != subject.photo:
        return f"Working from the photo, “{subject.photo.get_name()}”."
    if tool.mask and not subject.mask:
        return "Nothing is selected, so all of the layer is used."
    return ""
