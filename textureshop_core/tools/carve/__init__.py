"""The declaration of `carve`, which is Carve from Solid in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...toolkit.declaration import Tool
from ...toolkit.fields import Clicks, Direction, option, tool_input
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class CarveInputs:
    photo: Image = shared.photo(help="The photo of the object.")
    texture: Image = tool_input(
        "texture", label="Material", help="A picture of the wood, stone or other material.", required=True
    )
    mask: Mask | None = shared.mask(help="White, or opaque, on the object. Default: all that is not transparent.")


@dataclass(frozen=True)
class CarveOptions:
    scale: float = shared.scale(
        help="Size of the features. At 1 the picture spans most of the object.", limits=(0.15, 4)
    )
    angle: float = shared.angle(help="Turns the block anticlockwise, in degrees.")
    cut: float = option(
        0.0, label="Cut", help="Moves the object deeper into the block, in percent of it.", limits=(0, 100)
    )
    grain: shared.Grain = shared.grain()
    fold_depth: float = option(
        1.0, label="Relief", help="How deep the carving's details go. 0 leaves only its roundness.", limits=(0, 3)
    )
    shading: float = shared.shading()
    keep_detail: float = shared.keep_detail()
    light: Direction | None = shared.light()
    roundness: float | None = shared.roundness()
    remove_print: bool = shared.remove_print()
    seed: int = shared.seed(help="Another seed gives another arrangement.", advanced=False)
    clean_swatch: bool = shared.clean_swatch()
    refine_edges: bool = shared.refine_edges()
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


CARVE = Tool.declare(
    "carve",
    "Carve from Solid",
    "Show the selected object as if it were carved from a block of a material.",
    inputs=CarveInputs,
    options=CarveOptions,
    example="statue.jpg marble.jpg --mask statue-mask.png -o marble-statue.png",
    menu=shared.MIX_MENU,
)
