"""The main job on the bundled photo. It runs every compiled loop, so later runs start at full speed."""

from itertools import count
from pathlib import Path

import numpy as np

from . import samples
from .imaging.picture import Picture
from .imaging.saving import PICTURE_SUFFIXES, check_destination, picture_writer, write_files
from .progress import Progress, sub_progress
from .runner.run import run_tool
from .tools import TOOLS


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
    _compile_other_tools(sub_progress(progress, 0.5, 1))
    write_files({path: picture_writer(Picture(np.hstack(panels)), path.suffix)})
    return notes


def _compile_other_tools(progress: Progress) -> None:
    pair = [samples.floral()[:64, :64], samples.plaid()[:64, :64]]
    jobs: dict[str, dict[str, object]] = {
        "retexture": {"photo": pair[0], "texture": pair[1], "displacement": 1},
        "morph": {"pictures": pair},
        "blend": {"textures": pair, "size": (64, 64)},
    }
    for done, (name, arguments) in enumerate(jobs.items()):
        progress(done / (len(jobs) + 1), "Compiling")
        run_tool(TOOLS[name], arguments)
    progress(len(jobs) / (len(jobs) + 1), "Compiling")
    _compile_lattices()


def _compile_lattices() -> None:
    from .lattices.creases import find_hidden_point
    from .lattices.tile_matching import TileMatcher
    from .lattices.working_image import WorkingImage

    target = TileMatcher.of(WorkingImage.of(np.ones((32, 32, 3), np.float32), np.ones((32, 32), np.float32), 32))
    frame = np.array([[8.0, 0, 12], [0, 8, 16]])
    tile = target.tile(frame[None])
    target.scores(frame[None], tile)
    find_hidden_point(target, target.aligned(frame, tile)[0], frame + np.array([(0, 0, 8), (0, 0, 0)]), (1, 0), tile)
