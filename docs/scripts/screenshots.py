"""Photograph each dialog in a real GIMP on a virtual screen.

    .ci/with-gimp3 .venv/bin/python -m docs.scripts.screenshots [TITLE ...]
"""

import sys
import tempfile
import time
from pathlib import Path

from PIL import Image as Pillow

from tests.gimp.desktop import Desktop, choose_filter
from tests.gimp.remote import make_profile
from tests.gimp.studio import Studio
from textureshop_core import samples

from .sheets import FOLDER

SCENES = {  # a dialog's title: the picture that is open, and its selection
    "Retexture": (samples.photo, samples.mask),
    "Recover Normals": (samples.photo, samples.mask),
    "Clean Swatch": (samples.littered, None),
    "Synthesize Texture": (samples.floral, None),
    "Find Lattice": (samples.checks, None),
    "Replace Pattern": (samples.checks, None),
    "Straighten": (samples.checks, None),
    "Regularity": (samples.checks, None),
}


def photograph(title: str, gimp: Studio, desktop: Desktop) -> None:
    picture, selection = SCENES[title]
    image, _ = gimp.open(picture())
    if selection:
        gimp.select(image, selection())
    display = gimp.Gimp.Display.new(image)
    choose_filter(desktop, title)
    window = desktop.window(f"^{title}$")
    window.next_preview()
    time.sleep(1)
    Pillow.fromarray(window.grab()).save(FOLDER / f"dialog-{title.lower().replace(' ', '-')}.jpg", quality=88)
    desktop.keys("Escape")
    window.wait_until_closed()
    display.delete()


def main() -> None:
    desktop = Desktop()
    try:
        with tempfile.TemporaryDirectory() as folder:
            gimp = Studio(make_profile(Path(folder, "profile")), display=desktop.display)
            try:
                for title in sys.argv[1:] or SCENES:
                    photograph(title, gimp, desktop)
            finally:
                gimp.close()
    finally:
        desktop.close()


if __name__ == "__main__":
    main()
