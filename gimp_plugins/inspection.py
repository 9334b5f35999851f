"""An existing result as it now stands: which layers are the tool's, and what the user has done to each."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from gi.repository import Gimp

from . import fingerprints
from .geometry import Rect
from .mask_edits import SET, MaskEdits
from .memory import Memory, recall, rect_of
from .pixels import bounds_of, canvas_of
from .sources import all_layers
from .stamps import Stamp, stamp_of

Point = tuple[int, int]
IN_PLACE = (0, 0)
UNSTAMPED_CHILDREN = {  # the layers of the first release's groups, from the bottom, and their modes
    "Fabric": Gimp.LayerMode.NORMAL,
    "Print": Gimp.LayerMode.NORMAL,
    "Shading": Gimp.LayerMode.MULTIPLY,
    "Highlights": Gimp.LayerMode.DIVIDE,
    "Gloss": Gimp.LayerMode.NORMAL,
}


@dataclass(frozen=True)
class Paint:
    """`total` is all that the user ever painted on a mask, and `recent` what was painted since the tool last ran.

    Without a copy of the mask to compare it with, `recent` is None, and `total` flags every pixel.
    """

    total: MaskEdits
    recent: MaskEdits | None


@dataclass(frozen=True)
class Part:
    """One of the tool's layers, or its group with the tool's `children` by role.

    `origin` is where on the canvas the stamp's boxes count from, or None if that can no longer be told.
    """

    layer: Gimp.Layer
    stamp: Stamp | None
    origin: Point | None
    has_same_photo: bool
    children: dict[str, Part]

    @cached_property
    def is_edited(self) -> bool:
        """Whether its pixels or its place may have changed."""
        if self.stamp is None or self.origin is None:
            return True
        if self.layer.is_group():
            return any(child.is_edited for child in self.children.values())
        return bounds_of(self.layer) != self.stamp.bounds(self.origin) or not _has_same_pixels(self.layer, self.stamp)

    @cached_property
    def shift(self) -> Point | None:
        """How far it was moved, and its mask with it; None if it was scaled, turned or cut."""
        if self.stamp is None or self.origin is None:
            return IN_PLACE
        if self.layer.is_group():
            shifts = {child.shift for child in self.children.values()}
            return shifts.pop() if len(shifts) == 1 else IN_PLACE
        made, now = self.stamp.bounds(self.origin), bounds_of(self.layer)
        if made[2:] == now[2:]:
            return now.x - made.x, now.y - made.y
        is_extended = now == canvas_of(self.layer.get_image()) or (
            made.within(now) == made and fingerprints.of_pixels(self.layer, made) == self.stamp.content
        )
        return IN_PLACE if is_extended else None

    @cached_property
    def paint(self) -> Paint | None:
        """What was painted on its mask, placed where the layer was made. None if there is nothing to carry over."""
        if not (mask := self.layer.get_mask()):
            return None
        box = rect_of(self.stamp.mask_box) if self.stamp else None
        left = MaskEdits.load(self.layer, box.moved(*self.origin)) if box and self.origin else None
        if self.shift is None:  # what was painted since is out of register, and stays with the kept version
            return Paint(left, left.changed_from(left)) if left else None
        now = MaskEdits.read(mask, SET)
        now = replace(now, box=now.box.moved(-self.shift[0], -self.shift[1]))
        if left is None:
            return Paint(now, None)
        if self.has_same_photo and now.is_mirror_of(left) and self.is_edited:
            now = left
        recent = now.changed_from(left)
        return Paint(recent.with_flags_of(left), recent)

    @property
    def painted_bounds(self) -> Rect | None:
        """The bounds of what is known to be the user's in its mask and its children's."""
        paints = (part.paint for part in (self, *self.children.values()))
        extents = [extent for paint in paints if paint and paint.recent and (extent := paint.total.extent())]
        return reduce(Rect.joined, extents) if extents else None


class Inspection:
    """A result's `main` layer and what was made with it."""

    def __init__(self, layer: Gimp.Layer, memory: Memory, photo: Gimp.Layer) -> None:
        self.memory, self.image, stamp = memory, layer.get_image(), stamp_of(layer)
        children = own_children(layer)
        self._has_same_photo = stamp is not None and stamp.photo == fingerprints.of_photo(photo)
        self._origin = self._find_origin([*children.values()] or [layer], photo) if stamp else None
        self.main = self._part(layer, {role: self._part(child, {}) for role, child in children.items()})
        # A duplicate remembers its original's companions, which are not its own to replace.
        self._is_duplicate = stamp is not None and stamp.tattoo != layer.get_tattoo()

    @cached_property
    def companions(self) -> dict[str, Part]:
        """The layers made beside the result, by the extra that asked for each."""
        listed = (layer for layer in all_layers(self.image) if layer.get_tattoo() in self.memory.companions)
        return {
            made.extra: self._part(layer, {})
            for layer in listed
            if not self._is_duplicate and (made := recall(layer)) and made.extra
        }

    @cached_property
    def channels_and_paths(self) -> dict[str, Gimp.Item]:
        """The channels and paths made with the result, by role."""
        if self.main.stamp is None or self._is_duplicate:
            return {}
        return {
            stamp.role: item
            for item in (*self.image.get_channels(), *self.image.get_paths())
            if (stamp := stamp_of(item))
            and stamp.result == self.main.stamp.result
            and stamp.tattoo == item.get_tattoo()
        }

    def _part(self, layer: Gimp.Layer, children: dict[str, Part]) -> Part:
        return Part(layer, stamp_of(layer), self._origin, self._has_same_photo, children)

    def _find_origin(self, layers: list[Gimp.Layer], photo: Gimp.Layer) -> Point | None:
        """Return the photo's corner, or if the photo was cut or extended, the place where its corner was."""
        corner = bounds_of(photo)[:2]
        stamped = [(layer, stamp) for layer in layers if (stamp := stamp_of(layer))]
        if self._has_same_photo or any(bounds_of(layer) == stamp.bounds(corner) for layer, stamp in stamped):
            return corner
        for layer, stamp in stamped:
            if _has_same_pixels(layer, stamp):
                now, made = bounds_of(layer), stamp.bounds(IN_PLACE)
                return now.x - made.x, now.y - made.y
        return None


def own_children(result: Gimp.Layer) -> dict[str, Gimp.Layer]:
    """Return the layers that the tool made in a result's group, by role, from the top. Any others are the user's."""
    if not result.is_group():
        return {}
    if (whole := stamp_of(result)) is None:
        return _unstamped_children(result)
    stamped = [
        (layer, stamp)
        for layer in _descendants(result)
        if (stamp := stamp_of(layer)) and stamp.result == whole.result and stamp.role and not layer.is_group()
    ]
    # Of a layer and its duplicates the original comes last, and wins. In a duplicated group it is the lowest.
    ranked = sorted(stamped, key=lambda pair: pair[0].get_tattoo() == pair[1].tattoo)
    own = {stamp.role: layer for layer, stamp in ranked}
    return {stamp.role: layer for layer, stamp in stamped if layer == own[stamp.role]}


def unnumbered(name: str) -> str:
    """Return a name without the number that GIMP adds to make it unique."""
    return re.sub(r" #\d+$", "", name)


def _descendants(group: Gimp.Layer) -> Iterator[Gimp.Layer]:
    """Yield the layers in a group, from the top, without any other result that was put there."""
    for layer in group.get_children():
        if not recall(layer):
            yield layer
            yield from _descendants(layer)


def _unstamped_children(group: Gimp.Layer) -> dict[str, Gimp.Layer]:
    """Recognise the first release's layers by their names; or, if renamed, by their modes and composite space."""
    layers = [layer for layer in group.get_children()[::-1] if not layer.is_group() and not recall(layer)]
    found: dict[str, Gimp.Layer] = {}
    for layer in layers:
        if (name := unnumbered(layer.get_name())) in UNSTAMPED_CHILDREN:
            found.setdefault(name, layer)
    for role in ("Print" if "Print" in found else "Fabric", "Shading", "Highlights"):
        alike = [
            layer
            for layer in layers
            if layer not in found.values()
            and layer.get_mode() == UNSTAMPED_CHILDREN[role]
            and layer.get_composite_space() == Gimp.LayerColorSpace.RGB_LINEAR
        ]  # a new layer's is automatic
        if alike:
            found.setdefault(role, alike[0])
    return dict(sorted(found.items(), key=lambda pair: -layers.index(pair[1])))


def _has_same_pixels(layer: Gimp.Layer, stamp: Stamp) -> bool:
    return not layer.is_group() and fingerprints.of_pixels(layer) == stamp.content
