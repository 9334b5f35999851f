"""The declaration of `relight`, which is Relight in GIMP. Its steps are in `pipeline.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...toolkit.declaration import Tool
from ...toolkit.fields import Clicks, Colour, Direction
from ..shared import fields as shared

if TYPE_CHECKING:
    from ...imaging.arrays import Image, Mask


@dataclass(frozen=True)
class RelightInputs:
    photo: Image = shared.photo()
    mask: Mask | None = shared.mask()
    normals: Image | None = shared.normals()
    environment: Image | None = shared.environment(advanced=False)


@dataclass(frozen=True)
class RelightOptions:
    light: Direction | None = shared.light(
        help="Where the new light comes from: x right, y up, z toward you. Default: where the photo's does.",
        advanced=False,
        group="",
    )
    light_color: Colour = shared.light_color()
    gloss: float = shared.gloss()
    reflection: float = shared.reflection()
    fold_depth: float = shared.fold_depth(help="How deep the folds are. 0 leaves only the body's roundness.")
    old_light: Direction | None = shared.light(label="Photo's light")
    roundness: float | None = shared.roundness()
    remove_print: bool = shared.remove_print()
    normals_format: shared.MapFormat = shared.normals_format()
    refine_edges: bool = shared.refine_edges()
    at: Clicks | None = shared.at()
    not_at: Clicks | None = shared.not_at()


RELIGHT = Tool.declare(
    "relight",
    "Relight",
    "Light a garment or object from another side, and give it gloss and reflections.",
    inputs=RelightInputs,
    options=RelightOptions,
    example="vase.jpg --mask vase-mask.png --light 0.7,0.4,0.6 --gloss 0.6 -o glazed.png",
    menu=shared.RELIEF_MENU,
)
