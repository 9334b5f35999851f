"""GIMP's layers from the worker's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gi.repository import Gimp

from . import pixels
from .geometry import Rect
from .mask_edits import MaskEdits
from .protocol import Message
from .stamps import child_roles

MODES = {
    "normal": Gimp.LayerMode.NORMAL,
    "multiply": Gimp.LayerMode.MULTIPLY,
    "divide": Gimp.LayerMode.DIVIDE,
    "add": Gimp.LayerMode.ADDITION,
}


@dataclass
class Built:
    """A layer that is filled but not yet in an image. Until it is, a failure or a cancel leaves no trace.

    `title`, `box` and `composite_mode` are as the tool gave them. `painted` flags the user's values in its mask.
    """

    layer: Gimp.Layer
    title: str
    box: Rect
    composite_mode: int
    children: list[Built]
    group_mask: Path | None
    painted: MaskEdits | None = None

    def insert(self, image: Gimp.Image, parent: Gimp.Layer | None, position: int) -> None:
        image.insert_layer(self.layer, parent, position)
        for child in self.children:
            child.insert(image, self.layer, 0)
        if self.group_mask:  # a group has no size until it has children
            _add_mask(self.layer, self.group_mask, self.box)

    def by_role(self) -> dict[str, Built]:
        """Return the children, from the bottom."""
        return dict(zip(child_roles(child.title for child in self.children), self.children, strict=True))


def build(
    image: Gimp.Image, entry: Message, folder: Path, origin: tuple[int, ...] = (0, 0), cover: Rect | None = None
) -> Built:
    """Make a layer or a group. It is extended, with clear pixels, to `cover` that part of the canvas."""
    box = Rect(*entry["box"]).moved(*origin)
    mask = folder / entry["mask"] if entry["mask"] else None
    children = [build(image, child, folder, origin, cover) for child in entry["children"]]
    if children:
        layer = Gimp.GroupLayer.new(image, entry["name"])
    else:
        grey = image.get_base_type() == Gimp.ImageBaseType.GRAY
        kind = Gimp.ImageType.GRAYA_IMAGE if grey else Gimp.ImageType.RGBA_IMAGE
        x, y, width, height = box.joined(cover or box)
        layer = Gimp.Layer.new(image, entry["name"], width, height, kind, 100, Gimp.LayerMode.NORMAL)
        layer.set_offsets(x, y)
        layout = pixels.stored_format(layer) if entry["is_data"] else entry.get("layout", pixels.LINEAR)
        pixels.fill(layer, folder / entry["pixels"], layout, box.moved(-x, -y))
        if mask:
            _add_mask(layer, mask, box)
    layer.set_mode(MODES[entry["mode"]])
    if entry["mode"] != "normal":
        layer.set_blend_space(Gimp.LayerColorSpace.RGB_LINEAR)
    layer.set_composite_space(Gimp.LayerColorSpace.RGB_LINEAR)
    if entry["clips"]:
        layer.set_composite_mode(Gimp.LayerCompositeMode.CLIP_TO_BACKDROP)
    return Built(layer, entry["name"], box, int(layer.get_composite_mode()), children, mask if children else None)


def stack_up(image: Gimp.Image, entries: Sequence[Message], folder: Path) -> Gimp.Layer:
    """Fill a new image with layers, bottom first, and return the top one. Nothing is left of it on a failure."""
    image.undo_disable()
    try:
        for done, entry in enumerate(entries):
            Gimp.progress_update(done / len(entries))
            build(image, entry, folder).insert(image, None, 0)
    except BaseException:
        image.delete()
        raise
    image.undo_enable()
    return image.get_layers()[0]


def _add_mask(layer: Gimp.Layer, path: Path, box: Rect) -> None:
    mask, bounds = layer.create_mask(Gimp.AddMaskType.BLACK), pixels.bounds_of(layer)
    pixels.fill(mask, path, pixels.COVERAGE, box.moved(-bounds.x, -bounds.y))
    layer.add_mask(mask)
    layer.set_edit_mask(False)
