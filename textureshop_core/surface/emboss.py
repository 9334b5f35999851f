"""Embossing: a relief's normals and brightness merged into a photo's (Fang and Hart, section 5)."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Box, Image, Mask
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    dilate_mask,
    distance_inside,
    interpolate_at,
    pixel_grid,
    resize,
    smoothstep,
    upsample_box,
)
from ..imaging.sampler import Sampler
from ..shape.normals import of_slopes, of_tilts, to_tilts
from ..shape.relief import Relief
from .foreshortening import fabric_steps
from .lighting import lit, openness, unshadowed

FLOW_PIXELS = 200 * 200  # the grid on which the material is stretched over the relief
HOLLOWS = 0.3  # how much of the source's own darkness comes along
HOLLOW_BREADTH = 0.025  # of the relief's size
SHADOW_REACH = 0.12  # of its size
SLIDE = 0.45  # how far the material shifts for each unit of height, as if seen a little from the side
SHEEN = 0.035  # even black material catches this much light on the slopes that face the lamp
SKY = 0.2  # of full light
HEADROOM = 0.97  # highlights approach this, so that a white target keeps its form
FAINT = 0.004  # a smaller change of log brightness is none


@dataclass(frozen=True)
class Embossing:
    """On a grid that spans a box of the photo: a change of log brightness, and a move of the material in its pixels."""

    level: Array
    move: Array
    support: Mask

    def pixels(self, material: Sampler, size: tuple[int, ...], part: Box) -> Image:
        """Return RGBA for a `part` of the box, whose `size` is that of the `material` taken from it."""
        around = part.grown(2).within(Box(0, 0, size[1], size[0]))
        support = upsample_box(self.support, size, around)
        places = pixel_grid(support.shape) + np.array(around[:2], np.float32) + upsample_box(self.move, size, around)
        pixels = material.sample(places, support > 0).clip(0)
        gain, peak = np.exp(upsample_box(self.level, size, around)), pixels[..., :3].max(2)
        pixels[..., :3] += (SHEEN * (gain - 1).clip(0) * (1 - smoothstep(peak, 0, 4 * SHEEN)))[..., None]
        room = np.maximum(HEADROOM / np.maximum(peak, 1e-3) - 1, 0.03)
        pixels[..., :3] *= np.where(gain > 1, 1 + room * np.tanh((gain - 1) / room), gain)[..., None]
        pixels[..., 3] = support
        return pixels[part.moved(-around.x, -around.y).slices]


def emboss_relief(
    relief: Relief, places: Array, normals: Array, selected: Mask, light: Array, *, depth: float, zoom: float
) -> Embossing:
    """Press a relief into a surface with these `normals`; a negative `depth` sinks it.

    Each point of the grid shows `places` (x, y) of the relief. A grid pixel is `zoom` of the photo's.
    """
    (ux, uy), (vx, vy) = (central_differences(blur(places[..., k], 2.0)) for k in range(2))
    step = max(float(np.median(np.sqrt(np.abs(ux * vy - uy * vx)))), 1e-3)  # relief pixels in one of the grid's
    size = relief.height.size**0.5 / step
    height = blur(relief.height, max(0.5, 0.45 * step)) * np.float32(depth)
    fields = interpolate_at(
        np.dstack([*central_differences(height), height, blur(relief.hollows, 0.45 * step)]), places, smooth=True
    )
    # The relief dies away toward the selection's edge, where the photo goes on unchanged.
    fields *= smoothstep(distance_inside(selected), 0, max(2.0, 0.03 * size))[..., None]
    slope = np.dstack([fields[..., 0] * ux + fields[..., 1] * vx, fields[..., 0] * uy + fields[..., 1] * vy]) / step
    height, own = (fields[..., 2] / step).astype(np.float32), of_slopes(slope)

    merged = of_tilts(to_tilts(normals) + to_tilts(own))
    level = np.log(
        lit(merged, light, unshadowed(height, light, SHADOW_REACH * size), SKY) / lit(normals, light, 1, SKY)
    )
    level += openness(height, max(2.0, HOLLOW_BREADTH * size))
    level += np.float32(HOLLOWS * np.clip(depth, 0, 1.5)) * fields[..., 3]
    touched = dilate_mask((np.abs(level) > FAINT) | (np.abs(height) > 0.2), 2)
    support = smoothstep(
        distance_inside(np.pad(dilate_mask(touched, 0.01 * size), 1))[1:-1, 1:-1], 0, max(1.0, 0.01 * size)
    )
    lean = normals[..., :2] + np.array([0, -0.5], np.float32)
    move = _stretch(own, touched) - np.float32(SLIDE) * height[..., None] * lean
    return Embossing(level, move * support[..., None] * np.float32(zoom), support * selected)


def _stretch(normals: Array, touched: Mask) -> Array:
    """Return how the material moves to cover the relief, foreshortened (equations 6 and 7) and held all round."""
    shape = bounded_shape(touched.shape, FLOW_PIXELS)
    right, down = fabric_steps(normals)
    extra = [resize(np.dstack([step.real, step.imag]), shape).clip(-1, 1) for step in (right - 1, down - 1j)]
    solver = PoissonSolver(*edges_within(np.ones(shape, bool)), (resize(touched, shape) < 0.5) + np.float32(2e-3))
    across, downward = ((steps[a] + steps[b]) / 2 for steps, (a, b) in zip(extra, GRID_EDGES, strict=True))
    move = np.dstack([solver.solve(across[..., k], downward[..., k], tolerance=1e-2) for k in range(2)])
    return resize(move, touched.shape, smooth=True) * np.float32(touched.shape[0] / shape[0])
