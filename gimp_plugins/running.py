"""One call of a tool's procedure, from GIMP's arguments to the new layer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from gi.repository import Gimp

from . import arguments, choosing
from .client import Worker
from .declarations import Tool
from .notes import report_notes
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
) -> Gimp.Layer:
    """Return the new layer."""
    scripted = mode == Gimp.RunMode.NONINTERACTIVE  # a script gets exactly what it passed
    subject = find_subject(tool, image, drawables, scripted=scripted)
    if tool.whole:
        subject = replace(subject, area=subject.photo_bounds)
    chosen = choosing.passed_in(config, tool)
    if subject.reopened and subject.memory:
        arguments.restore(config, tool, subject.memory.settings, subject.memory.extras)
        chosen = choosing.remembered(tool, subject) | chosen
    elif not scripted:
        chosen = choosing.last_used(config, tool, subject) | choosing.selected_result(tool, subject) | chosen
        choosing.drop_stale_weights(config, tool, subject)

    shown_notes: set[str] = set()
    with closing(ToolRequests(tool, subject, start_worker)) as requests:
        if mode == Gimp.RunMode.INTERACTIVE:
            from .dialog.window import ask  # GTK is slow to load, and needs a display

            chosen, shown_notes = ask(procedure, config, tool, subject, requests, chosen)
        with reporting(tool.title) as report:
            request = requests.build(config, chosen)
            reply = requests.worker.run(report, **request)
            layer = add_result(tool, subject, chosen, request, reply, requests.worker.folder)
    if not scripted and layer.get_image() != image:
        Gimp.Display.new(layer.get_image())
    report_notes(reply, shown_notes)
    return layer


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
