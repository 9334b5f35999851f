"""Rendered garments with known panels and grain. Training uses no seed from FIRST_SEED on."""

from functools import cache

import numpy as np

from training.garments.draping import unworn_scene, worn_scene
from training.garments.rendering import Shot, photograph

FIRST_SEED = 1_000_000
SETTINGS = ("worn", "hanging", "flat")


@cache
def garment_shot(setting: str, style: str, number: int = 0, cells: int = 24, part: int = 0) -> Shot:
    """Return a photo of a plain garment, about 20 `cells` pixels high. When worn, `part` 1 is what is below the top."""
    random = np.random.default_rng(FIRST_SEED + number)
    scene = worn_scene(random, style) if setting == "worn" else unworn_scene(random, setting, style)
    shot = photograph(scene, part, cells, random, plain=True)
    if shot is None:
        raise ValueError(f"Part {part} of {setting} {style} {number} is hidden.")
    return shot
