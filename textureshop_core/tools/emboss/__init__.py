"""The declaration of `emboss`, which is Emboss in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...models.catalogue import SAM2_TINY
from ...toolkit.declaration import Tool
from ...toolkit.fields import Clicks, Direction, Pair, option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class EmbossInputs:
    photo: Image = shared.photo(help="The photo of the surface to emboss.")
    relief: Image = tool_input(
        "texture",
        label="Relief",
        help="A photo of a face, coin or carving; a normal or height map; or a logo.",
        required=True,
    )
    mask: Mask | None = shared.mask(help="White, or opaque, on the surface. Default: all that is not transparent.")


@dataclass(frozen=True)
class EmbossOptions:
    scale: float = shared.scale(
        help="Size of the relief. At 1 it spans about two thirds of the selection, or more if it is intricate.",
        limits=(0.02, 5),
    )
    angle: float = shared.angle(help="Turns the relief anticlockwise, in degrees.")
    offset: Pair = shared.offset(
        help="Moves the relief right and down, in percent of the selection's width and height."
    )
    depth: float = option(1.0, label="Depth", help="How far the relief stands out.", limits=(0, 3))
    sunken: bool = option(False, label="Sunken", help="Press the relief in, where it would be raised.")
    light: Direction | None = shared.light(advanced=False)
    relief_kind: Literal["auto", "photo", "normals", "height", "flat"] = option(
        "auto",
        label="Relief is",
        help="photo reads shading; normals and height read a map, white high; flat gives text or a logo a bevel.",
    )
    bevel: float = option(
        0.5,
        label="Bevel",
        help="The width of flat artwork's edge. 1 rounds its strokes fully.",
        limits=(0, 1),
        advanced=True,
    )
    relief_light: Direction | None = shared.light(
        label="Relief's light", help="Where the light in the relief's photo comes from. Default: estimated."
    )
    fold_depth: float = shared.fold_depth(help="How closely the relief follows the folds under it.", advanced=True)
    remove_print: bool = shared.remove_print()
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()
    medallion: bool = option(
        True,
        label="Medallion",
        help="Put a raised border round a photo that its subject fills, or that shows many small things.",
    )


EMBOSS = Tool.declare(
    "emboss",
    "Emboss",
    "Press one picture's relief into another's material, under that photo's light.",
    inputs=EmbossInputs,
    options=EmbossOptions,
    example="wall.jpg coin.jpg --scale 0.8 --depth 1.5 -o carved-wall.png",
    result="layer",
    models=(SAM2_TINY,),
)
