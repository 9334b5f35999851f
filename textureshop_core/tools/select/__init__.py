"""The declaration of `select`, which is Select Garment in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...toolkit.declaration import Tool
from ...toolkit.fields import Clicks
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class SelectInputs:
    photo: Image = shared.photo(whole=True)
    mask: Mask | None = shared.mask(
        help="A rough selection to start from. Default: none; with no point, the main garment."
    )


@dataclass(frozen=True)
class SelectOptions:
    refine_edges: bool = shared.refine_edges(
        default=True,
        help="Snap the selection to the garment, fill its holes, and soften it at hair. It is always on after a click.",
    )
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


SELECT = Tool.declare(
    "select",
    "Select Garment",
    "Select a garment or object with a click, or refine a rough selection.",
    inputs=SelectInputs,
    options=SelectOptions,
    example="street.jpg --at 410,520 -o jacket-mask.png",
    result="selection",
)
