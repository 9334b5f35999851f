"""Photograph each dialog in a real GIMP on a virtual screen.

    .ci/with-gimp3 .venv/bin/python -m docs.scripts.screenshots [TITLE ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

import textureshop_core
from benchmarks.scenes.vase import painted_vase
from tests.gimp.desktop import FIRST_THUMBNAIL, Desktop, choose_filter
from tests.gimp.remote import make_profile
from tests.gimp.studio import Studio
from textureshop_core import samples
from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.colour import from_unit

from .materials import collection
from .relief_pictures import coins, stone, wicker
from .sheets import FOLDER


def scenes() -> dict[str, tuple[dict[str, Array], Array | None, Array | None]]:
    """Return for each dialog's title the layers that are selected, the selection, and a picture open beside them."""
    suit, checks = ({"Photo": samples.photo()}, samples.mask(), None), {"Photo": samples.checks()}
    textures = collection()
    (vase, outline), normals = painted_vase(600), textureshop_core.normals(samples.photo(), mask=samples.mask())

    def mixing(*names: str) -> tuple[dict[str, Array], None, None]:
        return {name: textures[name] for name in names}, None, None

    return {
        "Retexture": suit,
        "Select Garment": ({"Photo": samples.photo()}, None, None),
        "Recover Normals": suit,
        "Clean Swatch": ({"Swatch": samples.littered()}, None, None),
        "Synthesize Texture": ({"Swatch": samples.floral()}, None, None),
        **dict.fromkeys(("Find Lattice", "Replace Pattern", "Straighten", "Regularity"), (checks, None, None)),
        "Emboss Normals": ({"Stone": stone()}, None, coins()[..., None].repeat(3, 2)),
        "Edit Normals": ({"Normals": normals}, None, None),
        "Height Map": ({"Wicker": wicker()}, None, None),
        "Relight": suit,
        "Morph Layers": mixing("mud", "cobbles"),
        "Texture Library": mixing("mud"),
        "Build Texture Library": mixing("mud"),
        "Blend Textures": mixing("cobbles", "grass"),
        "Solid Texture": mixing("gravel"),
        "Carve from Solid": ({"Vase": vase}, outline, textures["gravel"]),
    }


def stored(values: Array) -> Array:
    return values if values.dtype == np.uint8 else from_unit(values, np.dtype(np.uint8))


def photograph(
    title: str, layers: dict[str, Array], selection: Array | None, beside: Array | None, gimp: Studio, desktop: Desktop
) -> None:
    other = None if beside is None else gimp.open(stored(beside), "Swatch")[0]
    image = gimp.image(*next(iter(layers.values())).shape[1::-1])
    made = [gimp.layer(image, stored(values), name) for name, values in reversed(layers.items())]
    if selection is not None:
        gimp.select(image, stored(selection))
    image.set_selected_layers(made[::-1])
    display = gimp.Gimp.Display.new(image)
    choose_filter(desktop, title)
    window = desktop.window(f"^{title}$")
    if title == "Texture Library":
        for _ in range(3):
            time.sleep(3)
            window.click(*FIRST_THUMBNAIL)
        desktop.do("mousemove", "--window", window.number, 2, 2)  # away from any tooltip
    if title != "Build Texture Library":
        window.next_preview()
    time.sleep(2)
    Pillow.fromarray(window.grab()).save(FOLDER / f"dialog-{title.lower().replace(' ', '-')}.jpg", quality=88)
    desktop.keys("Escape")
    window.wait_until_closed()
    display.delete()
    if other:
        other.delete()


def main() -> None:
    desktop = Desktop()
    try:
        with tempfile.TemporaryDirectory() as folder:
            profile = make_profile(Path(folder, "profile"))
            textureshop_core.library(profile / "textureshop-library", collection(), k=8, workers=1)
            gimp = Studio(profile, display=desktop.display)
            try:
                for title, scene in scenes().items():
                    if not sys.argv[1:] or title in sys.argv[1:]:
                        photograph(title, *scene, gimp, desktop)
            finally:
                gimp.close()
    finally:
        desktop.close()


if __name__ == "__main__":
    main()
