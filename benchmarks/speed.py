"""Whole-process time and peak memory of each command, beside G'MIC growing a 256 px swatch to 1024 px (G).

    python -m benchmarks.speed [NAME ...]

Needs `gmic` on PATH, and Linux or macOS. Each figure is the median of three runs, after one that compiles the kernels.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from textureshop_core import samples

from .preview import scene

JOBS = {  # name: (target in G, arguments)
    "wrap, 0.8 MP": (0.5, "retexture small.jpg floral.png --mask small.png --method wrap"),
    "patches, 0.8 MP": (0.7, "retexture small.jpg floral.png --mask small.png --method patches"),
    "wrap, 12 MP": (2, "retexture large.jpg floral.png --mask large.png --method wrap"),
    "patches, 12 MP": (4, "retexture large.jpg floral.png --mask large.png --method patches"),
    "synthesize, 256 to 1024 px": (0.25, "synthesize floral.png --size 1024x1024"),
    "clean, 600 px": (0.7, "clean littered-small.jpg"),
    "clean, 12 MP": (None, "clean littered-large.jpg"),
    "replace, 768 px": (1.2, "replace checks.jpg floral.png"),
}


def write_inputs(folder: Path) -> None:
    Pillow.fromarray(samples.checks()).resize((768, 768)).save(folder / "checks.jpg", quality=92)
    Pillow.fromarray(samples.floral()).save(folder / "floral.png")
    for name, size in (("small", (600, 450)), ("large", (4000, 3000))):
        Pillow.fromarray(samples.littered()).resize(size).save(folder / f"littered-{name}.jpg", quality=92)
    for name, size in (("small", (768, 1024)), ("large", (3000, 4000))):
        pictures = scene(*size)
        Pillow.fromarray(pictures["photo"][..., :3]).save(folder / f"{name}.jpg", quality=92)
        Pillow.fromarray(pictures["mask"][..., 0]).save(folder / f"{name}.png")


def measured(command: list[str], folder: Path) -> tuple[float, float]:
    """Return seconds and gigabytes."""
    runs = []
    for _ in range(4):
        start = time.perf_counter()
        child = subprocess.Popen([*command, "-o", "out.jpg"], cwd=folder)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"{' '.join(command)} failed.")
        runs.append((time.perf_counter() - start, usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)))
    seconds, memory = np.median(runs[1:], 0)
    return seconds, memory


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder)
        yardstick, _ = measured(["gmic", "-v", "-1", "floral.png", "syntexturize_matchpatch", "1024,1024"], folder)
        print(f"G = {yardstick:.2f} s\n| Job | Seconds | In G | Target | Peak memory |")
        for name, (target, arguments) in JOBS.items():
            if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
                seconds, memory = measured([sys.executable, "-m", "textureshop_core", *arguments.split()], folder)
                print(
                    f"| {name} | {seconds:.2f} | {seconds / yardstick:.2f} | {target or ''} | {memory:.2f} GB |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
