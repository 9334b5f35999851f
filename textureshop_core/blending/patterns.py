"""Fixed layouts for bricks, plaids and lettering, whose structure is larger than any neighbourhood."""

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import pixel_grid
from ..progress import Progress, no_progress
from ..synthesis.swatch import is_structured

FLAT_RANGE = 1e-3  # in sRGB values: an exemplar that varies less is a plain colour


def lay_out_pattern(
    colours: Image, shape: tuple[int, int], *, wrap: bool, seed: int, progress: Progress = no_progress
) -> Array | None:
    """Lay out a regular exemplar by patch-based synthesis. This is not in the paper.

    Args:
        colours: The exemplar, sRGB (h, w, 3).
        shape: The canvas's height and width.
        wrap: Whether the canvas is periodic.

    Returns:
        int32 (2, height, width), the exemplar's row and column for each pixel. None if the exemplar is irregular.
    """
    swatch = to_linear(colours)
    if np.ptp(colours, (0, 1)).max() < FLAT_RANGE or not is_structured(swatch):
        return None
    from ..synthesis.lattice import find_swatch_lattice
    from ..synthesis.plan import plan_synthesis

    known = np.ones(swatch.shape[:2], bool)
    plan = plan_synthesis(
        swatch, known, shape, repeat=find_swatch_lattice(swatch, known), wrap=(wrap, wrap), seed=seed, progress=progress
    )
    positions = plan.drawing(pixel_grid(swatch.shape), mixed=False)(Box(0, 0, shape[1], shape[0]))
    return np.rint(np.moveaxis(positions, 2, 0)[::-1]).astype(np.int32)
