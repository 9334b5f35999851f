"""The declaration of `edit-normals`, which is Edit Normals in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...toolkit.declaration import Tool
from ...toolkit.fields import Direction, Pair, option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class EditNormalsInputs:
    normals: Image = tool_input("photo", label="Normal map", help="A normal map, y up.", required=True, raw=True)
    mask: Mask | None = shared.mask(
        help="White, or opaque, on the part to change. Default: all that is not transparent."
    )
    photo: Image | None = tool_input(
        "data", label="Photo", help="The photo that the normals came from, to estimate its light.", advanced=True
    )


@dataclass(frozen=True)
class EditNormalsOptions:
    preview: Literal["colours", "needles", "texture"] = option("colours", label="Show", help="What the preview shows.")
    smooth: float = option(0.0, label="Smooth", help="Evens out noise, then wrinkles, then folds.", limits=(0, 1))
    variation: float = option(
        1.0, label="Depth", help="Above 1 enhances the shape, 0 flattens it, -1 reverses it.", limits=(-3, 3)
    )
    lean: Pair = option(
        (0.0, 0.0), label="Lean", help="Rotates the normals to the right and down, in degrees.", limits=(-90, 90)
    )
    turn: float = option(
        0.0, label="Turn", help="Rotates them anticlockwise about the line of sight.", limits=(-180, 180)
    )
    shadows: float = option(
        0.25,
        label="Sheen in shadows",
        help="The surface's brightness where a matte one has 0.25. Lower for satin, higher for velvet.",
        limits=(0.01, 0.99),
        advanced=True,
    )
    midtones: float = option(
        0.5,
        label="Sheen in midtones",
        help="The surface's brightness where a matte one has 0.5. Lower for satin, higher for velvet.",
        limits=(0.01, 0.99),
        advanced=True,
    )
    highlights: float = option(
        0.75,
        label="Sheen in highlights",
        help="The surface's brightness where a matte one has 0.75. Lower for satin, higher for velvet.",
        limits=(0.01, 0.99),
        advanced=True,
    )
    light: Direction | None = shared.light(
        help="The photo's light, for the reflectance. Default: estimated from the photo, or frontal."
    )


EDIT_NORMALS = Tool.declare(
    "edit-normals",
    "Edit Normals",
    "Smooth, rotate, deepen or reverse the selected part of a normal map.",
    inputs=EditNormalsInputs,
    options=EditNormalsOptions,
    example="shirt-normals.png --mask collar.png --variation -1 -o mended-normals.png",
    result="layer",
    menu=shared.RELIEF_MENU,
)
