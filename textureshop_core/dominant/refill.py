"""Replacing the foreign parts of a picture with its own texture."""

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import distance_inside, fill, grow, ramp
from ..progress import Progress, silent
from ..synthesis.growing import grow_layout
from ..synthesis.layout import Grid
from ..synthesis.matching import appearance

STRIP_PIXELS = 1 << 21
CELLS = 230  # along the picture's side, at most
PATCH = 0.2  # of the picture's side
FEATHER = 0.005  # of the picture's side; it lies within the mask's margin


def refill(
    swatch: Image,
    foreign: Mask,
    texture: Mask,
    *,
    light: Array | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Image:
    """Return linear RGB with the `foreign` pixels made anew from those of the `texture`, and all others as they are.

    Given the `light` on the picture, as a multiplier, patches are taken from under it and put back under it.
    """
    result = swatch[..., :3].copy()
    if not foreign.any():
        return result
    if not texture.any():
        raise TextureshopError("Nothing is left to refill from. Reject less, or lower the strictness.")
    side = foreign.size**0.5
    step = max(1, round(side / CELLS))
    grid = Grid(
        (len(foreign), foreign.shape[1]), (max(1, round(len(foreign) / step)), max(1, round(foreign.shape[1] / step)))
    )
    source = swatch[..., :3] if light is None else swatch[..., :3] / light
    cells, valid = grid.reduced(source, texture)
    room = float(np.quantile(distance_inside(np.pad(valid, 1)), 0.98))
    if room < 3:  # only threads of texture are left
        return np.where(foreign[..., None], fill(result * texture[..., None], texture), result)
    hole = grow(~grid.reduced(foreign[..., None].astype(np.float32), ~foreign)[1], 1)
    layout = grow_layout(grid, appearance(cells), valid, max(6, int(min(PATCH * side / step, 2 * room))), seed=seed,
                         kept=valid & ~hole, needed=hole, locked=~grow(hole, 2), progress=progress)
    bounds, drawing = (
        Box.around(foreign).grown(1).within(Box.of(foreign)),
        layout.drawing(source, texture, levelled=True),
    )
    share = ramp(distance_inside(foreign[bounds.slices]), 0, max(1.0, FEATHER * side))
    for strip in bounds.strips(STRIP_PIXELS):
        new = drawing(strip) if light is None else drawing(strip) * light[strip.slices]
        part = result[strip.slices]
        part += share[strip.moved(-bounds.x, -bounds.y).slices][..., None] * (new - part)
    return result
