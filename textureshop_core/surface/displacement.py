"""Displacement: the swatch's relief lifts the fabric along the surface's normals (Fang and Hart, section 4.3)."""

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
from ..shape.normals import unit
from .chart import Chart
from .lighting import lit, openness

SHELLS = 12  # layers between the surface and the top of the relief
SHADING_SHARE = 0.55  # of the relief's own light and shade; a photographed swatch brings the rest with it


@dataclass(frozen=True)
class Displacement:
    """On a grid that spans the photo's frame: the `shift`, in the frame's pixels, to the point of the surface that
    each pixel now shows; how much of the pixel is `covered`; the relief's `normals`; and the log of its `light`."""

    shift: Array
    covered: Mask
    normals: Array
    light: Array

    def uv(self, chart: Chart, size: tuple[int, ...], box: Box) -> Array:
        return chart.enlarged(size, box, upsample_box(self.shift, size, box))


def displace(
    height: Array, solid: Mask, normals: Array, light: Array, lift: float, size: tuple[int, ...]
) -> Displacement:
    """Lift a surface by `height` (0 to 1) times `lift`, in the pixels of a frame of this `size`.

    `height` and the bool mask `solid` may be finer than the frame, which antialiases the outline.
    """
    zoom = height.shape[0] / size[0]
    normals = resize(normals, height.shape)
    shift, hit = np.zeros((*height.shape, 2), np.float32), np.zeros(height.shape, np.float32)
    rise = np.ascontiguousarray(normals[..., :2] * np.float32(lift * zoom))
    height = inpaint_pull_push(height, solid)
    _raise_shells(height, np.ascontiguousarray(solid), rise, shift, hit)

    tall = blur(height, 0.6 * max(1.0, zoom)) * np.float32(lift * zoom)
    bumped = unit(normals - np.dstack([*central_differences(tall), np.zeros_like(tall)]).clip(-2, 2) * normals[..., 2:])
    level = np.log(lit(bumped, light) / lit(normals, light)) + openness(tall, 2 * max(1.0, lift * zoom))
    shape = size if zoom > 1 else height.shape
    seen = np.dstack([bumped, SHADING_SHARE * (level - level[solid].mean())])
    seen = resize(interpolate_at(seen, pixel_grid(height.shape) + shift), shape)
    covered = resize(hit, shape)
    if zoom > 1:
        shift = resize(shift * hit[..., None], shape)
        shift /= np.maximum(covered, 1e-6)[..., None]
    return Displacement(shift / np.float32(zoom), covered, seen[..., :3], seen[..., 3])


@kernel
def _raise_shells(height: Array, solid: Mask, rise: Array, shift: Array, hit: Array) -> None:
    """Each shell holds what reaches its level, moved out by that share of `rise`, and hides the shells below it.

    That is the picture which drawing them back to front gives. Asking each pixel for its topmost shell leaves no holes.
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
