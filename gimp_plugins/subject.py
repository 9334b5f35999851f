"""What a tool works on: which layer is the photo, what masks it, and where the result goes."""

from __future__ import annotations

from dataclasses import dataclass

from gi.repository import Gimp

from .declarations import Tool
from .errors import Refusal
from .geometry import Rect
from .memory import Memory, has_copy, recall
from .pixels import bounds_of


@dataclass(frozen=True)
class Subject:
    """`area` is the part of the canvas that the worker gets, and `mask` is None where the photo's alpha serves.

    An unmasked result that is reopened is itself the `mask`, by the copy of its selection that it keeps.

    The result goes above `anchor`, the selected layer, or takes its place if `reopened`. `memory` is the anchor's.
    """

    image: Gimp.Image
    photo: Gimp.Layer
    photo_bounds: Rect
    mask: Gimp.Drawable | None
    selection: Rect | None
    area: Rect
    anchor: Gimp.Layer
    memory: Memory | None
    reopened: bool

    @property
    def is_grey(self) -> bool:
        return bool(self.image.get_base_type() == Gimp.ImageBaseType.GRAY)


def find_subject(tool: Tool, image: Gimp.Image, drawables: list[Gimp.Drawable], *, follow_results: bool) -> Subject:
    """With `follow_results`, a selected result layer stands for the photo that it was made from."""
    selected = _selected_layer(image, drawables)
    anchor, photo, memory = (follow_results and _origin(image, selected)) or (selected, selected, None)
    if (
        memory and memory.unmasked and not memory.overlay and (memory.tool != tool.name or memory.extra)
    ):  # a picture for other tools to work on
        anchor, photo, memory = selected, selected, None
    _, is_selected, left, top, right, bottom = Gimp.Selection.bounds(image)
    selection = Rect(left, top, right - left, bottom - top) if is_selected and tool.mask else None

    # A selection other than the one that made the result means another garment in the same photo.
    same_garment = memory is not None and (selection is None or list(selection) == memory.selection)
    reopened = same_garment and memory is not None and memory.tool == tool.name and not memory.extra
    shows_selection = memory is not None and not memory.unmasked
    if same_garment and tool.mask and shows_selection and (anchor.get_mask() or not selection):
        mask, masked = anchor.get_mask() or anchor, bounds_of(anchor)
    elif selection:
        mask, masked = image.get_selection(), selection
    elif same_garment and memory and tool.mask and len(memory.selection) == 4 and has_copy(anchor, tool.mask):
        mask, masked = anchor, Rect(*memory.selection)
    else:
        mask, masked = None, bounds_of(photo)

    bounds = bounds_of(photo)
    if masked.within(bounds).empty:
        raise Refusal(f"The selection does not touch the layer “{photo.get_name()}”. Select the layer with the photo.")
    area = masked.within(bounds).with_margin().within(bounds)
    return Subject(image, photo, bounds, mask, selection, area, anchor, memory, reopened)


def _selected_layer(image: Gimp.Image, drawables: list[Gimp.Drawable]) -> Gimp.Layer:
    if image.get_base_type() == Gimp.ImageBaseType.INDEXED:
        raise Refusal("This image has indexed colours. Convert it with Image > Mode > RGB first.")
    if image.get_floating_sel():
        raise Refusal("The image has a floating selection. Anchor it, or use Layer > To New Layer, first.")
    if len(drawables) != 1:
        raise Refusal(f"{len(drawables)} layers are selected. Select only the one with the photo.")
    drawable = drawables[0]
    if drawable.is_layer_mask():
        drawable = Gimp.Layer.from_mask(drawable)
    if not drawable.is_layer():
        raise Refusal("A channel is selected. Leave Quick Mask if it is on, and select the layer with the photo.")
    if drawable.get_image() != image:
        raise Refusal(f"The layer “{drawable.get_name()}” belongs to another image.")
    return drawable


def _origin(image: Gimp.Image, selected: Gimp.Layer) -> tuple[Gimp.Layer, Gimp.Layer, Memory] | None:
    """Return the result that `selected` is, or is a part of, with its photo and its memory."""
    for result in filter(None, (selected, selected.get_parent())):
        memory = recall(result)
        photo = memory and 0 < memory.photo < 2**32 and image.get_layer_by_tattoo(memory.photo)
        # In an image that the result was copied to, the same tattoo belongs to some other layer.
        if memory and photo and photo != result and (
            photo.get_name() == memory.photo_name or [photo.get_width(), photo.get_height()] == memory.photo_size
        ):
            return result, photo, memory
    return None
