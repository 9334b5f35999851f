"""Fixed layouts for bricks, plaids and lettering, whose structure is larger than any neighbourhood."""

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import pixel_grid
from ..progress import Progress, no_progress
from ..synthesis.swatch import is_structured

MAX_REPEAT = 5  # in exemplars: on a larger canvas the layout repeats, as a pattern does. More takes longer
MIN_REPEAT_SIDE = 1024  # in pixels: a canvas up to this side never repeats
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
        int16 (2, height, width), the exemplar's row and column for each pixel. None if the exemplar is irregular.
    """
    swatch = to_linear(colours)
    if np.ptp(colours.reshape(-1, 3).T.copy(), 1).max() < FLAT_RANGE or not is_structured(swatch):
        return None
    from ..synthesis.lattice import find_swatch_lattice
    from ..synthesis.plan import plan_synthesis

    known = np.ones(swatch.shape[:2], bool)
    longest = max(MIN_REPEAT_SIDE, MAX_REPEAT * max(known.shape))
    counts = [-(-side // longest) for side in shape]
    height, width = (-(-side // count) for side, count in zip(shape, counts, strict=True))
    plan = plan_synthesis(
        swatch,
        known,
        (height, width),
        repeat=find_swatch_lattice(swatch, known),
        wrap=(wrap or counts[1] > 1, wrap or counts[0] > 1),
        seed=seed,
        progress=progress,
    )
    positions = plan.drawing(pixel_grid(swatch.shape), mixed=False)(Box(0, 0, width, height))
    layout = np.rint(np.moveaxis(positions, 2, 0)[::-1]).astype(np.int16)
    # Skipping at most one row and column of each repeat makes a whole number of them fill the canvas.
    for axis, side, count in zip((1, 2), shape, counts, strict=True):
        layout = layout.take(np.arange(side) * (count * layout.shape[axis]) // side, axis, mode="wrap")
    return layout
