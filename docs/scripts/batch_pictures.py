"""The picture of docs/batch.md."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from textureshop_core import batch, samples
from textureshop_core.imaging.colour import from_unit

from .fabric_pictures import drape
from .materials import gravel
from .sheets import FOLDER


def contact_sheet() -> None:
    cloth, selection = (from_unit(values, np.dtype(np.uint8)) for values in drape())
    files = {
        "photos/suit": samples.photo(),
        "photos/suit.mask": samples.mask(),
        "photos/drape": cloth,
        "photos/drape.mask": selection,
        "fabrics/plaid": samples.plaid(),
        "fabrics/floral": samples.floral(),
        "fabrics/gravel": from_unit(gravel(), np.dtype(np.uint8)),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, values in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            Pillow.fromarray(values).save(folder / f"{name}.png")
        report = batch(folder / "photos", folder / "fabrics", output=folder / "catalogue")
        with Pillow.open(report.sheets[0]) as sheet:
            sheet.resize((1600, 1600 * sheet.height // sheet.width), Pillow.Resampling.LANCZOS).save(
                FOLDER / "batch.jpg", quality=88
            )
