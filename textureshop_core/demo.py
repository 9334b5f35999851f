"""The main job on the bundled photo. It also compiles every kernel, so later runs start at full speed."""

from itertools import count
from pathlib import Path

import numpy as np

from . import samples
from .imaging.picture import Picture
from .imaging.saving import PICTURE_SUFFIXES, check_destination, picture_writer, write_files
from .progress import Progress, sub_progress
from .runner.run import run_tool
from .tools import TOOLS
from .warm_up import compile_kernels


def unused_name() -> Path:
    names = (Path("textureshop-demo.png" if number == 1 else f"textureshop-demo-{number}.png") for number in count(1))
    return next(name for name in names if not name.exists())


def write_demo(path: Path, progress: Progress) -> list[str]:
    """Write the photo, and beside it the same in a plaid (`wrap`) and a floral print (`patches`). Return any notes."""
    check_destination(path, PICTURE_SUFFIXES)
    photo, mask = samples.photo(), samples.mask()
    panels, notes = [photo], list[str]()
    for done, (texture, method) in enumerate(((samples.plaid(), "wrap"), (samples.floral(), "patches"))):
        arguments = {"photo": photo, "mask": mask, "texture": texture, "method": method}
        made = run_tool(TOOLS["retexture"], arguments, sub_progress(progress, done / 4, (done + 1) / 4), notes.append)
        assert isinstance(made, Picture)
        panels.append(made.values)
    compile_kernels(sub_progress(progress, 0.5, 1))
    write_files({path: picture_writer(Picture(np.hstack(panels)), path.suffix)})
    return notes
