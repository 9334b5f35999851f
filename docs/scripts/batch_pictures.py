"""Make the contact sheet that the manual shows.

    python -m docs.scripts.batch_pictures
"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from textureshop_core import samples
from textureshop_core.batching.api import batch
from textureshop_core.imaging.colour import from_unit

from .pictures import drape
from .sheets import FOLDER


def main() -> None:
    cloth, selection = (from_unit(values, np.dtype(np.uint8)) for values in drape())
    files = {
        "photos/suit": samples.photo(), "photos/suit.mask": samples.mask(),
        "photos/drape": cloth, "photos/drape.mask": selection,
        "fabrics/plaid": samples.plaid(), "fabrics/floral": samples.floral(),
        "fabrics/gravel": samples.littered()[:140],
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, values in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            Pillow.fromarray(values).save(folder / f"{name}.png")
        report = batch(folder / "photos", folder / "fabrics", output=folder / "catalogue")
        with Pillow.open(report.sheets[0]) as sheet:
            sheet.resize((1600, 1600 * sheet.height // sheet.width), Pillow.Resampling.LANCZOS).save(
                FOLDER / "batch.jpg", quality=88)


if __name__ == "__main__":
    main()
