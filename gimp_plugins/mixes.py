"""How the layers that a tool mixes, and the weights painted for them, lie in their image."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

from gi.repository import Gimp

from .declarations import Tool
from .errors import Refusal
from .geometry import Rect
from .pixels import bounds_of, canvas_of, is_masked
from .sources import MASKS, Source, all_layers
from .subject import Subject


def top_first(layers: Iterable[Gimp.Layer]) -> list[Gimp.Layer]:
    """Sort layers of one image as the Layers dialog lists them."""
    layers = list(layers)
    return sorted(layers, key=list(all_layers(layers[0].get_image())).index)


def with_layers(subject: Subject, layers: list[Gimp.Layer]) -> Subject:
    """Return the subject of a mix of other layers, listed from the bottom."""
    bounds, anchor = bounds_of(layers[0]), subject.anchor if subject.reopened else layers[-1]
    return replace(subject, layers=tuple(layers), photo_bounds=bounds, area=bounds, anchor=anchor)


def masks_are_weights(subject: Subject) -> bool:
    """Tell masks that let a lower layer show through from those that cut out each picture."""
    *upper, lowest = top_first(subject.layers)
    return bool(upper) and all(map(is_masked, upper)) and not is_masked(lowest)


def weight_area(tool: Tool, subject: Subject, source: Source) -> Rect:
    """Return the part of the weights' canvas that is stretched over the result."""
    if source == MASKS:
        masked = [bounds_of(layer) for layer in subject.layers if is_masked(layer)]
        if not masked:
            raise Refusal("None of the selected layers has a layer mask. Add one, or choose other weights.")
        return reduce(Rect.joined, masked)
    image = source.items[0].get_image()
    return canvas_of(image) if tool.grows or image != subject.image else subject.photo_bounds
