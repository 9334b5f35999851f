"""Captioned rows of pictures, as the manual shows them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from textureshop_core.imaging.arrays import Array

FOLDER = Path(__file__).parent.parent / "pictures"
GAP, CAPTION = 6, 28


def save_row(name: str, panels: Mapping[str, Array], height: int = 420) -> None:
    """Save pictures side by side at one height. Each is uint8, or floats from 0 to 1."""
    pictures = []
    for values in panels.values():
        stored = values if values.dtype == np.uint8 else np.rint(values.clip(0, 1) * 255).astype(np.uint8)
        picture = Pillow.fromarray(stored).convert("RGB")
        pictures.append(picture.resize((picture.width * height // picture.height, height), Pillow.Resampling.LANCZOS))
    sheet = Pillow.new("RGB", (sum(picture.width + GAP for picture in pictures) - GAP, height + CAPTION), "white")
    left = 0
    for caption, picture in zip(panels, pictures, strict=True):
        sheet.paste(picture, (left, 0))
        ImageDraw.Draw(sheet).text((left + 2, height + 4), caption, "black", ImageFont.load_default(16))
        left += picture.width + GAP
    sheet.save(FOLDER / f"{name}.jpg", quality=88)
