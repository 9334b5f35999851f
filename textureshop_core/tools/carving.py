"""The `carve` tool."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from ..blending.carving import cut_surface, detailed
from ..blending.exemplars import WORKING_SIDE, usable_part
from ..blending.solids import Materials, grow_solid, scaled
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import fill, grow, pixel_grid
from ..progress import portion
from ..shape.normals import integrate
from ..shape.recover import Shape
from ..surface.placing import Placing, chained
from ..surface.render import Fabric
from .dressing import dress, texture_of
from .garment import Garment, garment_of, light_option, shading_of, shape_of
from .job import Job, Result

BLOCK = 72  # voxels along the side of the block, which repeats
SPAN = 96  # voxels that the picture spans; its finer detail is put back on the carved surface alone
MOST_SHEET_PIXELS = 1_200_000


def carve(job: Job) -> Result:
    settings, cache, garment = job.settings, job.cache, garment_of(job)
    texture = texture_of(job, "fabric")
    job.progress(0.0, "Reading the shading")
    shading = shading_of(job, garment)
    shape = shape_of(job, garment, shading, portion(job.progress, 0.05, 0.15))
    height = cache.get("height", (shape, settings["fold_depth"], settings["roundness"]),
                       lambda: _height(shape, shading.solid, settings["fold_depth"], settings["roundness"]))

    materials = cache.get("materials", (texture, settings["grain"]),
                          lambda: Materials.of([texture], 1, settings["grain"], SPAN))
    volume = cache.get("block", (materials, settings["seed"], job.preview), lambda: grow_solid(
        materials, np.ones((1, BLOCK, BLOCK, BLOCK), np.float32), randomness=0.5, quality="half", wrap=True,
        seed=settings["seed"], finest=int(job.preview), progress=portion(job.progress, 0.15, 0.7)))
    fabric, matrix = cache.get("sheet", (volume, height, *(settings[name] for name in ("scale", "angle", "cut"))),
                               lambda: _sheet(job, garment, texture, volume, height))

    light = cache.get("light source", (shading, settings["shading"], settings["keep_detail"]), lambda: partial(
        shading.at, garment.photo, strength=settings["shading"], keep_detail=settings["keep_detail"]))
    layer = dress(job, garment, fabric, matrix, "fabric", portion(job.progress, 0.9, 1.0), uv=_pixels, shading=light)
    return Result(replace(layer, name="Carving"),
                  found={"light": light_option(shape.light), "roundness": round(shape.roundness, 2)})


def _height(shape: Shape, solid: Mask, fold_depth: float, roundness: float | None) -> Array:
    return fill(integrate(shape.normals(fold_depth, roundness), solid).astype(np.float32), solid)


def _pixels(box: Box) -> Array:
    return pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32)


def _sheet(job: Job, garment: Garment, texture: Image, volume: Array, height: Array) -> tuple[Fabric, Array]:
    """Carve the object on a grid that is turned with the block. Return that, and the matrix from the frame to it."""
    settings, frame = job.settings, np.array(garment.coverage.shape[::-1])
    side = (texture.shape[0] * texture.shape[1]) ** 0.5
    # From the frame's pixels to widths of the picture.
    turn = Placing(2 * settings["scale"], settings["angle"]).matrix((1, 1))[:, :2] / garment.size
    extent, per_pixel = np.abs(turn) @ frame, float(np.hypot(*turn[0]))
    span = min(side, WORKING_SIDE, max(1 / per_pixel, SPAN), (MOST_SHEET_PIXELS / extent.prod()) ** 0.5)
    size = np.ceil(extent * span).astype(int) + 2
    matrix = np.column_stack([span * turn, (size - 1) / 2 - span * turn @ (frame - 1) / 2])

    def on_sheet(values: Array, border: int) -> Array:
        cell = frame / values.shape[::-1]
        return cv2.warpAffine(values.astype(np.float32),
                              chained(matrix, np.column_stack([np.diag(cell), (cell - 1) / 2])),
                              size.tolist(), borderMode=border)

    inside = on_sheet(grow(garment.inside, 2), cv2.BORDER_CONSTANT) > 0
    inside[size[1] // 2, size[0] // 2] |= not inside.any()  # a speck of a selection may fall between the pixels
    voxels = min(side, SPAN) / span * len(volume) / BLOCK
    lifted = on_sheet(height, cv2.BORDER_REPLICATE) * (frame[0] / height.shape[1] * per_pixel * span)
    surface = cut_surface(volume, lifted - settings["cut"] / 100 * len(volume) / voxels, inside, voxels)
    exemplar = usable_part(scaled(texture, span / side))[..., :3]
    pixels = detailed(surface, inside, exemplar, voxels, seed=settings["seed"],
                      progress=portion(job.progress, 0.7, 0.9))
    return Fabric.of(pixels, "mirror"), matrix
