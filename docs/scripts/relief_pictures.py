"""The pictures of docs/emboss.md."""

import cv2
import numpy as np
from skimage import data

import textureshop_core as textureshop
from benchmarks.scenes.vase import painted_vase
from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.picture import Picture
from textureshop_core.imaging.resample import blur, resize
from textureshop_core.toolkit.job import Context, Job
from textureshop_core.tools import TOOLS

from .fabric_pictures import drape
from .sheets import save_row


def stone(side: int = 512) -> Array:
    noise = np.random.default_rng(0).standard_normal((3, side, side))
    grain = sum(
        0.025 * (part := blur(each, sigma)) / part.std() for each, sigma in zip(noise, (0.6, 2, 25), strict=True)
    )
    return (0.7 + grain[..., None]) * (1, 0.92, 0.8)


def wicker(side: int = 256, strand: int = 32) -> Array:
    y, x = np.indices((side, side)) * np.pi / strand
    across = np.abs(np.sin(y)) ** 0.5 * (0.65 + 0.35 * np.sin(x) * np.sign(np.sin(y)))
    down = np.abs(np.sin(x)) ** 0.5 * (0.65 - 0.35 * np.sin(y) * np.sign(np.sin(x)))
    fibres = resize(np.random.default_rng(0).uniform(0.85, 1.05, (side, 6)), (side, side))
    return np.where(across > down, across * fibres, down * fibres.T)[..., None] ** 1.5 * (0.75, 0.58, 0.33) + 0.12


def coins() -> Array:
    return data.coins()[168:224, 74:130]


def reliefs() -> None:
    photo, mask = drape()
    word = cv2.putText(np.zeros((150, 400), np.uint8), "Atelier", (15, 110), cv2.FONT_HERSHEY_TRIPLEX, 3.2, 255, 6, 16)
    save_row(
        "emboss",
        {
            "Relief": coins(),
            "On stone": textureshop.emboss(stone(), coins(), scale=1.25),
            "Lettering on cloth": textureshop.emboss(photo, word, mask=mask, scale=1.2),
        },
        380,
    )
    save_row(
        "relight",
        {
            "Photo": photo,
            "From the right": textureshop.relight(photo, mask=mask, light=(0.7, 0.3, 0.6)),
            "With gloss": textureshop.relight(photo, mask=mask, gloss=0.5),
        },
        380,
    )
    vase, outline = (part[:, 90:-90] for part in painted_vase(600))
    save_row(
        "displacement",
        {
            "Painted": vase,
            "Swatch": wicker()[:, :128],
            "Height": textureshop.height(wicker())[:, :128, 0],
            "Retexture": textureshop.retexture(vase, wicker(), mask=outline),
            "With displacement": textureshop.retexture(vase, wicker(), mask=outline, displacement=1.2, gloss=0.3),
        },
        380,
    )
    normals, tool = textureshop.normals(photo, mask=mask), TOOLS["edit-normals"]
    inputs = {"normals": Picture(normals).raw(), "mask": mask * (np.arange(len(mask)) > len(mask) / 2)}
    save_row(
        "edit-normals",
        {
            shown.capitalize(): tool.run(
                Job(inputs, tool.settings({"preview": shown, "variation": -1}), Context(preview=True))
            ).layer.pixels[..., :3]
            for shown in ("colours", "needles", "texture")
        },
        380,
    )
