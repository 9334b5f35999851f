"""One call of a tool's procedure, from GIMP's arguments to the new layer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from gi.repository import Gimp

from . import arguments, initial_sources
from .client import Worker
from .declarations import AT, FIND_GARMENT, NOT_AT, PANEL_EDITS, REFINE_EDGES, Tool
from .errors import Refusal
from .notes import report_notes
from .products import add_channel
from .protocol import Message
from .recent import remember_fabrics
from .requests import ToolRequests
from .results import add_result
from .subject import find_subject


def run_tool(
    tool: Tool,
    start_worker: Callable[[], Worker],
    procedure: Gimp.Procedure,
    mode: Gimp.RunMode,
    image: Gimp.Image,
    drawables: list[Gimp.Drawable],
    config: Gimp.ProcedureConfig,
) -> Gimp.Layer | None:
    """Return the new layer, or None if the tool makes a selection."""
    scripted = mode == Gimp.RunMode.NONINTERACTIVE  # a script gets exactly what it passed
    subject = find_subject(tool, image, drawables, scripted=scripted)
    if tool.whole or (scripted and _selects(tool, config)):
        subject = replace(subject, area=subject.photo_bounds)
    chosen = initial_sources.passed_in(config, tool)
    if subject.reopened and subject.memory:
        arguments.restore(config, tool, subject.memory.settings, subject.memory.extras)
        chosen = initial_sources.remembered(tool, subject) | chosen
    elif not scripted:
        chosen = (
            initial_sources.last_used(config, tool, subject) | initial_sources.selected_result(tool, subject) | chosen
        )
        initial_sources.drop_stale_weights(config, tool, subject)

    shown_notes: set[str] = set()
    with closing(ToolRequests(tool, subject, start_worker)) as requests:
        if not scripted:
            _start_afresh(requests, config)
        if mode == Gimp.RunMode.INTERACTIVE:
            from .dialog.window import ask  # GTK is slow to load, and needs a display

            chosen, shown_notes = ask(procedure, config, requests, chosen)
        with reporting(tool.title) as report:
            request = requests.build(config, chosen)
            reply = requests.worker.run(report, **request)
            if tool.result == "selection":
                _select(requests, reply)
                layer = None
            else:
                layer = add_result(tool, requests.subject, chosen, request, reply, requests.worker.folder)
    if layer and not scripted and layer.get_image() != image:
        Gimp.Display.new(layer.get_image())
    if not scripted:
        remember_fabrics(chosen)
    report_notes(reply, shown_notes)
    return layer


def _selects(tool: Tool, config: Gimp.ProcedureConfig) -> bool:
    """Tell whether a script has passed clicks, or asked for the garment to be found."""
    options = filter(None, map(tool.field, (AT, NOT_AT, FIND_GARMENT)))
    return any(arguments.value_of(config, option) for option in options)


def _start_afresh(requests: ToolRequests, config: Gimp.ProcedureConfig) -> None:
    """Drop the marks of other photos. A reopened result keeps its panel edits, and its clicks live on in its mask."""
    tool, subject = requests.tool, requests.subject
    for option in tool.marks:
        is_kept = subject.reopened and option.name == PANEL_EDITS
        requests.marks[option.name] = (is_kept and arguments.value_of(config, option)) or ""
    for option in (*tool.marks, *(option for option in tool.options if option.scripted)):
        arguments.set_value(config, option, None)
    requests.proposing = bool(tool.field(REFINE_EDGES)) and not subject.mask and not subject.reopened


def _select(requests: ToolRequests, reply: Message) -> None:
    image = requests.subject.image
    if not image.is_valid():
        raise Refusal("The photo was closed while Textureshop was working.")
    image.undo_group_start()
    try:
        add_channel(image, reply["layer"], requests.worker.folder, requests.subject.area[:2])
    finally:
        image.undo_group_end()


@contextmanager
def reporting(title: str) -> Iterator[Callable[[float, str], None]]:
    """Show GIMP's progress bar, and yield the function that moves it."""

    def report(fraction: float, step: str) -> None:
        Gimp.progress_set_text(f"{title}: {step}")
        Gimp.progress_update(fraction)

    Gimp.progress_init(title)
    try:
        yield report
    finally:
        Gimp.progress_end()
