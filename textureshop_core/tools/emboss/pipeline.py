"""Emboss: one picture's relief in another's material (Fang and Hart, section 5)."""

from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import luminance
from ...imaging.layers import Layer, join_strips
from ...imaging.resample import blur, bounded_shape, interpolate_at, pixel_grid, resize, smoothstep, weighted_resize
from ...imaging.sampler import Sampler
from ...shape.normals import normalise
from ...shape.relief import MARGIN, Relief, read_relief
from ...surface.emboss import Embossing, emboss_relief
from ...surface.placement import apply_affine
from ...toolkit.fields import Direction, Pair
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.directions import light_bearing, light_option
from ..shared.garment import Garment, crop_garment
from ..shared.rendering import STRIP_PIXELS
from . import EmbossInputs, EmbossOptions
from .target import BLACK_LEVEL, LIGHT_PIXELS, Target, read_target

SPAN = 0.7  # at scale 1, of the room that the selection has for the relief
REACH = 0.58  # of the relief's size: how far from its middle it and its shadows extend
MOST_PIXELS = 1_400_000  # of the grid on which the relief is lit; no relief is read finer than that
BUSY = 0.12, 0.4  # the log contrast of the material, from where it hides a relief to where that needs twice the depth
GRAIN_SIGMA = 6  # in pixels of a reduced copy: finer contrast is the material's grain, and coarser is light
BEND_SIGMA = 1.5  # in pixels: hides the cells of the target's coarse grid


class Pressing(NamedTuple):
    """Where the relief goes, as the options of these names say. A negative `depth` is sunken."""

    scale: float
    angle: float
    offset: Pair
    depth: float


def emboss(inputs: EmbossInputs, options: EmbossOptions, context: Context) -> Result:
    garment = crop_garment(inputs.photo, inputs.mask, context)

    # 1. Read the shape of the relief and, meanwhile, the shape and light of the surface.
    context.progress(0.0, "Reading the light")
    _relief.start(inputs.relief, options.relief_kind, options.relief_light, options.bevel)
    target = read_target(
        garment, options.light, options.fold_depth, options.remove_print, progress=context.between(0.2, 0.65)
    )
    relief = _relief(inputs.relief, options.relief_kind, options.relief_light, options.bevel)

    # 2. Lay the relief on the surface, and light the two together.
    context.progress(0.7, "Embossing")
    pressing = Pressing(options.scale, options.angle, options.offset, options.depth * (-1 if options.sunken else 1))
    box, embossing, material = _press(garment, relief, target, pressing, context.preview)

    # 3. Sample the photo's own material through the result.
    shown, strips = box.within(garment.shown(context.window)), []
    for strip in (box._replace(width=1, height=1) if shown.empty else shown).strips(STRIP_PIXELS):
        pixels = embossing.pixels(material, (box.height, box.width), strip.moved(-box.x, -box.y))
        pixels[..., 3] *= garment.coverage[strip.slices]
        strips.append(Layer("Emboss", strip, pixels))
    return Result(
        join_strips(strips).moved(garment.frame.x, garment.frame.y),
        found={"light": light_option(target.light), "relief_kind": relief.kind},
    )


@stage
def _relief(picture: Image, kind: str, light: Direction | None, bevel: float) -> Relief:
    return read_relief(picture, kind=kind, bearing=light_bearing(light), bevel=bevel)


@stage
def _press(
    garment: Garment, relief: Relief, target: Target, pressing: Pressing, may_miss: bool
) -> tuple[Box, Embossing, Sampler]:
    """Return the part of the frame that the relief covers, what it does there, and the material taken from there."""
    to_grid = np.divide(target.flat.shape[:2], garment.coverage.shape)[::-1].astype(np.float32)
    bend = target.flat - ((pixel_grid(target.flat.shape) + 0.5) / to_grid - 0.5)
    matrix, box = _place(garment, relief, target, pressing, bend, to_grid)
    if box is None:
        if not may_miss:
            raise TextureshopError("The relief lies outside the selection. Bring its offset nearer to 0.")
        box = garment.bounds._replace(width=1, height=1)
    shape = bounded_shape((box.height, box.width), MOST_PIXELS)
    points = (pixel_grid(shape) + 0.5) * np.array([box.width / shape[1], box.height / shape[0]], np.float32) - 0.5
    points += np.array(box[:2], np.float32)
    embossing = emboss_relief(
        relief,
        apply_affine(matrix, points + blur(_look_up(bend, points, to_grid), BEND_SIGMA)),
        normalise(_look_up(target.normals, points, to_grid)),
        resize(garment.coverage[box.slices] > 0, shape) > 0,
        target.light,
        depth=pressing.depth * (1 + _busyness(garment, box)),
        zoom=box.width / shape[1],
    )
    material = garment.photo[box.slices].copy()
    material[..., 3] *= garment.coverage[box.slices] > 0
    return box, embossing, Sampler(material, "mirror")


def _place(
    garment: Garment, relief: Relief, target: Target, pressing: Pressing, bend: Array, to_grid: Array
) -> tuple[Array, Box | None]:
    """Return the matrix from flat positions to the relief's pixels, and the part of the frame that it reaches."""
    bounds, extent = garment.bounds, np.array(relief.height.shape[::-1], np.float32)
    fullness = garment.size**2 / (bounds.width * bounds.height)  # sleeves widen the bounds, but not the room
    zoom = float((extent / bounds[2:]).max()) / (SPAN * (1 + 2 * MARGIN) * pressing.scale * fullness)
    point = np.array(bounds[:2]) + (np.array(bounds[2:]) - 1) / 2 + garment.moved_by(pressing.offset) * garment.size
    middle, angle = point + _look_up(bend, point[None, None], to_grid)[0, 0], np.radians(pressing.angle)
    turn = zoom * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = np.column_stack([turn, (extent - 1) / 2 - turn @ middle])

    reached = np.abs(apply_affine(matrix, target.flat) - extent / 2) - zoom / to_grid.min() < REACH * extent
    cells = Box.around(reached.all(2))
    (left, top), (right, bottom) = np.array([cells[:2], np.add(cells[:2], cells[2:])]) / to_grid
    box = Box(int(left), int(top), int(right - left) + 1, int(bottom - top) + 1).within(bounds)
    return matrix, None if cells.empty or box.empty else box


def _look_up(field: Array, points: Array, to_grid: Array) -> Array:
    """Return a field on the target's grid at points (..., 2) of the frame."""
    return interpolate_at(field, (points + 0.5) * to_grid - 0.5, smooth=True)


def _busyness(garment: Garment, box: Box) -> float:
    """Return how much the material's own grain would hide a relief, from 0 to 1."""
    colours, weight = weighted_resize(
        garment.photo[box.slices][..., :3],
        garment.coverage[box.slices],
        bounded_shape((box.height, box.width), LIGHT_PIXELS),
    )
    level = np.log(luminance(colours).clip(0) + BLACK_LEVEL)
    return float(smoothstep((level - blur(level, GRAIN_SIGMA))[weight >= weight.max() / 2].std(), *BUSY))
