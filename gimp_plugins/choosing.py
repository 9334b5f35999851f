"""Which pictures a run starts with: those passed in, those remembered, or a sensible guess."""

from __future__ import annotations

from gi.repository import Gimp, Gio

from . import sources
from .arguments import SOURCES
from .declarations import Field, Tool
from .errors import Refusal
from .memory import PARASITE, has_copy, kept_copy
from .pixels import bounds_of
from .sources import Source, all_layers
from .subject import Subject

PRECEDENCE = ("layer", "paths", "file", "pattern")


def passed_in(config: Gimp.ProcedureConfig, tool: Tool) -> dict[str, Source]:
    """Take the pictures that a script passed. They are cleared, or GIMP would offer them again as last values."""
    chosen: dict[str, Source] = {}
    for field in tool.pictures:
        for part in sorted(field.arguments(), key=lambda part: PRECEDENCE.index(part.kind)):
            value = config.get_property(part.argument)
            if value is None:
                continue
            config.set_property(part.argument, None)
            if part.kind == "file":
                value = local_path(value)
            chosen.setdefault(field.name, Source(part.kind, (value,) if part.kind == "paths" else value))
    return chosen


def local_path(file: Gio.File) -> str:
    path = file.get_path()
    if not path:
        raise Refusal("That file is not on this computer. Open it in GIMP and choose its layer.")
    return str(path)


def last_used(config: Gimp.ProcedureConfig, tool: Tool, subject: Subject) -> dict[str, Source]:
    """Return the choices held in `config`, less those that were lined up with some other photo."""
    held = sources.from_text(config.get_property(SOURCES))
    return {
        field.name: source
        for field in tool.pictures
        if (source := held.get(field.name))
        and (field.kind == "texture" or (source.items and all(i.get_image() == subject.image for i in source.items)))
    }


def remembered(tool: Tool, subject: Subject) -> dict[str, Source]:
    """Return the pictures that the reopened result was made with; for a swatch that has gone, its own copy."""
    assert subject.memory is not None
    chosen = {}
    for field in tool.pictures:
        if source := sources.find(subject.memory.sources.get(field.name), subject.image):
            chosen[field.name] = source
        elif has_copy(subject.anchor, field.name):
            chosen[field.name] = _kept(field, subject)
    return chosen


def selected_result(tool: Tool, subject: Subject) -> dict[str, Source]:
    """Offer a selected result as the input of the same name, as Recover Normals' layer is for `normals`."""
    made = subject.memory and (subject.memory.extra or subject.memory.tool)
    return {field.name: _kept(field, subject) if field.kind == "lattice" else Source("layer", subject.anchor)
            for field in tool.pictures if field.name == made}


def _kept(field: Field, subject: Subject) -> Source:
    if field.kind == "lattice":
        return Source("points", kept_copy(subject.anchor, field.name).decode(errors="replace"))
    return Source("kept", subject.anchor)


def with_guesses(chosen: dict[str, Source], tool: Tool, subject: Subject) -> dict[str, Source]:
    needed = [field for field in tool.pictures if field.required and field.kind == "texture"]
    return {**{field.name: _likely_swatch(subject) for field in needed if field.name not in chosen}, **chosen}


def _likely_swatch(subject: Subject) -> Source:
    """Prefer a layer added to the photo, then the newest other image that is not itself being worked on."""
    candidates = [
        layer for layer in subject.image.get_layers()
        if not layer.is_group() and bounds_of(layer)[2:] != subject.photo_bounds[2:]
        and bounds_of(layer)[2:] != (subject.image.get_width(), subject.image.get_height())
    ]
    for image in sorted(Gimp.get_images(), key=lambda image: -image.get_id()):
        if image != subject.image and Gimp.Selection.is_empty(image) and not any(map(_is_result, all_layers(image))):
            candidates += image.get_layers()[:1]
    swatches = [layer for layer in candidates if not _is_result(layer)]
    return Source("layer", swatches[0]) if swatches else Source("sample")


def _is_result(layer: Gimp.Layer) -> bool:
    return PARASITE in layer.get_parasite_list()


def candidate_layers(field: Field, subject: Subject) -> list[Gimp.Layer]:
    """Return the layers that could serve as an input: any for a swatch, otherwise those that line up with the photo."""
    if field.kind == "lattice":
        return []
    size = subject.image.get_width(), subject.image.get_height()
    others = [
        image for image in Gimp.get_images()
        if image != subject.image and (field.kind == "texture" or (image.get_width(), image.get_height()) == size)
    ]
    replaced = [subject.anchor, *all_layers(subject.anchor)] if subject.reopened else []
    return [
        layer for image in (subject.image, *others) for layer in all_layers(image)
        if layer not in replaced and (field.kind == "texture" or layer != subject.photo)
    ]
