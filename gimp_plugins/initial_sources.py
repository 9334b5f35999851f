"""Which pictures a run starts with: those passed in, those remembered, or a sensible guess."""

from __future__ import annotations

from gi.repository import Gimp

from . import sources
from .arguments import SOURCES, local_path, numbers_in, set_value, value_of
from .declarations import Field, Tool
from .memory import PARASITE, Memory, has_copy, kept_copy, recall
from .mixes import masks_are_weights
from .pixels import bounds_of, canvas_of, is_masked
from .sources import MASKS, Source, all_layers
from .subject import Subject, photo_of

PRECEDENCE = ("layer", "paths", "masks", "file", "pattern")


def passed_in(config: Gimp.ProcedureConfig, tool: Tool) -> dict[str, Source]:
    """Take the pictures that a script passed. They are cleared, or GIMP would offer them again as last values."""
    chosen: dict[str, Source] = {}
    for field in tool.pictures:
        for part in sorted(field.arguments(), key=lambda part: PRECEDENCE.index(part.kind)):
            source, held = _taken(config, part), chosen.get(field.name)
            if source and held and source.kind == held.kind == "paths":
                chosen[field.name] = Source("paths", held.value + source.value)
            elif source and not held:
                chosen[field.name] = source
    return chosen


def _taken(config: Gimp.ProcedureConfig, part: Field) -> Source | None:
    value = config.get_property(part.argument)
    if not value:
        return None
    config.set_property(part.argument, part.default)
    if part.kind == "masks":
        return MASKS
    return Source(part.kind, local_path(value) if part.kind == "file" else (value,) if part.kind == "paths" else value)


def last_used(config: Gimp.ProcedureConfig, tool: Tool, subject: Subject) -> dict[str, Source]:
    """Return the choices held in `config`, less those that were lined up with some other photo."""
    held = sources.from_text(config.get_property(SOURCES))
    return {
        field.name: source
        for field in tool.pictures
        if (source := held.get(field.name)) and _still_serves(field, source, subject)
    }


def _still_serves(field: Field, source: Source, subject: Subject) -> bool:
    if source == MASKS:
        return any(map(is_masked, subject.layers))
    if field.many and any(item in subject.layers for item in source.items):
        return False
    return field.kind == "texture" or bool(source.items and all(i.get_image() == subject.image for i in source.items))


def drop_stale_weights(config: Gimp.ProcedureConfig, tool: Tool, subject: Subject) -> None:
    """Forget last values that were meant for another number of layers."""
    for option in tool.options:
        if option.kind == "weights" and len(numbers_in(value_of(config, option))) != len(subject.layers):
            set_value(config, option, None)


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
    if tool.raw:  # and offer a normal map's photo
        memory = recall(subject.photo)
        origin = memory and Memory(normals_of=memory.lineage()).of_normals()
        photo = origin and photo_of(subject.image, origin)
        return {field.name: Source("layer", photo) for field in tool.pictures if photo and field.name == "photo"}
    made = subject.memory and (subject.memory.extra or subject.memory.tool)
    return {
        field.name: Source("layer", subject.anchor) if field.takes("layer") else _kept(field, subject)
        for field in tool.pictures
        if field.name == made
    }


def _kept(field: Field, subject: Subject) -> Source:
    if field.kind in ("lattice", "guide"):
        return Source("points", kept_copy(subject.anchor, field.name).decode(errors="replace"))
    return Source("kept", subject.anchor)


def with_guesses(chosen: dict[str, Source], tool: Tool, subject: Subject) -> dict[str, Source]:
    guesses = {}
    for field in (field for field in tool.pictures if field.name not in chosen):
        if field.is_swatch:
            guesses[field.name] = _likely_swatch(subject)
        elif field.takes("masks") and not subject.reopened and masks_are_weights(subject):
            guesses[field.name] = MASKS
    return guesses | chosen


def _likely_swatch(subject: Subject) -> Source:
    """Prefer a layer added to the photo, then the newest other image that is not itself being worked on."""
    candidates = [
        layer
        for layer in subject.image.get_layers()
        if not layer.is_group()
        and bounds_of(layer)[2:] != subject.photo_bounds[2:]
        and bounds_of(layer)[2:] != canvas_of(subject.image)[2:]
    ]
    for image in sorted(Gimp.get_images(), key=lambda image: -image.get_id()):
        if image != subject.image and Gimp.Selection.is_empty(image) and not any(map(_is_result, all_layers(image))):
            candidates += image.get_layers()[:1]
    swatches = [layer for layer in candidates if not _is_result(layer)]
    return Source("layer", swatches[0]) if swatches else Source("sample")


def _is_result(layer: Gimp.Layer) -> bool:
    return PARASITE in layer.get_parasite_list()
