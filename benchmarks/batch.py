"""What each further fabric costs `textureshop batch` on a 1 MP photo with `wrap`, beside G'MIC (G, as in speed.py).

    python -m benchmarks.batch [FOLDER OF SWATCHES]

The cost is the whole process's time for 25 fabrics less that for one, over 24. By default the fabrics are 256 px cuts
of the sample pictures, none of which repeats by itself, so that each has to be made seamless.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image as Pillow

from textureshop_core import samples
from textureshop_core.batching.folders import Folders

from .preview import scene

FABRICS = 25
TARGET = 0.05  # in G


def write_inputs(folder: Path, swatches: Path | None) -> None:
    pictures = scene(866, 1155)
    for name in ("one", "many", "photos"):
        (folder / name).mkdir()
    for name in ("a", "b", "c", "d"):
        Pillow.fromarray(pictures["photo"][..., :3]).save(folder / f"photos/{name}.jpg", quality=92)
        Pillow.fromarray(pictures["mask"][..., 0]).save(folder / f"photos/{name}.mask.png")
    Pillow.fromarray(samples.floral()).save(folder / "floral.png")
    if swatches:
        found = Folders().pictures(swatches)
        for path in found[:: max(1, len(found) // FABRICS)][:FABRICS]:
            shutil.copy(path, folder / "many")
    else:
        made = samples.floral(), samples.plaid(), samples.littered()
        sources = [Pillow.fromarray(each).resize((400, 400)) for each in made]
        for n in range(FABRICS):
            sources[n % 3].crop((5 * n, 3 * n, 5 * n + 256, 3 * n + 256)).save(folder / f"many/{n}.png")
    shutil.copy(min((folder / "many").iterdir()), folder / "one")


def seconds(command: list[str], folder: Path) -> float:
    """Return the median of three runs, after one that compiles the kernels."""
    runs = []
    for _ in range(4):
        shutil.rmtree(folder / "out", ignore_errors=True)
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        runs.append(time.perf_counter() - start)
    return statistics.median(runs[1:])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder, Path(sys.argv[1]) if sys.argv[1:] else None)
        count = len(list((folder / "many").iterdir()))
        yardstick = seconds(["gmic", "-v", "-1", "floral.png", "syntexturize_matchpatch", "1024,1024"], folder)
        print(f"G = {yardstick:.2f} s\n| Batch | One fabric, s | Each further picture, s | In G | Target |")
        for name, photos, copies, flags in (("1 photo", "photos/a.jpg", 1, []),
                                            ("1 photo, 1 worker", "photos/a.jpg", 1, ["--workers", "1"]),
                                            ("4 photos", "photos", 4, [])):
            one, many = (seconds([sys.executable, "-m", "textureshop_core", "batch", photos, fabrics, "-o", "out",
                                  "--method", "wrap", *flags], folder) for fabrics in ("one", "many"))
            each = (many - one) / (copies * (count - 1))
            target = "" if flags else TARGET
            print(f"| {name} | {one:.2f} | {each:.3f} | {each / yardstick:.3f} | {target} |", flush=True)


if __name__ == "__main__":
    main()
