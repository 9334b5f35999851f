"""Texture Library: mixes neighbouring textures into a tile, as a layer or a pattern."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from gi.repository import Gimp

from ..arguments import value_of
from ..client import Worker
from ..errors import Refusal
from ..layer_builder import build, stack_up
from ..products import add_pattern, name_of_mix
from ..protocol import Message
from ..requests import Requests
from ..tool_procedure import reporting
from .fields import MAKE
from .location import remember_library
from .mix_request import TITLE, active_set, make_mix_request


def explore_library(
    start_worker: Callable[[], Worker],
    procedure: Gimp.Procedure,
    mode: Gimp.RunMode,
    image: Gimp.Image | None,
    config: Gimp.ProcedureConfig,
) -> Gimp.Layer | None:
    """Run the procedure, with its dialog if it is interactive. Return the new layer, or None for a pattern alone."""
    with closing(Requests(start_worker)) as requests:
        if mode == Gimp.RunMode.INTERACTIVE:
            from ..dialog.explorer import show_explorer  # GTK is slow to load, and needs a display

            show_explorer(procedure, config, requests)
            remember_library(config)
            requests.revive()
        if not active_set(config):
            raise Refusal("No texture is chosen. Choose some in the dialog, or pass their names as textures.")
        with reporting(TITLE) as report:
            entry, make = requests.worker.run(report, **make_mix_request(config))["layer"], value_of(config, MAKE)
            entry["name"] = name_of_mix(active_set(config))
            is_usable = image and image.is_valid() and image.get_base_type() != Gimp.ImageBaseType.INDEXED
            target = image if is_usable and make != "pattern" else None
            layer = _add_layer(target, entry, requests.worker.folder)
    try:
        if make != "layer":
            add_pattern(layer, entry["name"])
    finally:
        if make == "pattern":
            layer.get_image().delete()
        elif not target and mode != Gimp.RunMode.NONINTERACTIVE:
            Gimp.Display.new(layer.get_image())
    return None if make == "pattern" else layer


def _add_layer(image: Gimp.Image | None, entry: Message, folder: Path) -> Gimp.Layer:
    """Add the tile above the selected layer, or to an image of its own."""
    if image is None:
        return stack_up(Gimp.Image.new(*entry["box"][2:], Gimp.ImageBaseType.RGB), [entry], folder)
    built = build(image, entry, folder)
    built.insert(image, None, -1)
    return built.layer
