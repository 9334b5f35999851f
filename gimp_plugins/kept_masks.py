"""The mask that a result's tool was given, which the result keeps so that the tool can be given it again."""

from __future__ import annotations

from dataclasses import dataclass

from gi.repository import Gimp

from .geometry import Rect
from .inspection import Inspection
from .mask_edits import MaskEdits
from .memory import Memory, has_copy, rect_of
from .pixels import bounds_of


@dataclass(frozen=True)
class KeptMask:
    """`box` is where the kept copy lies on the canvas, and `edits` what was painted on the result's mask since.

    If the tool was given no mask, and so worked on all of the photo, there is no copy.
    """

    box: Rect
    has_copy: bool
    edits: MaskEdits | None = None

    @property
    def area(self) -> Rect:
        """The part of the canvas that the tool needs: the same as before, unless paint comes near its edge."""
        return self.box.joined(self.edits.box.with_margin()) if self.edits else self.box


def find_kept_mask(result: Gimp.Layer, memory: Memory, photo: Gimp.Layer, name: str) -> KeptMask | None:
    """Return what a result keeps of the input called `name`; None if only its own layer mask can tell."""
    area, bounds, is_kept = rect_of(memory.mask_area), bounds_of(photo), has_copy(result, name)
    if area is None:  # the first release kept a whole mask only with unmasked results, around their selection
        selection = rect_of(memory.selection) if memory.unmasked and is_kept else None
        return KeptMask(selection.within(bounds).with_margin().within(bounds), True) if selection else None
    main = Inspection(result, memory, photo).main
    if memory.unmasked:
        box = area.moved(*main.origin) if main.origin else _scaled(area, memory.photo_size, bounds)
        return KeptMask(box, is_kept)
    if main.origin is None or (main.paint and main.paint.recent is None):
        return None
    recent = main.paint.recent if main.paint else None
    painted = recent.extent() if recent else None
    return KeptMask(area.moved(*main.origin), is_kept, recent.cropped(painted) if recent and painted else None)


def _scaled(area: Rect, old_size: list[int], photo: Rect) -> Rect:
    """Return where an area of a photo lies on the canvas now that the photo has been scaled."""
    old = rect_of([0, 0, *old_size]) or photo
    across, down = photo.width / old.width, photo.height / old.height
    return Rect(
        photo.x + round(area.x * across),
        photo.y + round(area.y * down),
        max(1, round(area.width * across)),
        max(1, round(area.height * down)),
    )
