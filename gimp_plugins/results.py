"""Puts the worker's layers into the image, as one undo step."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gi.repository import Gimp

from . import fingerprints, lattices, pixels, sources
from .declarations import Tool
from .errors import Refusal
from .inspection import Inspection
from .layer_builder import Built, build, stack_up
from .memory import Memory, keep_copy, recall, remember
from .notes import as_text
from .placement import Place, place_for
from .products import add_channel, add_pattern, name_of_mix, new_image
from .protocol import Message
from .replacement import replace_channels_and_paths, replace_layers
from .sources import Source
from .stamp_writer import stamp_result
from .subject import Subject


def add_result(
    tool: Tool, subject: Subject, chosen: Mapping[str, Source], request: Message, reply: Message, folder: Path
) -> Gimp.Layer:
    """Add the layers of a `done` reply, and return the main one."""
    image = subject.image
    if not image.is_valid() or not all(_is_in(image, layer) for layer in (*subject.layers, subject.anchor)):
        raise Refusal("The photo was closed or its layer deleted while Textureshop was working.")
    if stack := reply.get("stack"):  # alone in an image: playback and export take every layer, even a hidden one
        layer = stack_up(new_image(image, stack[0]["box"][2:], in_colour=False), stack, folder)
    else:
        layer = _add_layers(tool, subject, chosen, request, reply, folder)
    if "pattern" in request["extras"]:
        add_pattern(layer, _named_after(subject))
    return layer


def _add_layers(
    tool: Tool, subject: Subject, chosen: Mapping[str, Source], request: Message, reply: Message, folder: Path
) -> Gimp.Layer:
    place = place_for(tool, subject, chosen, reply)
    image, origin, extras = place.image, place.origin, reply["extra_layers"]
    memory = _memory(tool, subject, place, chosen, request, reply["layer"]["name"])
    is_replaced = subject.reopened and image == subject.image
    old = Inspection(subject.anchor, subject.memory, subject.photo) if is_replaced and subject.memory else None
    # A layer is made large enough for what was painted on the old one's mask. A picture has a size of its own.
    parts = {"": old.main, **old.companions} if old and not reply["canvas"] else {}
    covers = {name: part.painted_bounds for name, part in parts.items()}
    main = build(image, {**reply["layer"], "name": memory.title}, folder, origin, covers.get(""))
    beside = {
        name: build(image, entry, folder, origin, covers.get(name))
        for name, entry in extras.items()
        if entry["kind"] == "layer"
    }
    lattice = reply["lattice"] and lattices.on_photo(reply["lattice"], subject.area, subject.photo_bounds)
    _keep_inputs(main.layer, chosen, lattice, {name: folder / file for name, file in reply["kept"].items()})
    for name, built in beside.items():
        remember(built.layer, replace(memory, extra=name, mask_area=[]))

    notes: list[str] = []
    image.undo_group_start()
    try:
        _insert_layers(place, main, beside, extras)
        if old:
            notes += replace_layers(old, main, beside)
        if place.resizes:
            image.resize(*reply["canvas"], 0, 0)
        others = {
            name: channel
            for name, entry in extras.items()
            if entry["kind"] != "layer" and (channel := add_channel(image, entry, folder, origin))
        }
        if lattice:
            others["lattice"] = lattices.add_path(image, lattice, pixels.bounds_of(subject.photo))
        if old:
            notes += replace_channels_and_paths(old, others)
        remember(main.layer, replace(memory, companions=[built.layer.get_tattoo() for built in beside.values()]))
        stamp_result([main, *beside.values()], others, place.photos[0])
        image.set_selected_layers([main.layer])
    finally:
        image.undo_group_end()
    if notes:
        Gimp.message(as_text(notes))
    return main.layer


def _keep_inputs(
    layer: Gimp.Layer, chosen: Mapping[str, Source], lattice: Message | None, files: Mapping[str, Path]
) -> None:
    """Store with a result the worker's copies of its inputs, what was drawn in the dialog, and the lattice found."""
    for name, file in files.items():
        keep_copy(layer, name, file.read_bytes())
    for name, source in chosen.items():
        if source.kind == "points":
            keep_copy(layer, name, source.value.encode())
    if lattice:
        keep_copy(layer, "lattice", json.dumps(lattice).encode())


def _insert_layers(place: Place, main: Built, beside: Mapping[str, Built], extras: Message) -> None:
    image, parent = place.image, place.anchor.get_parent()
    main.insert(image, parent, image.get_item_position(place.anchor))
    for name, built in beside.items():  # maps go under the picture, and overlays on it
        built.insert(image, parent, image.get_item_position(main.layer) + extras[name]["is_data"])


def _is_in(image: Gimp.Image, layer: Gimp.Layer) -> bool:
    return bool(layer.is_valid() and image.get_layer_by_tattoo(layer.get_tattoo()))


def _named_after(subject: Subject) -> str:
    return name_of_mix([layer.get_name() for layer in subject.layers])


def _memory(
    tool: Tool, subject: Subject, place: Place, chosen: Mapping[str, Source], request: Message, name: str
) -> Memory:
    before, (photo, *others) = subject.memory if subject.reopened else None, place.photos
    present = {key: source for key, source in chosen.items() if all(item.is_valid() for item in source.items)}
    swatches = [present[field.name].name for field in tool.pictures if field.is_swatch and field.name in present]
    after = _named_after(subject) if tool.mixes else next(iter(swatches), "")
    edited = recall(subject.photo) if tool.raw else None
    selected = fingerprints.of_pixels(subject.image.get_selection(), subject.selection) if subject.selection else ""
    return Memory(
        tool=tool.name,
        title=f"{name}: {after}" if after else before.title if before else name,
        unmasked=tool.result != "masked",
        overlay=tool.result == "lattice",
        photo=photo.get_tattoo(),
        photo_name=photo.get_name(),
        photo_size=[*subject.photo_bounds[2:]],
        other_photos=[layer.get_tattoo() for layer in others],
        normals_of=edited.lineage() if edited else {},
        selection=before.selection if before else [*(subject.selection or ())],
        selection_content=selected or (before.selection_content if before else ""),
        mask_area=[*subject.area.moved(-subject.photo_bounds.x, -subject.photo_bounds.y)] if tool.mask else [],
        settings=request["settings"],
        extras=request["extras"],
        sources={key: sources.describe(each, place.image) for key, each in present.items() if each.kind != "kept"},
    )
