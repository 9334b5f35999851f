"""What a tool works on: which layer is the photo, what masks it, and where the result goes."""

from __future__ import annotations

from dataclasses import dataclass

from gi.repository import Gimp

from . import fingerprints
from .declarations import Tool
from .errors import Refusal
from .geometry import Rect
from .guides import is_guide
from .kept_masks import KeptMask, find_kept_mask
from .memory import Memory, recall
from .pixels import bounds_of
from .sources import all_layers


@dataclass(frozen=True)
class Subject:
    """`area` is the part of the canvas that the worker gets, and `mask` is None where the photo's alpha serves.

    `layers` holds the photo, or all the pictures of a tool that mixes them. A selected result is itself the `mask`,
    by the copy that it keeps of the one it was made with: `kept_mask`.

    The result goes above `anchor`, the selected layer, or takes its place if `reopened`. `memory` is the anchor's.
    """

    image: Gimp.Image
    layers: tuple[Gimp.Layer, ...]
    photo_bounds: Rect
    mask: Gimp.Drawable | None
    selection: Rect | None
    area: Rect
    anchor: Gimp.Layer
    memory: Memory | None
    reopened: bool
    kept_mask: KeptMask | None = None

    @property
    def photo(self) -> Gimp.Layer:
        return self.layers[0]

    @property
    def is_grey(self) -> bool:
        return bool(self.image.get_base_type() == Gimp.ImageBaseType.GRAY)


def find_subject(tool: Tool, image: Gimp.Image, drawables: list[Gimp.Drawable], *, scripted: bool) -> Subject:
    """Unless `scripted`, a selected result layer stands for the photo that it was made from."""
    if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
        raise Refusal("This image has indexed colours. Convert it with Image > Mode > RGB first.")
    if image.get_floating_sel():
        raise Refusal("The image has a floating selection. Anchor it, or use Layer > To New Layer, first.")
    if len(drawables) != 1 and not (tool.mixes and drawables):
        wanted = "the layers to mix" if tool.mixes else "only the one with the photo"
        raise Refusal(f"{len(drawables)} layers are selected. Select {wanted}.")
    selected = [_layer_of(image, drawable) for drawable in drawables]
    if tool.mixes:
        return _mixed(tool, image, selected, scripted)
    return _single(tool, image, selected[0], scripted)


def photo_of(image: Gimp.Image, memory: Memory) -> Gimp.Layer | None:
    """Return the layer that a result was made from, if it is still here."""
    photo = _by_tattoo(image, memory.photo)
    # In an image that the result was copied to, the same tattoo belongs to some other layer.
    is_same = photo and (photo.get_name() == memory.photo_name or list(bounds_of(photo)[2:]) == memory.photo_size)
    return photo if is_same else None


def _single(tool: Tool, image: Gimp.Image, selected: Gimp.Layer, scripted: bool) -> Subject:
    _, is_selected, left, top, right, bottom = Gimp.Selection.bounds(image)
    selection = Rect(left, top, right - left, bottom - top) if is_selected and tool.mask else None
    anchor, photo, memory = (not scripted and _origin(tool, image, selected)) or (selected, selected, None)

    # A selection other than the one that made the result means another garment in the same photo.
    same_garment = memory is not None and (selection is None or list(selection) == memory.selection)
    reopened = same_garment and memory is not None and memory.tool == tool.name and not memory.extra
    if tool.raw and not reopened:  # a map is edited as it stands, whatever made it
        anchor, photo, memory, same_garment = selected, selected, None, False
    if not scripted and memory is None and tool.mask and not tool.raw:
        _refuse_guide(image, photo)

    made_with = memory if same_garment and tool.mask else None
    if made_with and made_with.unmasked and selection and not _is_same_selection(image, selection, made_with):
        made_with = None
    kept = find_kept_mask(anchor, made_with, photo, tool.mask) if made_with and tool.mask else None
    if kept:
        mask, masked = anchor if kept.has_copy or kept.edits else None, kept.area
    elif made_with and not made_with.unmasked and (anchor.get_mask() or not selection):
        mask, masked = anchor.get_mask() or anchor, bounds_of(anchor)
    elif selection:
        mask, masked = image.get_selection(), selection
    else:
        mask, masked = None, bounds_of(photo)

    bounds = bounds_of(photo)
    if masked.within(bounds).empty:
        raise Refusal(f"The selection does not touch the layer “{photo.get_name()}”. Select the layer with the photo.")
    area = bounds if tool.raw else (masked if kept else masked.within(bounds).with_margin()).within(bounds)
    return Subject(image, (photo,), bounds, mask, selection, area, anchor, memory, reopened, kept)


def _is_same_selection(image: Gimp.Image, bounds: Rect, memory: Memory) -> bool:
    return fingerprints.of_pixels(image.get_selection(), bounds) == memory.selection_content


def _refuse_guide(image: Gimp.Image, layer: Gimp.Layer) -> None:
    """After painting a guide its layer is still selected, and would be taken for the photo."""
    has_others = any(other != layer and not other.is_group() for other in all_layers(image))
    if has_others and is_guide(layer):
        raise Refusal(
            f"The layer “{layer.get_name()}” is nearly empty, like a guide. Select the photo's layer in the Layers "
            "dialog, and try again."
        )


def _mixed(tool: Tool, image: Gimp.Image, selected: list[Gimp.Layer], scripted: bool) -> Subject:
    stacked = [layer for layer in all_layers(image) if layer in selected]
    if not stacked:
        raise Refusal(f"The layer “{selected[0].get_name()}” is not in the image. Insert it first.")
    layers, anchor = selected if scripted else stacked[::-1], stacked[0]  # from the bottom, as GIMP plays frames
    memory = recall(anchor) if len(selected) == 1 and not scripted else None
    if memory and memory.tool == tool.name and not memory.extra:
        layers = [photo_of(image, memory), *(_by_tattoo(image, tattoo) for tattoo in memory.other_photos)]
        if not all(layers) or anchor in layers:
            layers, memory = selected, None
    else:
        memory = None
    bounds = bounds_of(layers[0])
    return Subject(image, tuple(layers), bounds, None, None, bounds, anchor, memory, memory is not None)


def _layer_of(image: Gimp.Image, drawable: Gimp.Drawable) -> Gimp.Layer:
    if drawable.is_layer_mask():
        drawable = Gimp.Layer.from_mask(drawable)
    if not drawable.is_layer():
        raise Refusal("A channel is selected. Leave Quick Mask if it is on, and select the layer with the photo.")
    if drawable.get_image() != image:
        raise Refusal(f"The layer “{drawable.get_name()}” belongs to another image.")
    return drawable


def _by_tattoo(image: Gimp.Image, tattoo: object) -> Gimp.Layer | None:
    return image.get_layer_by_tattoo(tattoo) if isinstance(tattoo, int) and 0 < tattoo < 2**32 else None


def _origin(tool: Tool, image: Gimp.Image, selected: Gimp.Layer) -> tuple[Gimp.Layer, Gimp.Layer, Memory] | None:
    """Return the result that `selected` is, or is a part of, with its photo and its memory."""
    for result in filter(None, (selected, selected.get_parent())):
        memory = recall(result)
        if memory and memory.tool != tool.name:
            memory = memory.of_normals() or memory
        photo = memory and photo_of(image, memory)
        if memory and photo and photo != result:
            is_picture = memory.unmasked and not memory.overlay and (memory.tool != tool.name or memory.extra)
            return None if is_picture else (result, photo, memory)  # a picture is there for other tools to work on
    return None
