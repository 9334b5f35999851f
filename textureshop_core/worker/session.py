"""Runs requests, and keeps the inputs and analysis that the next one is likely to share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import TextureshopError
from ..imaging.arrays import Box
from ..progress import Progress
from ..toolkit.declaration import AT, NOT_AT, Tool
from ..toolkit.job import Context, Job, Result
from ..toolkit.stages import Cache
from ..tools import TOOLS
from .exchange import Exchange
from .inputs import LoadedInputs, Loader
from .look_ahead import LookAhead, Work
from .models import answer_offer, note_fields
from .previews import Previews
from .protocol import ANSWER_OFFER, BUILD_LIBRARY, EXPLORE_LIBRARY, Message
from .requests import check_answer, check_request
from .results import result_reply

if TYPE_CHECKING:
    from .libraries import LibraryRequests


SendDraft = Callable[[Message], object]


class Session:
    def __init__(self, folder: Path) -> None:
        self._exchange = Exchange(folder)
        self._loader, self._previews = Loader(self._exchange), Previews(self._exchange)
        self._cache = Cache()  # the tool has a part for reduced inputs, and one for those at full size
        self._look_ahead = LookAhead()
        self._shown_subject = ""  # that of the latest finished preview
        self._shown_settings: dict[str, Any] = {}

    def load_ahead(self, tool: str) -> None:
        """Import the tool that is expected, if there is one of this name."""
        if tool in TOOLS:
            TOOLS[tool].load_pipeline()

    def run(self, request: Message, progress: Progress, send_draft: SendDraft = lambda _: None) -> Message:
        """Return the fields of the `done` reply. `send_draft` is given those of any `draft` before it."""
        with self._cache.in_use(), self._look_ahead.paused():
            return self._answer(request, progress, send_draft)

    def _answer(self, request: Message, progress: Progress, send_draft: SendDraft) -> Message:
        if request["tool"] in (BUILD_LIBRARY, EXPLORE_LIBRARY):
            return self._libraries.run(request, progress)
        if request["tool"] == ANSWER_OFFER:
            check_answer(request["settings"])
            return answer_offer(request["settings"], progress)
        tool = TOOLS.get(request["tool"])
        if tool is None:
            raise TextureshopError(f"There is no tool {request['tool']!r}. Run `textureshop install-gimp` again.")
        check_request(tool, request)
        view = request.get("view") or {}
        if not self._loader.reduces(tool, request["inputs"], tool.settings(request["settings"]), view):
            self._look_ahead.make_way(*_identity(tool, request), progress)
        given, selecting, selection_notes = self._selected(tool, request, progress)
        context = _context(given, request, progress)
        if view.get("outline_only") or (view and tool.result == "selection" and given.mask is None):
            reply = self._previews.outline(given, view, context.window)
            return reply | note_fields(tool, selection_notes, selecting=True)
        if view:
            result, reply = self._preview(given, context, request, send_draft)
        else:
            result = self._run_tool(given, context)
            reply = result_reply(given, result, self._exchange, progress)
        return reply | note_fields(tool, selection_notes + result.notes, selecting=selecting)

    def _preview(
        self, given: LoadedInputs, context: Context, request: Message, send_draft: SendDraft
    ) -> tuple[Result, Message]:
        view, grey, (subject, settings) = request["view"], bool(request.get("grey")), _identity(given.tool, request)

        def picture(result: Result) -> Message:
            with self._cache.in_use():
                return self._previews.reply(given, context, result, view, grey=grey)

        if view.get("live"):
            if subject == self._shown_subject:
                changed = (name for name, value in given.settings.items() if value != self._shown_settings[name])
                context = replace(context, changed=frozenset(changed))
            elif context.window is None:
                send_draft(self._previews.first_draft(given, context, view, grey=grey))
            context = replace(context, show_draft=lambda rough: send_draft(picture(rough)))
        result = self._run_tool(given, context)
        self._shown_subject, self._shown_settings = subject, given.settings
        if view.get("live") and given.reduced and given.tool.result in ("masked", "layer"):
            self._look_ahead.plan(Work(partial(self._analyse_full_size, given.tool, request), subject, settings))
        return result, picture(result)

    def _analyse_full_size(self, tool: Tool, request: Message, progress: Progress) -> None:
        """Fill the cache for a view at 100%, by making one of a single pixel."""
        request = request | {"view": {"window": [0, 0, 1, 1]}}
        with self._cache.in_use():
            given, _, _ = self._selected(tool, request, progress)
            progress(0.0, "")
            self._run_tool(given, _context(given, request, progress))

    def _run_tool(self, given: LoadedInputs, context: Context) -> Result:
        return given.tool.run(Job(given.inputs, given.settings, context, self._cache.part(given.reduced)))

    def _selected(self, tool: Tool, request: Message, progress: Progress) -> tuple[LoadedInputs, bool, tuple[str, ...]]:
        """Return the inputs with the mask that clicks stand for, whether selecting is in use, and the notes on it."""
        settings, view = tool.settings(request["settings"]), request.get("view") or {}
        given = self._loader.load(tool, request["inputs"], settings, view)
        proposing = bool(request.get("propose"))
        is_wanted = proposing or tool.selects(settings, has_mask=given.mask is not None)
        if not (is_wanted or view.get("outline")):
            return given, False, ()
        from .selection import read_features, with_selection  # which a run with its own mask does not need

        full = self._loader.load(tool, request["inputs"], settings, {})
        progress(0.0, "Looking at the photo")
        features = read_features(full.photo)  # at once, since a click may come at any moment
        progress(0.0, "Selecting")  # and if one has come, no time goes on the proposal that it replaces
        given, notes = with_selection(given, full, features, proposing=proposing) if is_wanted else (given, ())
        return given, True, features.notes + notes

    @cached_property
    def _libraries(self) -> LibraryRequests:
        from .libraries import LibraryRequests  # which no tool needs

        return LibraryRequests(self._exchange)


def _context(given: LoadedInputs, request: Message, progress: Progress) -> Context:
    tool, view = given.tool, request.get("view") or {}
    window = Box(*view["window"]) if "window" in view else None
    if window and not tool.has_canvas and (window := window.within(Box.of(given.photo))).empty:
        raise TextureshopError("The preview's window lies outside the photo.")
    # Extras add layers, but do not change the picture.
    extras = frozenset(() if view else [*request["extras"], *(tool.companions & set(given.inputs))])
    left, top = request.get("origin") or (0, 0)
    return Context(
        extras,
        window,
        progress,
        preview=bool(view),
        reduced=given.reduced,
        reduction=given.zoom[0],
        origin=(left, top),
        defers=not view,
    )


def _identity(tool: Tool, request: Message) -> tuple[str, str]:
    """Return a text that names a request's photo and selection, and one for all else that its picture depends on."""
    entries, settings = request["inputs"], tool.settings(request["settings"])
    pictures = [entries.get(spec.name) for spec in tool.inputs if spec.kind in ("photo", "mask")]
    subject = tool.name, pictures, settings.get(AT), settings.get(NOT_AT), bool(request.get("propose"))
    return repr(subject), repr((entries, settings))
