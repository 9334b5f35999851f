"""What a picker lists for an input."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gi.repository import Gimp

from ..declarations import Field
from ..memory import has_copy
from ..pixels import canvas_of, is_masked
from ..sources import MASKS, Source, all_layers
from ..subject import Subject

ASK_FOR_FILE, ASK_FOR_PATTERN, EDITED = Source("file"), Source("pattern"), Source("points")


class Offer(NamedTuple):
    source: Source | None
    text: str
    pictured: Gimp.Layer | None = None


def offers(field: Field, subject: Subject) -> Iterator[Offer]:
    if field.kind == "lattice":
        yield from (Offer(None, "Found automatically"), Offer(EDITED, "Edited here"))
    elif not field.required:
        yield Offer(None, "None")
    if field.takes("masks") and any(map(is_masked, subject.layers)):
        yield Offer(MASKS, "The layers' own masks")
    if field.takes("paths"):
        yield from _paths(field, subject.image.get_paths())
    if subject.reopened and field.kind == "texture" and has_copy(subject.anchor, field.name):
        yield Offer(Source("kept", subject.anchor), "Saved with the layer")
    for layer in _layers(field, subject) if field.takes("layer") else ():
        image = layer.get_image()
        text = layer.get_name() + ("" if image == subject.image else f"  ({image.get_name()})")
        yield Offer(Source("layer", layer), "Group: " * (field.many and layer.is_group()) + text, layer)
    if field.is_swatch:
        yield Offer(Source("sample"), Source("sample").name)
    if field.takes("pattern"):
        yield Offer(ASK_FOR_PATTERN, "GIMP pattern")
    if field.takes("file"):
        yield Offer(ASK_FOR_FILE, "Open a file…")


def _paths(field: Field, paths: list[Gimp.Path]) -> Iterator[Offer]:
    visible = tuple(path for path in paths if path.get_visible())
    if field.kind == "guide" and len(paths) > 1:
        yield Offer(Source("paths", tuple(paths)), "All paths")
        if 1 < len(visible) < len(paths):
            yield Offer(Source("paths", visible), "Visible paths")
    for path in paths:
        yield Offer(Source("paths", (path,)), f"Path: {path.get_name()}")


def _layers(field: Field, subject: Subject) -> list[Gimp.Layer]:
    """Return the layers that could serve: any, where size does not matter, or those that line up with the photo."""
    is_free = field.kind == "texture" or field.many
    others = [image for image in Gimp.get_images()
              if image != subject.image and (is_free or canvas_of(image) == canvas_of(subject.image))]
    barred = [subject.anchor, *all_layers(subject.anchor)] if subject.reopened else []
    barred += [] if field.kind == "texture" else subject.layers
    layers = [layer for image in (subject.image, *others) for layer in all_layers(image) if layer not in barred]
    if field.many and field.kind == "data" and len(subject.layers) > 1:
        return [layer for layer in layers if layer.is_group()]
    return layers
