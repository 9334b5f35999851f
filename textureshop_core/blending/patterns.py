"""Layouts for bricks, plaids and lettering, whose order reaches further than any neighbourhood."""

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.colour import to_linear
from ..imaging.resample import pixel_grid
from ..progress import Progress, silent
from ..synthesis.swatch import must_stay_whole


def pattern_layout(
    colours: Image, shape: tuple[int, int], *, wrap: bool, seed: int, progress: Progress = silent
) -> Array | None:
    """Return the place (y, x) in an sRGB exemplar for each pixel of a canvas, or None if it is not a pattern."""
    swatch = to_linear(colours)
    if np.ptp(colours, (0, 1)).max() < 1e-3 or not must_stay_whole(swatch):
        return None
    from ..synthesis.repeats import find_repeat
    from ..synthesis.synthesize import plan_synthesis

    known = np.ones(swatch.shape[:2], bool)
    plan = plan_synthesis(swatch, known, shape, repeat=find_repeat(swatch, known), wrap=(wrap, wrap), seed=seed,
                          progress=progress)
    places = plan.drawing(pixel_grid(swatch.shape), mixed=False)(Box(0, 0, shape[1], shape[0]))
    return np.rint(np.moveaxis(places, 2, 0)[::-1]).astype(np.int32)
