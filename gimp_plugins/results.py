"""Puts the worker's layers into the image, as one undo step."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gi.repository import Gimp

from . import lattices, pixels, sources
from .building import build, stack_up
from .declarations import Tool
from .errors import Refusal
from .memory import Memory, keep_copy, recall, remember
from .placing import Place, place_for
from .products import add_channel, add_pattern, name_of_mix, new_image
from .protocol import Message
from .sources import Source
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
    main = build(image, reply["layer"], folder, origin)
    beside = {name: build(image, entry, folder, origin) for name, entry in extras.items() if entry["kind"] == "layer"}
    memory = _memory(tool, subject, place, chosen, request, reply["layer"]["name"])
    main.layer.set_name(memory.title)
    for name, file in reply["kept"].items():
        keep_copy(main.layer, name, (folder / file).read_bytes())
    lattice = reply["lattice"] and lattices.on_photo(reply["lattice"], subject.area, subject.photo_bounds)
    for name, source in chosen.items():
        if source.kind == "points":
            keep_copy(main.layer, name, source.value.encode())
    if lattice:
        keep_copy(main.layer, "lattice", json.dumps(lattice).encode())
    for name, built in beside.items():
        remember(built.layer, replace(memory, extra=name))
    remember(main.layer, replace(memory, companions=[built.layer.get_tattoo() for built in beside.values()]))

    image.undo_group_start()
    try:
        parent = place.anchor.get_parent()
        main.insert(image, parent, image.get_item_position(place.anchor))
        if subject.reopened and image == subject.image:
            _take_over(subject, main.layer)
        if place.resizes:
            image.resize(*reply["canvas"], 0, 0)
        for name, built in beside.items():  # maps go under the picture, and overlays on it
            built.insert(image, parent, image.get_item_position(main.layer) + extras[name]["is_data"])
        for entry in extras.values():
            if entry["kind"] != "layer":
                add_channel(image, entry, folder, origin)
        if lattice:
            lattices.add_path(image, lattice, pixels.bounds_of(subject.photo))
        image.set_selected_layers([main.layer])
    finally:
        image.undo_group_end()
    return main.layer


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
    return Memory(
        tool=tool.name, title=f"{name}: {after}" if after else before.title if before else name,
        unmasked=tool.result != "masked", overlay=tool.result == "lattice",
        photo=photo.get_tattoo(), photo_name=photo.get_name(), photo_size=[*subject.photo_bounds[2:]],
        other_photos=[layer.get_tattoo() for layer in others], normals_of=edited.lineage() if edited else {},
        selection=before.selection if before else [*(subject.selection or ())],
        settings=request["settings"], extras=request["extras"],
        sources={key: sources.describe(each, place.image) for key, each in present.items() if each.kind != "kept"},
    )


def _take_over(subject: Subject, new: Gimp.Layer) -> None:
    """Remove the reopened result, and give its successor what the user had set on it."""
    image, old, before = subject.image, subject.anchor, subject.memory
    assert before is not None
    name, tattoo, memory = old.get_name(), old.get_tattoo(), recall(new)
    new.set_opacity(old.get_opacity())
    new.set_color_tag(old.get_color_tag())
    if old.get_mode() != new.get_mode():
        new.set_mode(old.get_mode())
    for layer in list(sources.all_layers(image)):
        if layer.get_tattoo() in before.companions and (made := recall(layer)) and made.extra:
            image.remove_layer(layer)
    image.remove_layer(old)
    new.set_tattoo(tattoo)  # other results may name this one as their input
    was_renamed = name.partition(" #")[0] != before.title.partition(" #")[0]
    new.set_name(name if was_renamed or memory is None else memory.title)
