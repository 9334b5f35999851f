"""How well Retexture finds a garment's grain, and what finding it costs.

python -m benchmarks.garments [--scenes 3]
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

import textureshop_core as textureshop
from textureshop_core import samples
from textureshop_core.imaging.resample import pixel_grid
from textureshop_core.models.store import OFF_VARIABLE
from textureshop_core.panels.kinds import PanelKind

from .scenes.errors import row_error
from .scenes.garments import SETTINGS, garment_shot
from .timing import COMMAND, measured

STYLES = ("tee", "sweater", "dress")
METHODS = {"No panels": (False, "1"), "Built-in": (True, "1"), "DINOv2": (True, "0")}  # `panels`, and OFF_VARIABLE
MEGAPIXEL_CELLS = 57  # the garment fills a photo of about 1 MP


def accuracy(scenes: int, folder: Path) -> None:
    print("| Garments | Flat paste |", " | ".join(METHODS), "|")
    for setting in SETTINGS:
        rows = []
        for number in range(scenes * len(STYLES)):
            shot = garment_shot(setting, STYLES[number % len(STYLES)], number)
            maps = [pixel_grid(shot.mask.shape)]
            for panels, os.environ[OFF_VARIABLE] in METHODS.values():
                textureshop.retexture(
                    shot.picture,
                    samples.plaid(),
                    mask=shot.mask,
                    method="wrap",
                    panels=panels,
                    save_map=folder / "map.npz",
                )
                maps.append(np.load(folder / "map.npz")["uv"])
            known = shot.mask & shot.jacobian.any((2, 3)) & (shot.kinds != PanelKind.INSIDE)
            rows.append([row_error(uv, shot.jacobian)[known].mean() for uv in maps])
        print(f"| {setting} |", " | ".join(f"{error:.1f}°" for error in np.mean(rows, 0)), "|", flush=True)


def cost(folder: Path) -> None:
    shot = garment_shot("worn", "sweater", 1, MEGAPIXEL_CELLS)
    for name, values in {"photo": shot.picture, "mask": shot.mask, "plaid": samples.plaid() / 255}.items():
        Pillow.fromarray(np.rint(255.0 * values).astype(np.uint8)).save(folder / f"{name}.png")
    command = [*COMMAND, "retexture", "photo.png", "plaid.png", "--mask", "mask.png", "-o", "result.png"]
    for name, (panels, os.environ[OFF_VARIABLE]) in METHODS.items():
        seconds, gigabytes = measured([*command, "--panels" if panels else "--no-panels"], folder, runs=5)
        print(f"{name}, {shot.mask.size / 1e6:.1f} MP: {seconds:.2f} s, {gigabytes:.2f} GB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenes", type=int, default=3, help="of each style in each setting; 0 measures only the cost")
    scenes = parser.parse_args().scenes
    with tempfile.TemporaryDirectory() as folder:
        if scenes:
            accuracy(scenes, Path(folder))
        cost(Path(folder))


if __name__ == "__main__":
    main()
