"""Puts the worker's layers into the image, as one undo step."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gi.repository import Gimp

from . import lattices, pixels, sources
from .declarations import Tool
from .errors import Refusal
from .memory import Memory, keep_copy, recall, remember
from .products import add_channel, add_pattern, hidden_copy, new_image
from .protocol import Message
from .sources import Source
from .subject import Subject

MODES = {"normal": Gimp.LayerMode.NORMAL, "multiply": Gimp.LayerMode.MULTIPLY, "divide": Gimp.LayerMode.DIVIDE}


@dataclass(frozen=True)
class _Built:
    """A layer that is filled but not yet in an image. Until it is, a failure or a cancel leaves no trace."""

    layer: Gimp.Layer
    children: list[_Built]
    group_mask: Path | None


def add_result(
    tool: Tool, subject: Subject, chosen: Mapping[str, Source], request: Message, reply: Message, folder: Path
) -> Gimp.Layer:
    """Add the layers of a `done` reply, and return the main one."""
    image = subject.image
    if not image.is_valid() or not all(_is_in(image, layer) for layer in (subject.photo, subject.anchor)):
        raise Refusal("The photo was closed or its layer deleted while Textureshop was working.")
    now = pixels.bounds_of(subject.photo)  # it may have been moved while the dialog was open
    origin = subject.area.moved(now.x - subject.photo_bounds.x, now.y - subject.photo_bounds.y)[:2]
    size, photo = reply["canvas"], subject.photo
    # A picture of its own stays here if it covers the photo exactly, or if this image was made for it.
    is_home = subject.reopened and not photo.get_visible()
    if (subject.is_grey and reply["needs_colour"]) or (size and not is_home and size != [now.width, now.height]):
        image = new_image(image, size, in_colour=reply["needs_colour"])
        photo = hidden_copy(photo, image)
    if size:
        origin = (0, 0) if is_home or image != subject.image else now[:2]

    main = _build(image, reply["layer"], folder, origin)
    extras = reply["extra_layers"]
    beside = {name: _build(image, entry, folder, origin) for name, entry in extras.items() if entry["kind"] == "layer"}
    memory = _memory(tool, subject, photo, chosen, request, reply["layer"]["name"])
    main.layer.set_name(memory.title)
    for name, file in reply["kept"].items():
        keep_copy(main.layer, name, (folder / file).read_bytes())
    lattice = reply["lattice"] and lattices.on_photo(reply["lattice"], subject.area, subject.photo_bounds)
    edited = chosen.get("lattice")
    if lattice or (edited and edited.kind == "points"):
        keep_copy(main.layer, "lattice", (json.dumps(lattice) if lattice or not edited else edited.value).encode())
    for name, built in beside.items():
        remember(built.layer, replace(memory, extra=name))
    remember(main.layer, replace(memory, companions=[built.layer.get_tattoo() for built in beside.values()]))

    image.undo_group_start()
    try:
        anchor = subject.anchor if image == subject.image else photo
        parent = anchor.get_parent()
        _insert(image, main, parent, image.get_item_position(anchor))
        if subject.reopened and image == subject.image:
            _take_over(subject, main.layer)
            if size and is_home:
                image.resize(*size, 0, 0)
        for name, built in beside.items():  # maps go under the picture, and overlays on it
            _insert(image, built, parent, image.get_item_position(main.layer) + extras[name]["is_data"])
        for entry in extras.values():
            if entry["kind"] != "layer":
                add_channel(image, entry, folder, origin)
        if lattice:
            lattices.add_path(image, lattice, now)
        image.set_selected_layers([main.layer])
    finally:
        image.undo_group_end()
    if "pattern" in request["extras"]:
        add_pattern(main.layer, subject.photo.get_name())
    return main.layer


def _is_in(image: Gimp.Image, layer: Gimp.Layer) -> bool:
    return bool(layer.is_valid() and image.get_layer_by_tattoo(layer.get_tattoo()))


def _memory(
    tool: Tool, subject: Subject, photo: Gimp.Layer, chosen: Mapping[str, Source], request: Message, name: str
) -> Memory:
    before = subject.memory if subject.reopened else None
    present = {key: source for key, source in chosen.items() if all(item.is_valid() for item in source.items)}
    swatches = [present[field.name] for field in tool.pictures if field.kind == "texture" and field.name in present]
    title = f"{name}: {swatches[0].name}" if swatches and swatches[0].name else before.title if before else name
    return Memory(
        tool=tool.name, title=title, unmasked=tool.result != "masked", overlay=tool.result == "lattice",
        photo=photo.get_tattoo(), photo_name=photo.get_name(), photo_size=[*subject.photo_bounds[2:]],
        selection=before.selection if before else [*(subject.selection or ())],
        settings=request["settings"], extras=request["extras"],
        sources={key: sources.describe(each, photo.get_image())
                 for key, each in present.items() if each.kind != "kept"},
    )


def _build(image: Gimp.Image, entry: Message, folder: Path, origin: tuple[int, ...]) -> _Built:
    x, y, width, height = entry["box"]
    mask = folder / entry["mask"] if entry["mask"] else None
    children = [_build(image, child, folder, origin) for child in entry["children"]]
    if children:
        layer = Gimp.GroupLayer.new(image, entry["name"])
    else:
        grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
        kind = Gimp.ImageType.GRAYA_IMAGE if grey else Gimp.ImageType.RGBA_IMAGE
        layer = Gimp.Layer.new(image, entry["name"], width, height, kind, 100, Gimp.LayerMode.NORMAL)
        layer.set_offsets(origin[0] + x, origin[1] + y)
        pixels.fill(layer, folder / entry["pixels"], is_data=entry["is_data"])
        if mask:
            _add_mask(layer, mask)
    layer.set_mode(MODES[entry["mode"]])
    if entry["mode"] != "normal":
        layer.set_blend_space(Gimp.LayerColorSpace.RGB_LINEAR)
    layer.set_composite_space(Gimp.LayerColorSpace.RGB_LINEAR)
    if entry["clips"]:
        layer.set_composite_mode(Gimp.LayerCompositeMode.CLIP_TO_BACKDROP)
    return _Built(layer, children, mask if children else None)


def _add_mask(layer: Gimp.Layer, path: Path) -> None:
    mask = layer.create_mask(Gimp.AddMaskType.WHITE)
    pixels.fill(mask, path)
    layer.add_mask(mask)
    layer.set_edit_mask(False)


def _insert(image: Gimp.Image, built: _Built, parent: Gimp.Layer | None, position: int) -> None:
    image.insert_layer(built.layer, parent, position)
    for child in built.children:
        _insert(image, child, built.layer, 0)
    if built.group_mask:  # a group has no size until it has children
        _add_mask(built.layer, built.group_mask)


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
