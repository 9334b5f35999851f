"""Carve from Solid: the selected object's recovered surface, cut out of a solid texture."""

from dataclasses import replace
from functools import partial

import cv2
import numpy as np

from ...blending.carving import restore_detail, sample_solid
from ...blending.exemplars import WORKING_SIDE, crop_or_tile
from ...blending.solid import SolidExemplars, resize_to_srgb, synthesize_solid
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.resample import dilate_mask, inpaint_pull_push, pixel_grid
from ...progress import Progress
from ...shape.normals import integrate_normals
from ...shape.shape_from_shading import SurfaceShape
from ...surface.placement import TextureTransform, compose_affine
from ...surface.render import Fabric
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.directions import light_option
from ..shared.fabric import prepare_texture
from ..shared.garment import Garment, crop_garment, read_shading, read_shape
from ..shared.rendering import Surface, render_fabric
from . import CarveInputs, CarveOptions

BLOCK = 72  # voxels along the side of the block, which repeats
SPAN = 96  # voxels that the picture spans; its finer detail is put back on the carved surface alone
MOST_SHEET_PIXELS = 1_200_000
RANDOMNESS = 0.5  # as Solid Texture has it by default


def carve(inputs: CarveInputs, options: CarveOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context, refine_edges=options.refine_edges)
    texture = prepare_texture(inputs.texture, "fabric", options.clean_swatch)

    # 1. Recover the object's height from its shading.
    context.progress(0.0, "Reading the shading")
    shading = read_shading(garment, options.remove_print)
    shape = read_shape(garment, shading, options.light, progress=context.between(0.05, 0.15))
    height = _height(shape, shading.solid, options.fold_depth, options.roundness)

    # 2. Grow a block of the material, and look up the surface in it.
    materials = _materials([texture], 1, options.grain, SPAN)
    volume = _grow_block(materials, options.seed, context.preview, progress=context.between(0.15, 0.7))
    fabric, matrix = _cut_surface(
        garment,
        texture,
        volume,
        height,
        scale=options.scale,
        angle=options.angle,
        cut=options.cut,
        seed=options.seed,
        progress=context.between(0.7, 0.9),
    )

    # 3. Light it as the photo is lit.
    light = partial(shading.at, garment.photo, strength=options.shading, keep_detail=options.keep_detail)
    layer = render_fabric(
        Surface(garment, _pixel_positions, light), fabric, matrix, "fabric", context, context.between(0.9, 1.0)
    )
    return Result(
        replace(layer, name="Carving"),
        found={"light": light_option(shape.light), "roundness": round(shape.roundness, 2)},
    )


_materials = stage(SolidExemplars.of)


@stage
def _grow_block(materials: SolidExemplars, seed: int, coarse: bool, *, progress: Progress) -> Array:
    return synthesize_solid(
        materials,
        np.ones((1, BLOCK, BLOCK, BLOCK), np.float32),
        randomness=RANDOMNESS,
        quality="half",
        wrap=True,
        seed=seed,
        finest=int(coarse),
        progress=progress,
    )


@stage
def _height(shape: SurfaceShape, solid: Mask, fold_depth: float, roundness: float | None) -> Array:
    return inpaint_pull_push(integrate_normals(shape.normals(fold_depth, roundness), solid).astype(np.float32), solid)


def _pixel_positions(box: Box) -> Array:
    return pixel_grid((box.height, box.width)) + np.array(box[:2], np.float32)


@stage
def _cut_surface(
    garment: Garment,
    texture: Image,
    volume: Array,
    height: Array,
    *,
    scale: float,
    angle: float,
    cut: float,
    seed: int,
    progress: Progress,
) -> tuple[Fabric, Array]:
    """Carve the object on a grid that is turned with the block. Return that, and the matrix from the frame to it."""
    frame = np.array(garment.coverage.shape[::-1])
    side = (texture.shape[0] * texture.shape[1]) ** 0.5
    # From the frame's pixels to widths of the picture.
    turn = TextureTransform(2 * scale, angle).matrix((1, 1))[:, :2] / garment.size
    extent, per_pixel = np.abs(turn) @ frame, float(np.hypot(*turn[0]))
    span = min(side, WORKING_SIDE, max(1 / per_pixel, SPAN), (MOST_SHEET_PIXELS / extent.prod()) ** 0.5)
    size = np.ceil(extent * span).astype(int) + 2
    matrix = np.column_stack([span * turn, (size - 1) / 2 - span * turn @ (frame - 1) / 2])

    def on_sheet(values: Array, border: int) -> Array:
        cell = frame / values.shape[::-1]
        return cv2.warpAffine(
            values.astype(np.float32),
            compose_affine(matrix, np.column_stack([np.diag(cell), (cell - 1) / 2])),
            size.tolist(),
            borderMode=border,
        )

    inside = on_sheet(dilate_mask(garment.inside, 2), cv2.BORDER_CONSTANT) > 0
    inside[size[1] // 2, size[0] // 2] |= not inside.any()  # a speck of a selection may fall between the pixels
    voxels = min(side, SPAN) / span * len(volume) / BLOCK
    lifted = on_sheet(height, cv2.BORDER_REPLICATE) * (frame[0] / height.shape[1] * per_pixel * span)
    surface = sample_solid(volume, lifted - cut / 100 * len(volume) / voxels, inside, voxels)
    exemplar = crop_or_tile(resize_to_srgb(texture, span / side))[..., :3]
    pixels = restore_detail(surface, inside, exemplar, voxels, seed=seed, progress=progress)
    return Fabric.of(pixels, "mirror"), matrix
