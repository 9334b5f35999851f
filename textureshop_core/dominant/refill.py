"""Replacing the foreign parts of a picture with its own texture."""

from dataclasses import dataclass

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import distance_inside, fill, grow, ramp
from ..progress import Progress, silent
from ..synthesis.growing import grow_layout
from ..synthesis.layout import Grid, Layout
from ..synthesis.matching import appearance

STRIP_PIXELS = 1 << 21
CELLS = 230  # along the picture's side, at most
PATCH = 0.2  # of the picture's side
FEATHER = 0.005  # of the picture's side; it lies within the mask's margin


@dataclass(frozen=True)
class Refill:
    """Which patches of the `texture` cover the `foreign` pixels, both bool (H, W).

    Given the `light` on the picture, as a multiplier (H, W, 3), patches are taken from under it and put back under it.
    There is no `layout` if nothing is foreign, or if too little texture is left to cut patches from.
    """

    foreign: Mask
    texture: Mask
    light: Array | None
    layout: Layout | None

    def drawn(self, swatch: Image) -> Image:
        """Return linear RGB with the foreign pixels made anew, and all others as they are.

        The `swatch` may have been retouched since the plan was made, and the patches then show it as it is now.
        """
        foreign, texture, light, result = self.foreign, self.texture, self.light, swatch[..., :3].copy()
        if not foreign.any():
            return result
        if self.layout is None:
            return np.where(foreign[..., None], fill(result * texture[..., None], texture), result)
        drawing = self.layout.drawing(_unlit(swatch, light), texture, levelled=True)
        bounds = Box.around(foreign).grown(1).within(Box.of(foreign))
        share = ramp(distance_inside(foreign[bounds.slices]), 0, max(1.0, FEATHER * foreign.size**0.5))
        for strip in bounds.strips(STRIP_PIXELS):
            new = drawing(strip) if light is None else drawing(strip) * light[strip.slices]
            part = result[strip.slices]
            part += share[strip.moved(-bounds.x, -bounds.y).slices][..., None] * (new - part)
        return result


def plan_refill(
    swatch: Image,
    foreign: Mask,
    texture: Mask,
    *,
    light: Array | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Refill:
    """Choose and cut the patches for a linear picture (H, W, 3 or 4). See `Refill` for the arguments."""
    if not foreign.any():
        return Refill(foreign, texture, light, None)
    if not texture.any():
        raise TextureshopError("Nothing is left to refill from. Reject less, or lower the strictness.")
    side = foreign.size**0.5
    step = max(1, round(side / CELLS))
    grid = Grid(
        (len(foreign), foreign.shape[1]), (max(1, round(len(foreign) / step)), max(1, round(foreign.shape[1] / step)))
    )
    cells, valid = grid.reduced(_unlit(swatch, light), texture)
    room = float(np.quantile(distance_inside(np.pad(valid, 1)), 0.98))
    if room < 3:  # only threads of texture are left
        return Refill(foreign, texture, light, None)
    hole = grow(~grid.reduced(foreign[..., None].astype(np.float32), ~foreign)[1], 1)
    layout = grow_layout(grid, appearance(cells), valid, max(6, int(min(PATCH * side / step, 2 * room))), seed=seed,
                         kept=valid & ~hole, needed=hole, locked=~grow(hole, 2), progress=progress)
    return Refill(foreign, texture, light, layout)


def _unlit(swatch: Image, light: Array | None) -> Image:
    return swatch[..., :3] if light is None else swatch[..., :3] / light
