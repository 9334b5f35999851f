"""What a picker or the fabric browser lists for an input."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gi.repository import Gimp

from ..declarations import Field
from ..memory import has_copy
from ..pixels import canvas_of, is_masked
from ..recent import is_fabric, recent_fabrics
from ..sources import MASKS, Source, all_layers
from ..subject import Subject
from .files import printable
from .layer_roles import Role, roles_in

ASK_FOR_FILE, ASK_FOR_PATTERN, ASK_FOR_COLOUR = Source("file"), Source("pattern"), Source("colour")
EDITED = Source("points")
KEPT = "Saved with the layer"
MOST_RECENT_LISTED = 8  # in a drop-down list, which should fit the screen


class Offer(NamedTuple):
    source: Source | None
    text: str


def offers(field: Field, subject: Subject) -> Iterator[Offer]:
    """Yield the rows of a picker."""
    if field.kind == "lattice":
        yield from (Offer(None, "Found automatically"), Offer(EDITED, "Edited here"))
    elif not field.required:
        yield Offer(None, "None")
    if field.takes("masks") and any(map(is_masked, subject.layers)):
        yield Offer(MASKS, "The layers' own masks")
    if field.takes("paths"):
        yield from _paths(field, subject.image.get_paths())
    yield from kept(field, subject)
    open_layers = layers(field, subject) if field.takes("layer") else []
    yield from open_layers
    yield from [offer for offer in recent(field, open_layers) if offer not in open_layers][:MOST_RECENT_LISTED]
    if _takes_fabric(field):
        yield Offer(ASK_FOR_COLOUR, "Plain colour…")
    if field.takes("pattern"):
        yield Offer(ASK_FOR_PATTERN, "GIMP pattern")
    if field.takes("file"):
        yield Offer(ASK_FOR_FILE, "Open a file…")


def offer_of(source: Source, home: Gimp.Image | None = None) -> Offer:
    """Name any source. A layer is named with its image, unless that is `home`."""
    if source.kind == "file":
        return Offer(source, printable(Path(source.value).name))
    if source.kind == "layer" and (image := source.value.get_image()) != home:
        return Offer(source, f"{source.name}  ({image.get_name()})")
    fixed = {"kept": KEPT, "points": "Painted here"}
    return Offer(source, fixed.get(source.kind) or source.name or ", ".join(i.get_name() for i in source.items))


def kept(field: Field, subject: Subject) -> list[Offer]:
    """Return the copy that a reopened result holds, if it has one."""
    is_held = subject.reopened and field.kind == "texture" and has_copy(subject.anchor, field.name)
    return [offer_of(Source("kept", subject.anchor))] if is_held else []


def recent(field: Field, open_layers: list[Offer]) -> list[Offer]:
    """Return the recent fabrics. A layer counts only if it is among `open_layers`: it may now be the photo."""
    listed = {offer.source: offer for offer in open_layers}
    return [
        listed.get(source) or offer_of(source)
        for source in (recent_fabrics() if _takes_fabric(field) else ())
        if source.kind != "layer" or source in listed
    ]


def patterns() -> list[Offer]:
    """Return GIMP's patterns. Its first, the clipboard, is often blank and goes last."""
    listed = [offer_of(Source("pattern", pattern)) for pattern in Gimp.patterns_get_list("")]
    return listed[1:] + listed[:1]


def layers(field: Field, subject: Subject) -> list[Offer]:
    """Return the layers that could serve: any, where size does not matter, or those that line up with the photo."""
    is_free = field.kind == "texture" or field.many
    others = [
        image
        for image in Gimp.get_images()
        if image != subject.image and (is_free or canvas_of(image) == canvas_of(subject.image))
    ]
    barred = [subject.anchor] if subject.reopened else []
    barred += [*all_layers(subject.anchor)] if subject.reopened and subject.anchor.is_group() else []
    barred += subject.layers if _takes_fabric(field) or field.kind != "texture" else []
    if _takes_fabric(field):  # a group that holds the photo shows the photo
        barred += [
            group for group in all_layers(subject.image) if group.is_group() and subject.photo in all_layers(group)
        ]
    wanted = _roles_for(field)
    found = [
        layer
        for image in (subject.image, *others)
        for layer, role in roles_in(image).items()
        if role in wanted and layer not in barred and layer.is_valid()
    ]
    if field.many and field.kind == "data" and len(subject.layers) > 1:
        found = [layer for layer in found if layer.is_group()]
    named = [offer_of(Source("layer", layer), subject.image) for layer in found]
    return [
        Offer(source, "Group: " * (field.many and layer.is_group()) + text)
        for layer, (source, text) in zip(found, named, strict=True)
    ]


def _takes_fabric(field: Field) -> bool:
    return field.kind == "texture" and is_fabric(field.name)


def _roles_for(field: Field) -> tuple[Role, ...]:
    if _takes_fabric(field):
        return Role.PICTURE, Role.TEXTURE
    if field.kind == "guide":
        return Role.PICTURE, Role.GUIDE
    if field.kind == "weight":  # painted weights can look like a guide
        return Role.PICTURE, Role.TEXTURE, Role.MAP, Role.GUIDE
    return Role.PICTURE, Role.TEXTURE, Role.MAP


def _paths(field: Field, paths: list[Gimp.Path]) -> Iterator[Offer]:
    visible = tuple(path for path in paths if path.get_visible())
    if field.kind == "guide" and len(paths) > 1:
        yield Offer(Source("paths", tuple(paths)), "All paths")
        if 1 < len(visible) < len(paths):
            yield Offer(Source("paths", visible), "Visible paths")
    for path in paths:
        yield Offer(Source("paths", (path,)), f"Path: {path.get_name()}")
