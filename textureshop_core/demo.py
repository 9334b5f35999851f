"""The main job on the bundled photo. It runs every compiled loop, so later runs start at full speed."""

from itertools import count
from pathlib import Path

import numpy as np

from . import samples
from .imaging.picture import Picture
from .imaging.saving import PICTURE_SUFFIXES, checked_destination, picture_writer, write_files
from .progress import Progress, portion
from .tools.catalogue import RETEXTURE
from .tools.running import run_tool


def unused_name() -> Path:
    names = (Path("textureshop-demo.png" if number == 1 else f"textureshop-demo-{number}.png") for number in count(1))
    return next(name for name in names if not name.exists())


def write_demo(path: Path, progress: Progress) -> None:
    """Write the photo, and beside it the same in a plaid (`wrap`) and in a floral print (`patches`)."""
    checked_destination(path, PICTURE_SUFFIXES)
    photo, mask = samples.photo(), samples.mask()
    panels = [photo]
    for done, (texture, method) in enumerate(((samples.plaid(), "wrap"), (samples.floral(), "patches"))):
        arguments = {"photo": photo, "mask": mask, "texture": texture, "method": method}
        panels.append(run_tool(RETEXTURE, arguments, portion(progress, done / 2, (done + 1) / 2)).values)
    write_files({path: picture_writer(Picture(np.hstack(panels)), path.suffix)})
