"""The pictures of docs/morph.md and docs/blend.md."""

import tempfile
from pathlib import Path

import numpy as np

import textureshop_core as textureshop
from benchmarks.scenes.vase import painted_vase
from textureshop_core.imaging.files import read_picture

from .materials import collection
from .sheets import save_row


def morphing() -> None:
    mud, cobbles = (collection()[name] for name in ("mud", "cobbles"))
    frames = dict(zip(("First", "25%", "50%", "75%", "Last"), textureshop.morph(mud, cobbles, frames=5), strict=True))
    save_row("morph", {**frames, "A cross-fade at 50%": (mud + cobbles) / 2}, 256)


def blending() -> None:
    textures, share = collection(), np.linspace(-0.2, 1.2, 768).clip(0, 1)[:, None]
    pair = textures["cobbles"], textures["grass"]
    save_row(
        "blend",
        {
            "Blend Textures": textureshop.blend(*pair, size=(768, 320)),
            "A cross-fade": (np.tile(pair[0], (2, 3, 1)) * (1 - share) + np.tile(pair[1], (2, 3, 1)) * share)[:320],
        },
        320,
    )
    panels, (vase, outline) = {}, (part[:, 90:-90] for part in painted_vase(600))
    with tempfile.TemporaryDirectory() as folder:
        for caption, names in (("Solid Texture", ["gravel"]), ("Two materials", ["gravel", "scales"])):
            textureshop.solid(*(textures[name] for name in names), save_cube=Path(folder, "cube.png"))
            cube = read_picture(Path(folder, "cube.png")).raw()
            panels[caption] = 1 + cube[..., 3:] * (cube[..., :3] - 1)
    panels["Carve from Solid"] = textureshop.carve(vase, textures["gravel"], mask=outline)
    save_row("solid", panels, 380)
