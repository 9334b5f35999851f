"""Build Texture Library: adds a folder's pictures, the open layers or GIMP's patterns."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from gi.repository import Gimp

from .. import pixels
from ..arguments import settings_of, value_of
from ..client import Worker
from ..errors import Refusal
from ..protocol import BUILD_LIBRARY, Message
from ..sources import all_layers
from ..tool_procedure import reporting
from .fields import BUILD_FIELDS, CONTAINING, SOURCE
from .location import library_folder, remember_library

TITLE = "Build Texture Library"


def build_library(
    start_worker: Callable[[], Worker], procedure: Gimp.Procedure, mode: Gimp.RunMode, config: Gimp.ProcedureConfig
) -> str:
    """Run the procedure, with its dialog if it is interactive. Return the library's report."""
    if mode == Gimp.RunMode.INTERACTIVE:
        from ..dialog.library_builder import ask  # GTK is slow to load, and needs a display

        ask(procedure, config, TITLE)
    settings = {**settings_of(config, BUILD_FIELDS), "library": library_folder(config)}
    if settings["source"] == "folder" and not settings["folder"]:
        raise Refusal("No folder of pictures is chosen. Choose one in the dialog, or pass folder.")
    with start_worker() as worker, reporting(TITLE) as report:
        try:
            inputs = {} if settings["source"] == "folder" else _export_sources(config, worker.folder)
        except OSError as error:
            raise worker.disk_error(error) from error
        text: str = worker.run(report, tool=BUILD_LIBRARY, inputs=inputs, settings=settings, extras=[])["report"]
    if mode != Gimp.RunMode.NONINTERACTIVE:
        from ..dialog.report import show_report

        remember_library(config)
        show_report("Texture Library Report", text)
    return text


def _export_sources(config: Gimp.ProcedureConfig, folder: Path) -> dict[str, Message]:
    """Write the layers or patterns into `folder`, and return their inputs by name. Repeated names are numbered."""
    source, wanted = value_of(config, SOURCE), (value_of(config, CONTAINING) or "").casefold()
    entries: dict[str, Message] = {}
    for name, export in _list_layers() if source == "layers" else _list_patterns():
        if wanted in name.casefold():
            numbered = (name + f" {number}" * (number > 1) for number in itertools.count(1))
            unique_name = next(each for each in numbered if each not in entries)
            entries[unique_name] = export(folder / f"input-{len(entries)}")
    if not entries:
        cause = f"None of the {source} has “{wanted}” in its name" if wanted else f"GIMP has no {source} to add"
        raise Refusal(f"{cause}. Open some textures, or choose others.")
    return entries


def _list_layers() -> Iterator[tuple[str, Callable[[Path], Message]]]:
    for image in sorted(Gimp.get_images(), key=lambda image: image.get_id()):
        layers, file = [layer for layer in all_layers(image) if not layer.is_group()], image.get_file()
        for layer in layers:  # a file's only layer is often just "Background"
            name = Path(file.get_basename()).stem if file and len(layers) == 1 else layer.get_name()
            yield name, partial(pixels.export_colour, layer, pixels.bounds_of(layer))


def _list_patterns() -> Iterator[tuple[str, Callable[[Path], Message]]]:
    for pattern in Gimp.patterns_get_list("")[1:]:  # the first is the clipboard
        yield pattern.get_name(), partial(pixels.export_pattern, pattern)
