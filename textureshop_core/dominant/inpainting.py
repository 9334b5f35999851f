"""Inpainting an image's outliers with graph-cut patches of its own texture."""

from dataclasses import dataclass

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import dilate_mask, distance_inside, inpaint_pull_push, smoothstep
from ..progress import Progress, no_progress
from ..synthesis.graph_cut import graph_cut_layout
from ..synthesis.layout import Grid, Layout
from ..synthesis.matching import perceptual_colours

STRIP_PIXELS = 1 << 21  # bounds the memory while drawing
GRID_SIDE = 230  # cells along the image's side while planning: more give finer seams, and take longer
PATCH_SIDE = 0.2  # of the image's side: larger patches keep more structure, and repeat more visibly
MIN_PATCH_SIDE = 6  # in cells
PATCH_RADIUS_QUANTILE = 0.98  # of the distance into the texture: the largest patch that several positions can supply
SEAM_BAND = 2  # cells around a hole in which seams may run
FEATHER = 0.005  # of the image's side; it lies within the mask's margin


@dataclass(frozen=True)
class InpaintingPlan:
    """A plan of which patches cover the holes.

    Attributes:
        holes: The bool mask (H, W) to fill.
        texture: The bool mask (H, W) that patches come from.
        light: Optionally a multiplier (H, W, 3), which is divided out of each patch and applied at its new position.
        layout: None if there are no holes, or too little texture to cut patches from.
    """

    holes: Mask
    texture: Mask
    light: Array | None
    layout: Layout | None

    def drawn(self, swatch: Image) -> Image:
        """Return the swatch's linear RGB with the holes inpainted, and all other pixels as they are.

        Patches are read from this `swatch`, which may have been retouched since the plan was made.
        """
        holes, texture, light, result = self.holes, self.texture, self.light, swatch[..., :3].copy()
        if not holes.any():
            return result
        if self.layout is None:
            return np.where(holes[..., None], inpaint_pull_push(result * texture[..., None], texture), result)
        drawing = self.layout.drawing(_divide_by_light(swatch, light), texture, levelled=True)
        bounds = Box.around(holes).grown(1).within(Box.of(holes))
        share = smoothstep(distance_inside(holes[bounds.slices]), 0, max(1.0, FEATHER * holes.size**0.5))
        for strip in bounds.strips(STRIP_PIXELS):
            new = drawing(strip) if light is None else drawing(strip) * light[strip.slices]
            part = result[strip.slices]
            part += share[strip.moved(-bounds.x, -bounds.y).slices][..., None] * (new - part)
        return result


def plan_inpainting(
    swatch: Image,
    holes: Mask,
    texture: Mask,
    *,
    light: Array | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> InpaintingPlan:
    """Choose and cut the patches that inpaint a swatch's holes. The paper only masks its input to synthesis.

    Args:
        swatch: Linear RGB or RGBA (H, W, 3 or 4).
        holes: The bool mask (H, W) to fill.
        texture: The bool mask (H, W) to copy from.
        light: Optionally the uneven light on the swatch, as a multiplier (H, W, 3).
        seed: Chooses among equally good patches.
        progress: Reports progress, and can cancel.

    Returns:
        The plan, ready to be drawn.
    """
    if not holes.any():
        return InpaintingPlan(holes, texture, light, None)
    if not texture.any():
        raise TextureshopError("Nothing is left to refill from. Reject less, or lower the strictness.")
    side = holes.size**0.5
    step = max(1, round(side / GRID_SIDE))
    grid = Grid((len(holes), holes.shape[1]), (max(1, round(len(holes) / step)), max(1, round(holes.shape[1] / step))))
    cells, valid = grid.reduced(_divide_by_light(swatch, light), texture)
    patch_radius = float(np.quantile(distance_inside(np.pad(valid, 1)), PATCH_RADIUS_QUANTILE))
    if patch_radius < MIN_PATCH_SIDE / 2:  # only threads of texture are left
        return InpaintingPlan(holes, texture, light, None)
    hole_cells = dilate_mask(~grid.reduced(holes[..., None].astype(np.float32), ~holes)[1], 1)
    patch_side = max(MIN_PATCH_SIDE, int(min(PATCH_SIDE * side / step, 2 * patch_radius)))
    layout = graph_cut_layout(
        grid,
        perceptual_colours(cells),
        valid,
        patch_side,
        seed=seed,
        kept=valid & ~hole_cells,
        needed=hole_cells,
        locked=~dilate_mask(hole_cells, SEAM_BAND),
        progress=progress,
    )
    return InpaintingPlan(holes, texture, light, layout)


def _divide_by_light(swatch: Image, light: Array | None) -> Image:
    return swatch[..., :3] if light is None else swatch[..., :3] / light
