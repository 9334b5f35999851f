"""Whole-process time and peak memory of each tool, at 1, 12 and 48 MP and on the jobs that have a target in G.

    python -m benchmarks.speed [WORD ...]

Words choose the jobs whose names hold them. Small jobs give the median of three runs, and large ones are run once.
"""

import sys
import tempfile
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from PIL import Image as Pillow
from skimage import data

from textureshop_core import samples

from .preview import scene
from .timing import COMMAND, measured, yardstick

SIZES = {"1": (866, 1155), "12": (3000, 4000), "48": (6000, 8000)}  # by megapixels
DRESS = "retexture suit-{n}.jpg floral.png --mask suit-{n}.png --method"
SCALED = {
    "retexture, wrap": f"{DRESS} wrap",
    "retexture, patches": f"{DRESS} patches",
    "retexture, patches, displaced and matched": f"{DRESS} patches --displacement 1 --match-features",
    "retexture, wrap, edges refined": f"{DRESS} wrap --refine-edges",
    "retexture, a 1 MP selection": "retexture inset-{n}.jpg floral.png --mask inset-{n}.png --method wrap",
    "select": "select suit-{n}.jpg --at {middle}",
    "normals": "normals suit-{n}.jpg --mask suit-{n}.png",
    "relight": "relight suit-{n}.jpg --mask suit-{n}.png --light 0.7,0.3,0.6",
    "emboss": "emboss suit-{n}.jpg coins.png --mask suit-{n}.png",
    "edit-normals": "edit-normals normals-{n}.jpg --smooth 0.5",
    "height": "height gravel-{n}.jpg",
    "clean": "clean gravel-{n}.jpg",
    "synthesize": "synthesize floral.png --size {size}",
    "lattice": "lattice checks-{n}.jpg",
    "replace": "replace checks-{n}.jpg floral.png",
    "straighten": "straighten checks-{n}.jpg",
    "swatch, checks": "swatch checks-{n}.jpg",
    "swatch, no repeat": "swatch gravel-{n}.jpg",
    "regularity": "regularity checks-1.jpg --size {size}",
    "morph": "morph gravel-{n}.jpg checks-{n}.jpg",
    "blend": "blend floral.png gravel.png --size {size}",
    "carve": "carve suit-{n}.jpg gravel.png --mask suit-{n}.png",
}
TARGETS = {  # name: (target in G, arguments)
    "retexture, wrap, 0.8 MP": (0.55, f"{DRESS.format(n='small')} wrap"),
    "retexture, patches, 0.8 MP": (0.65, f"{DRESS.format(n='small')} patches"),
    "emboss, 1 MP": (None, SCALED["emboss"].format(n=1)),
    "synthesize, 256 to 1024 px": (0.2, "synthesize floral.png --size 1024x1024"),
    "clean, 600 px": (0.45, "clean gravel-small.jpg"),
    "replace, 768 px": (0.8, "replace checks-small.jpg floral.png"),
    "morph, 256 px": (0.3, "morph floral.png gravel.png"),
    "blend, 512 px": (0.3, "blend floral.png gravel.png --size 512x512"),
    "solid, 128-cube": (None, "solid gravel.png --size 128"),
}
SUFFIXES = {"lattice": ".json", "solid": ".tif"} | dict.fromkeys(
    ["select", "normals", "edit-normals", "height"], ".png"
)


def ripple_normals() -> np.ndarray:
    y, x = np.mgrid[:512, :384] / 20
    normals = np.dstack([0.5 * np.sin(x + np.sin(y)), 0.3 * np.cos(y), np.ones_like(x)])
    return np.rint(127.5 * (1 + normals / np.linalg.norm(normals, axis=2, keepdims=True))).astype(np.uint8)


def write_inputs(folder: Path) -> None:
    def save(name: str, values: np.ndarray, size: tuple[int, int] | None = None) -> None:
        picture = Pillow.fromarray(values)
        picture.resize(size or picture.size).save(folder / name, quality=92, compress_level=1)

    save("coins.png", data.coins()[150:300, 75:240])
    save("gravel.png", samples.littered()[:256, :256])
    inset = scene(*SIZES["1"])
    for n, size in {**SIZES, "small": (768, 1024)}.items():
        pictures = scene(*size)
        save(f"suit-{n}.jpg", pictures["photo"][..., :3])
        save(f"suit-{n}.png", pictures["mask"][..., 0])
        save(f"gravel-{n}.jpg", samples.littered(), size[::-1] if n in SIZES else (600, 450))
        save(f"checks-{n}.jpg", samples.checks(), size[::-1] if n in SIZES else (768, 768))
        if n in SIZES:
            save(f"normals-{n}.jpg", ripple_normals(), size)
            pictures["mask"][:] = 0
            for name, values in inset.items():
                pictures[name][: values.shape[0], : values.shape[1]] = values
            save(f"inset-{n}.jpg", pictures["photo"][..., :3])
            save(f"inset-{n}.png", pictures["mask"][..., 0])


def timed(arguments: str, folder: Path, runs: int) -> tuple[float, float]:
    words = arguments.split()
    return measured([*COMMAND, *words, "-o", "result" + SUFFIXES.get(words[0], ".jpg")], folder, runs)


def chosen(name: str) -> bool:
    return not sys.argv[1:] or any(word in name for word in sys.argv[1:])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with get_context("spawn").Pool(1) as pool:  # a child's peak memory starts from its parent's
            pool.apply(write_inputs, (folder,))
        g = yardstick(folder)
        print("| Job | Seconds | In G | Target | Peak memory |")
        for name, (target, arguments) in TARGETS.items():
            if chosen(name):
                seconds, memory = timed(arguments, folder, 3)  # the median leaves out a run that compiles
                print(f"| {name} | {seconds:.2f} | {seconds / g:.2f} | {target or ''} | {memory:.2f} GB |", flush=True)
        print("\n| Tool | " + " | ".join(f"{n} MP" for n in SIZES) + " |")
        for name, arguments in SCALED.items():
            if chosen(name):
                figures = (
                    timed(
                        arguments.format(n=n, size=f"{width}x{height}", middle=f"{width // 2},{height // 2}"),
                        folder,
                        3 if n == "1" else 1,
                    )
                    for n, (width, height) in SIZES.items()
                )
                cells = (f"{seconds:.1f} s, {seconds / g:.1f} G, {memory:.1f} GB" for seconds, memory in figures)
                print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
