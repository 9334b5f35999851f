"""Displacement mapping: the swatch's height lifts the fabric along the surface's normals.

After Fang and Hart, "Textureshop", section 4.3. The paper moves each sample and draws them back to front. Here each
pixel searches a stack of shells instead.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import (
    blur,
    central_differences,
    inpaint_pull_push,
    interpolate_at,
    pixel_grid,
    resize,
    upsample_box,
)
from ..shape.normals import normalise
from .chart import Chart
from .lighting import ambient_occlusion, shade_lambertian

SHELLS = 12  # layers between the surface and the top of the relief: more finds thinner ridges, more slowly
SHADING_SHARE = 0.55  # of the relief's own light and shade; a photographed swatch brings the rest with it
SLOPE_SIGMA = 0.6  # in the frame's pixels: more takes noise out of the relief's normals, and detail with it
MAX_SLOPE = 2  # a steeper slope would be shaded as a black line
OCCLUSION_RADIUS = 2  # in heights of the relief: the broadest hollow that is darkened


@dataclass(frozen=True)
class Displacement:
    """A displaced surface, on a grid that spans the photo's frame.

    Attributes:
        shift: (h, w, 2), x and y in the frame's pixels, to the point of the surface that each pixel now shows.
        covered: (h, w), from 0 to 1, how much of the pixel the surface covers.
        normals: (h, w, 3), with the relief.
        light: (h, w), the log shading that the relief adds.
    """

    shift: Array
    covered: Mask
    normals: Array
    light: Array

    def uv(self, chart: Chart, size: tuple[int, ...], box: Box) -> Array:
        """Return `box` of the chart's coordinates as they are seen after displacement, in a frame of this `size`."""
        return chart.enlarged(size, box, upsample_box(self.shift, size, box))


def displace(
    height: Array, solid: Mask, normals: Array, light: Array, lift: float, size: tuple[int, ...]
) -> Displacement:
    """Displace a surface along its normals, and shade the relief.

    Args:
        height: (H, W), from 0 to 1. It may be finer than the frame, which antialiases the outline.
        solid: (H, W) bool, the surface before displacement.
        normals: (h, w, 3) unit vectors, on any grid that spans the frame.
        light: (3,) unit vector toward the light.
        lift: the displacement at a height of 1, in the frame's pixels.
        size: the frame's height and width.

    Returns:
        The displacement, on the grid of `height` or of the frame, whichever is coarser.
    """
    zoom = height.shape[0] / size[0]
    normals = resize(normals, height.shape)
    shift, hit = np.zeros((*height.shape, 2), np.float32), np.zeros(height.shape, np.float32)
    rise = np.ascontiguousarray(normals[..., :2] * np.float32(lift * zoom))
    height = np.ascontiguousarray(inpaint_pull_push(height, solid))
    _trace_shells(height, np.ascontiguousarray(solid), rise, shift, hit)

    relief = blur(height, SLOPE_SIGMA * max(1.0, zoom)) * np.float32(lift * zoom)
    bumped = normalise(
        normals
        - np.dstack([*central_differences(relief), np.zeros_like(relief)]).clip(-MAX_SLOPE, MAX_SLOPE)
        * normals[..., 2:]
    )
    level = np.log(shade_lambertian(bumped, light) / shade_lambertian(normals, light)) + ambient_occlusion(
        relief, OCCLUSION_RADIUS * max(1.0, lift * zoom)
    )
    shape = size if zoom > 1 else height.shape
    visible = np.dstack([bumped, SHADING_SHARE * (level - level[solid].mean())])
    visible = resize(interpolate_at(visible, pixel_grid(height.shape) + shift), shape)
    covered = resize(hit, shape)
    if zoom > 1:
        shift = resize(shift * hit[..., None], shape)
        shift /= np.maximum(covered, 1e-6)[..., None]
    return Displacement(shift / np.float32(zoom), covered, visible[..., :3], visible[..., 3])


@kernel
def _trace_shells(height: Array, solid: Mask, rise: Array, shift: Array, hit: Array) -> None:
    """Fill `shift` and `hit` from the topmost shell that covers each pixel.

    A shell holds the points whose height reaches its level, moved by that share of `rise`. The picture is the same as
    from drawing the shells back to front, but has no holes.
    """
    rows, columns = solid.shape
    for y in range(rows):
        for x in range(columns):
            dx, dy, before = rise[y, x, 0], rise[y, x, 1], np.float32(-1)
            for shell in range(SHELLS, -1, -1):
                level = shell / SHELLS
                i, j = int(y - level * dy + 1.5) - 1, int(x - level * dx + 1.5) - 1
                if not (0 <= i < rows and 0 <= j < columns and solid[i, j]):
                    before = np.float32(-1)
                    continue
                above = np.float32(height[i, j] - level)
                if above >= 0 or shell == 0:
                    if shell < SHELLS and above > 0:
                        level += float(above / (above - before)) / SHELLS  # where the ray met it, between two shells
                    shift[y, x, 0], shift[y, x, 1], hit[y, x] = -level * dx, -level * dy, 1
                    break
                before = above
