"""Where a result goes: into which image, at which place on its canvas, and above which layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from gi.repository import Gimp

from .declarations import Tool
from .geometry import Rect
from .mixes import top_first, weight_area
from .pixels import bounds_of, canvas_of
from .products import hidden_copy, new_image
from .protocol import Message
from .sources import Source
from .subject import Subject


@dataclass(frozen=True)
class Place:
    """`photos` are the subject's layers, or their copies in a new image. With `resizes` the canvas is the result's."""

    image: Gimp.Image
    photos: tuple[Gimp.Layer, ...]
    anchor: Gimp.Layer
    origin: tuple[int, ...]
    resizes: bool = False


def place_for(tool: Tool, subject: Subject, chosen: Mapping[str, Source], reply: Message) -> Place:
    """A picture of its own stays here if it covers a source exactly, or if this image was made for it."""
    image, size, anchor = subject.image, reply["canvas"], subject.anchor
    now = bounds_of(subject.photo)  # it may have been moved while the dialog was open
    origin = (0, 0) if size else subject.area.moved(now.x - subject.photo_bounds.x, now.y - subject.photo_bounds.y)[:2]
    if not (subject.is_grey and reply["needs_colour"]):
        if not size:
            return Place(image, subject.layers, anchor, origin)
        if subject.reopened and _can_resize(subject, size):
            return Place(image, subject.layers, anchor, origin, resizes=True)
        weights = [chosen[field.name] for field in tool.pictures if field.kind == "weight" and field.name in chosen]
        weights = [each for each in weights if all(i.is_valid() and i.get_image() == image for i in each.items)]
        if fitting := [area for area in _homes(tool, subject, weights) if list(area[2:]) == size]:
            return Place(image, subject.layers, anchor if subject.reopened else _over(anchor, weights), fitting[0][:2])
    made = new_image(image, size, in_colour=reply["needs_colour"])
    photos = tuple(hidden_copy(layer, made) for layer in subject.layers)
    return Place(made, photos, photos[-1], origin)


def _can_resize(subject: Subject, size: list[int]) -> bool:
    """Tell whether the image was made for the reopened result, and has no channel that a smaller canvas would cut."""
    canvas = canvas_of(subject.image)
    is_its_own = not subject.photo.get_visible() and bounds_of(subject.anchor) == canvas
    shrinks = size[0] < canvas.width or size[1] < canvas.height
    return is_its_own and not (shrinks and subject.image.get_channels())


def _homes(tool: Tool, subject: Subject, weights: list[Source]) -> list[Rect]:
    """Return the areas that a picture may cover, the likeliest first."""
    painted = [weight_area(tool, subject, source) for source in weights]
    return [*painted, *map(bounds_of, subject.layers), *[canvas_of(subject.image)] * tool.mixes]


def _over(anchor: Gimp.Layer, weights: list[Source]) -> Gimp.Layer:
    """Return the layer to lie above, so that the painted weights do not hide the result."""
    painted = [item for source in weights for item in source.items if item.is_layer()]
    return top_first([anchor, *(layer for layer in painted if layer.get_parent() == anchor.get_parent())])[0]
