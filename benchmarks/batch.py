"""What each further fabric costs `textureshop batch` on a 1 MP photo with `wrap`, beside G'MIC (G).

    python -m benchmarks.batch [FOLDER OF SWATCHES]

The cost is the whole process's time for 25 fabrics less that for one, over 24. By default the fabrics are 256 px cuts
of the sample pictures, none of which repeats by itself, so that each has to be made seamless.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image as Pillow

from textureshop_core import samples
from textureshop_core.batching.folders import Folders

from .preview import scene
from .timing import COMMAND, measured, yardstick

FABRICS = 25
TARGET = 0.05  # in G


def write_inputs(folder: Path, swatches: Path | None) -> None:
    pictures = scene(866, 1155)
    for name in ("one", "many", "photos"):
        (folder / name).mkdir()
    for name in ("a", "b", "c", "d"):
        Pillow.fromarray(pictures["photo"][..., :3]).save(folder / f"photos/{name}.jpg", quality=92)
        Pillow.fromarray(pictures["mask"][..., 0]).save(folder / f"photos/{name}.mask.png")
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


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder, Path(sys.argv[1]) if sys.argv[1:] else None)
        count = len(list((folder / "many").iterdir()))
        g = yardstick(folder)
        print("| Batch | One fabric, s | Each further picture, s | In G | Target |")
        for name, photos, copies, flags in (
            ("1 photo", "photos/a.jpg", 1, []),
            ("1 photo, 1 worker", "photos/a.jpg", 1, ["--workers", "1"]),
            ("4 photos", "photos", 4, []),
        ):
            one, many = (
                measured([*COMMAND, "batch", photos, fabrics, "-o", "out", "--method", "wrap", *flags], folder)[0]
                for fabrics in ("one", "many")
            )
            each = (many - one) / (copies * (count - 1))
            target = "" if flags else TARGET
            print(f"| {name} | {one:.2f} | {each:.3f} | {each / g:.3f} | {target} |", flush=True)


if __name__ == "__main__":
    main()
