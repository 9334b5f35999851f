"""Small jobs that between them call every kernel with each combination of argument types that a tool gives it."""

import numpy as np

from . import samples
from .lattices.creases import find_hidden_point
from .lattices.tile_matching import TileMatcher
from .lattices.working_image import WorkingImage
from .morphing.cells import find_cells
from .morphing.seams import find_transition
from .progress import Progress
from .runner.run import run_tool
from .tools import TOOLS

SIDE = 64  # of the jobs' pictures, in pixels


def compile_kernels(progress: Progress) -> None:
    """Compile the remaining kernels. The demo calls this after retexturing its photo with `wrap` and `patches`."""
    floral, plaid = pair = [samples.floral()[:SIDE, :SIDE], samples.plaid()[:SIDE, :SIDE]]
    jobs: list[tuple[str, dict[str, object]]] = [
        ("retexture", {"photo": floral, "texture": plaid, "displacement": 1}),
        ("morph", {"pictures": pair}),
        ("blend", {"textures": pair, "size": (SIDE, SIDE)}),
    ]
    for done, (name, arguments) in enumerate(jobs):
        progress(done / (len(jobs) + 1), "Compiling")
        run_tool(TOOLS[name], arguments)
    progress(len(jobs) / (len(jobs) + 1), "Compiling")
    _compile_lattices()
    _compile_melding()


def _compile_melding() -> None:
    """Call directly each way in which a morph changes shapes, since it takes only the one that suits its pictures."""
    values = np.random.default_rng(0).random((SIDE, SIDE, 4), np.float32)
    find_cells(values)
    find_transition(values, values, SIDE / 8)


def _compile_lattices() -> None:
    """Call the lattice kernels directly, since which of them a tool reaches depends on its photo."""
    target = TileMatcher.of(WorkingImage.of(np.ones((32, 32, 3), np.float32), np.ones((32, 32), np.float32), 32))
    frame = np.array([[8.0, 0, 12], [0, 8, 16]])
    tile = target.tile(frame[None])
    target.scores(frame[None], tile)
    find_hidden_point(target, target.aligned(frame, tile)[0], frame + np.array([(0, 0, 8), (0, 0, 0)]), (1, 0), tile)
