"""A tool's dialog: the preview on the left, with what the mouse does above it, and the options on the right."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from gi.repository import Gimp, Gtk, Pango

from .. import initial_sources, lattices
from ..arguments import set_value, settings_of, value_of
from ..declarations import AT, HINTS, OFFSET, PANEL_EDITS, PANEL_FABRICS, REFINE_EDGES, Tool
from ..errors import Refusal, WorkerError
from ..geometry import Rect
from ..mixes import with_layers
from ..notes import as_text
from ..requests import ToolRequests
from ..sources import Source
from ..subject import Subject
from .brush_mode import brush_modes
from .choices import Choices
from .controls import SPACING
from .lattice_editor import LatticeEditor
from .layer_list import LayerList
from .live_preview import Frame, LivePreview
from .mnemonics import Mnemonics, front_labels
from .model_offer import ModelOffer
from .move_mode import MoveMode, Offset
from .options import Options
from .panel_form import COLOUR, PanelForm
from .panel_modes import Edits, LineMode, PanelsMode
from .pointer import Mode, ModeBar
from .select_mode import SelectMode
from .shell import DEFAULT_SIZE, new_dialog, run_until_ok, scrolled_column, start_interface
from .view import View

FIRST_PICTURE_SIDE = 1024  # of GIMP's own thumbnail, which shows until the worker's picture comes


def ask(
    procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: ToolRequests, chosen: dict[str, Source]
) -> tuple[dict[str, Source], set[str]]:
    """Let the user change `config` and `requests`. Return the pictures chosen, and the notes that were shown."""
    start_interface()
    return _Window(procedure, config, requests, chosen).run()


class _Window:
    def __init__(
        self, procedure: Gimp.Procedure, config: Gimp.ProcedureConfig, requests: ToolRequests, chosen: dict[str, Source]
    ) -> None:
        self._config, self._tool, self._requests = config, requests.tool, requests
        self._shown_notes: set[str] = set()
        self._notes: list[str] = []
        self._live = LivePreview(
            requests, self._request, self._on_frame, self._on_busy, self._on_problem, self._on_draft
        )
        self._offer = ModelOffer(requests.start_worker, self._live.repeat)
        self._choices = Choices(config, requests, chosen, self._live.refresh, self._refine_edges)
        if not requests.subject.reopened:
            self._refine_edges()

        mnemonics = Mnemonics(front_labels(self._tool))
        self._view = View(requests.subject.area[2:], mnemonics, self._live.refresh)
        self._editor: LatticeEditor | None = None
        if lattice := self._tool.lattice:
            self._editor = LatticeEditor(
                mnemonics,
                partial(self._choices.put, lattice),
                self._on_mode_changed,
                active=self._tool.result == "lattice",
            )
        self._options = self._new_options(mnemonics)
        self._offset = Offset()
        self._selecting: SelectMode | None = None
        self._panels: PanelsMode | None = None
        self._form: PanelForm | None = None
        self._modes = self._mode_bar()
        self._choices.show_in(self._options.pickers)

        self._dialog = new_dialog(procedure, config, self._tool.title, self._content())
        self._dialog.set_default_size(*DEFAULT_SIZE)
        self._show_subject()
        self._on_mode_changed()
        config.connect("notify", lambda *_: self._live.refresh())

    def run(self) -> tuple[dict[str, Source], set[str]]:
        run_until_ok(self._dialog, self._on_closing)
        return self._choices.chosen, self._shown_notes

    def _on_closing(self) -> None:
        self._live.stop()
        self._offer.close()

    def _refine_edges(self) -> None:
        """Turn on what is off for scripts."""
        if option := self._tool.field(REFINE_EDGES):
            set_value(self._config, option, True)

    def _new_options(self, mnemonics: Mnemonics) -> Options:
        return Options(
            self._config,
            self._tool,
            self._requests.subject,
            mnemonics,
            self._choices.chosen,
            self._choices.pick,
            self._editor,
        )

    def _mode_bar(self) -> ModeBar:
        tool, requests, choices = self._tool, self._requests, self._choices
        moving = MoveMode(self._offset)
        if option := tool.field(OFFSET):
            moving = MoveMode(
                self._offset, partial(value_of, self._config, option), partial(set_value, self._config, option)
            )
        modes: list[Mode] = [moving]
        if tool.field(AT):
            self._selecting = SelectMode(requests, moving, self._show_whole_photo, self._on_clicked)
            modes = [self._selecting] if tool.result == "selection" else [self._selecting, moving]
        if tool.field(PANEL_EDITS):
            edits = Edits(requests, self._on_panels_edited)
            fields = {name: field for name, input_name in PANEL_FABRICS.items() if (field := tool.field(input_name))}
            self._form = PanelForm({name: self._options.picker(field) for name, field in fields.items()})
            self._panels = PanelsMode(edits, self._form, self._offset, moving, self._live.refresh)
            modes += [self._panels, LineMode(edits, "seams"), LineMode(edits, "grain")]
        if hints := tool.field(HINTS):
            modes = brush_modes(lambda: choices.chosen.get(HINTS), partial(choices.put, hints))
        starts_selecting = requests.proposing or moving not in modes
        bar = ModeBar(modes, modes[0] if starts_selecting else moving, self._on_mode_changed)
        bar.set_no_show_all(modes == [moving])
        return bar

    def _content(self) -> Gtk.Widget:
        subject = self._requests.subject
        self._column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=SPACING)
        self._column.add(self._offer)
        if text := _note(self._tool, subject, self._requests.proposing):
            self._column.add(
                Gtk.Label(label=text, xalign=0, wrap=True, wrap_mode=Pango.WrapMode.WORD_CHAR, max_width_chars=1)
            )
        if self._tool.mixes:
            self._column.add(LayerList(subject, self._on_layers_changed))
        if self._form:
            self._column.add(self._form)
        self._column.add(self._options)

        preview = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=2)
        preview.pack_start(self._modes, False, False, 0)
        preview.pack_start(self._view, True, True, 0)
        content = Gtk.Box(spacing=2 * SPACING, margin_bottom=SPACING)
        content.pack_start(preview, True, True, 0)
        content.pack_start(scrolled_column(self._column), False, False, 0)
        return content

    def _show_subject(self) -> None:
        """Show the photo at once, while the worker starts on it."""
        subject = self._requests.subject
        area = subject.area.moved(-subject.photo_bounds.x, -subject.photo_bounds.y)
        # Of the whole layer: GIMP 3.0.4 frees the thumbnail of a part twice, and the plug-in crashes.
        side = min(FIRST_PICTURE_SIDE, max(subject.photo_bounds[2:]))
        picture = subject.photo.get_thumbnail(side, side, Gimp.PixbufTransparency.SMALL_CHECKS)
        self._view.canvas.origin = area[:2]
        if picture:
            self._view.show_pictures(picture, picture, Rect(-area.x, -area.y, *subject.photo_bounds[2:]), area[2:])
        self._view.show_progress("Starting")

    def _show_whole_photo(self) -> None:
        """A click may fall anywhere on the photo, and not only near GIMP's selection."""
        subject = self._requests.subject
        if subject.area != subject.photo_bounds:
            self._change_subject(replace(subject, area=subject.photo_bounds))

    def _change_subject(self, subject: Subject) -> None:
        self._requests.change_subject(subject)
        self._live.forget()
        self._view.canvas.zoom_to(None)
        self._show_subject()

    def _on_layers_changed(self, layers: list[Gimp.Layer]) -> None:
        """Build the options again, since they have a slider and a path for each layer."""
        self._change_subject(with_layers(self._requests.subject, layers))
        initial_sources.drop_stale_weights(self._config, self._tool, self._requests.subject)
        self._options.destroy()
        self._options = self._new_options(Mnemonics(front_labels(self._tool)))
        self._column.add(self._options)
        self._options.show_all()
        self._choices.show_in(self._options.pickers)
        self._choices.reload()

    def _mode(self) -> Mode:
        return self._editor.mode if self._editor and self._editor.active else self._modes.mode

    def _on_mode_changed(self) -> None:
        mode = self._mode()
        self._view.canvas.use(mode)
        self._modes.suspend(None if mode is self._modes.mode else mode)
        if self._form:
            self._form.set_visible(mode is self._panels)
        self._live.refresh()

    def _on_clicked(self) -> None:
        assert self._selecting is not None
        if check := self._options.widgets.get(REFINE_EDGES):
            check.set_sensitive(not self._selecting.clicks)
        if self._selecting.clicks:
            self._refine_edges()
        self._show_notes()
        self._live.refresh()

    def _on_panels_edited(self) -> None:
        """Start a fabric that a panel now wants, and that has not been chosen yet, as a plain colour."""
        assert self._form is not None
        field = self._tool.field(PANEL_FABRICS.get(self._form.values()["fabric"], ""))
        if field and field.name not in self._choices.chosen:
            self._choices.put(field, Source("colour", COLOUR.default))
        self._live.repeat()

    def _request(self) -> dict[str, Any] | None:
        view = self._view.wanted()
        if view is None:
            return None
        request = self._requests.build(self._config, self._choices.chosen)
        settings = settings_of(self._config, self._tool.options) | request["settings"]
        if self._editor and self._editor.active:
            request["tool"] = "lattice"
            settings = {name: settings[name] for name in self._requests.marks}
        view = view | self._mode().view_fields() | {"live": True}
        return {**request, "settings": settings, "extras": [], "view": view}

    def _on_draft(self, frame: Frame) -> None:
        self._offset.size = frame.selected
        covered = frame.window or Rect(0, 0, *frame.size)
        self._view.show_pictures(frame.before, frame.after, covered, frame.size, is_draft=True)
        self._choices.show_thumbnails(frame.thumbnails)

    def _on_frame(self, frame: Frame) -> None:
        subject = self._requests.subject
        self._offset.size = frame.selected
        self._shown_notes.update(frame.notes, frame.model_notes)
        self._offer.show_offers(frame.offers)
        self._notes = [frame.found.get("note", ""), *frame.notes]
        self._notes += [] if self._offer.speaks_for_models else frame.model_notes
        self._show_notes()
        if self._editor and frame.lattice:
            self._editor.mode.show_lattice(lattices.on_photo(frame.lattice, subject.area, subject.photo_bounds))
        self._view.show_pictures(frame.before, frame.after, frame.window or Rect(0, 0, *frame.size), frame.size)
        self._options.controls.show_found(frame.found)
        self._choices.show_thumbnails(frame.thumbnails)
        if frame.is_current and self._panels:
            self._panels.show_panel(frame.panel)
        if frame.is_current and self._selecting:
            self._selecting.confirm()
            self._live.refresh()  # for the result, if this was the outline alone

    def _show_notes(self) -> None:
        message = self._selecting.message if self._selecting else ""
        self._view.show_problem(as_text([message] if message else self._notes), dimming=False)

    def _on_busy(self, step: str | None, fraction: float) -> None:
        self._view.show_progress(step, fraction)
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, True)

    def _on_problem(self, problem: Refusal) -> None:
        self._view.show_progress(None)
        if not isinstance(problem, WorkerError) and self._selecting and self._selecting.refuse(str(problem)):
            return
        self._view.show_problem(str(problem))
        # OK would only lose the settings to the same refusal; but it may well succeed with a new worker.
        self._dialog.set_response_sensitive(Gtk.ResponseType.OK, isinstance(problem, WorkerError))


def _note(tool: Tool, subject: Subject, proposing: bool) -> str:
    """Say what is being worked on, where that may not be what the user expects."""
    if subject.reopened:
        return f"OK updates the layer “{subject.anchor.get_name()}”."
    if tool.result == "selection":
        return "OK makes the outlined part the selection."
    if subject.anchor != subject.photo and not tool.mixes:
        return f"Working from the photo, “{subject.photo.get_name()}”."
    if tool.field(AT) and not subject.mask and not proposing:
        return "All of the layer is used, unless you choose Select and click a part."
    return ""
