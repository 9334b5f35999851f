"""Emboss: one picture's relief in another's material (Fang and Hart, section 5)."""

from typing import NamedTuple

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.layers import Layer
from ...imaging.resample import blur, bounded_shape, interpolate_at, pixel_grid, resize, smoothstep
from ...models import ModelUnavailable
from ...models.catalogue import SAM2_TINY
from ...models.sam2 import Encoding
from ...models.store import model_state
from ...selection.parts import find_parts
from ...selection.subject import encode_picture, find_subject
from ...shape.backdrop import is_unmistakable, segment_object
from ...shape.normals import normalise
from ...shape.relief import MARGIN, Relief, read_relief
from ...surface.emboss import Embossing, emboss_relief
from ...surface.grain import Grain
from ...surface.placement import apply_affine
from ...toolkit.fields import Direction, Pair
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import layer_in_strips
from ..shared.directions import light_bearing, light_option
from ..shared.garment import Garment, crop_garment
from . import EmbossInputs, EmbossOptions
from .target import Target, read_target

SPAN, WIDEST_SPAN = 0.7, 0.93  # at scale 1, of the room that the selection has: for one figure, and for a scene
SQUARE_ROOM = 0.7, 0.95  # of its bounds that a selection fills: from a shirt, with no more room, to a wall
REACH = 0.58  # of the relief's size: how far from its middle it and its shadows extend
MOST_PIXELS = 1_400_000  # of the grid on which the relief is lit; no relief is read finer than that
SUPERSAMPLED_PIXELS = 120_000  # a relief that covers fewer is lit at twice the photo's resolution
SMALL, SMALL_ON_BUSY = 40, 150  # in pixels: a photographed relief of less size is hard to make out
TOO_SMALL = "The relief is only {} pixels across, so its detail is lost. Raise Scale, or use a larger photo."
PIECES_TOO_SMALL = "The relief's pieces are at most {} pixels across, so detail is lost. Raise Scale, or use fewer."
MOST_ENLARGEMENT = 3  # of a subject of few pixels, before that shows
COARSE_SOURCE = "The relief's subject is only {} pixels across, so it lacks detail. Use a larger picture of it."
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
    source = (
        inputs.relief,
        options.relief_kind,
        options.relief_light,
        options.bevel,
        options.medallion,
        model_state(SAM2_TINY),
    )
    _relief.start(*source)
    target = read_target(
        garment, options.light, options.fold_depth, options.remove_print, progress=context.between(0.2, 0.65)
    )
    relief, model_notes = _relief(*source)

    # 2. Lay the relief on the surface, and light the two together.
    context.progress(0.7, "Embossing")
    pressing = Pressing(options.scale, options.angle, options.offset, options.depth * (-1 if options.sunken else 1))
    box, embossing, notes = _press(garment, relief, target, pressing, context.preview)

    # 3. Sample the photo's own material through the result.
    def draw(strip: Box) -> Layer:
        pixels = embossing.pixels(garment.photo[box.slices], strip.moved(-box.x, -box.y))
        pixels[..., 3] *= garment.coverage[strip.slices]
        return Layer("Emboss", strip, pixels)

    shown = box.within(garment.shown(context.window))
    shown = box._replace(width=1, height=1) if shown.empty else shown
    return Result(
        layer_in_strips(draw, shown, context).moved(*garment.frame[:2]),
        found={"light": light_option(target.light), "relief_kind": relief.kind},
        notes=model_notes + notes,
    )


@stage
def _relief(
    picture: Image, kind: str, light: Direction | None, bevel: float, medallion: bool, model: str
) -> tuple[Relief, tuple[str, ...]]:
    """Return the relief, and any note on SAM. `model` is the state of its file, so that a download takes effect."""
    notes: list[str] = []
    encoded: list[tuple[Image, Encoding]] = []

    def encode(colours: Image) -> Encoding:
        if not encoded or encoded[0][0] is not colours:
            encoded[:] = [(colours, encode_picture(colours))]
        return encoded[0][1]

    def segment(colours: Image) -> Mask | None:
        plain = segment_object(colours)
        if plain is not None and is_unmistakable(plain):  # SAM would take seconds to agree
            return plain
        try:
            return find_subject(colours, encode)
        except ModelUnavailable as error:
            notes.extend(error.notes)
            return plain

    def parts(colours: Image, where: Mask) -> list[Mask]:
        try:
            return find_parts(encode(colours), where)
        except ModelUnavailable as error:
            notes.extend(error.notes)
            return []

    bearing = light_bearing(light)
    relief = read_relief(
        picture, kind=kind, bearing=bearing, bevel=bevel, medallion=medallion, segment=segment, find_parts=parts
    )
    return relief, tuple(dict.fromkeys(notes))


@stage
def _press(
    garment: Garment, relief: Relief, target: Target, pressing: Pressing, may_miss: bool
) -> tuple[Box, Embossing, tuple[str, ...]]:
    """Return the part of the frame that the relief covers, what it does there, and notes."""
    to_grid = np.divide(target.flat.shape[:2], garment.coverage.shape)[::-1].astype(np.float32)
    bend = target.flat - ((pixel_grid(target.flat.shape) + 0.5) / to_grid - 0.5)
    matrix, box = _place(garment, relief, target, pressing, bend, to_grid)
    if box is None:
        if not may_miss:
            raise TextureshopError("The relief lies outside the selection. Bring its offset nearer to 0.")
        box = garment.bounds._replace(width=1, height=1)
    size = (relief.height.size / abs(np.linalg.det(matrix[:, :2]))) ** 0.5 / (1 + 2 * MARGIN)
    grain = Grain.of(garment.photo[box.slices], garment.coverage[box.slices], size)

    sampling = 2 if box.height * box.width < SUPERSAMPLED_PIXELS else 1
    shape = bounded_shape((sampling * box.height, sampling * box.width), MOST_PIXELS)
    points = (pixel_grid(shape) + 0.5) * np.array([box.width / shape[1], box.height / shape[0]], np.float32) - 0.5
    points += np.array(box[:2], np.float32)
    embossing = emboss_relief(
        relief,
        apply_affine(matrix, points + blur(_look_up(bend, points, to_grid), BEND_SIGMA)),
        normalise(_look_up(target.normals, points, to_grid)),
        resize(garment.coverage[box.slices] > 0, shape) > 0,
        target.light,
        grain,
        depth=pressing.depth,
        zoom=box.width / shape[1],
    )
    return box, embossing, _size_notes(relief, size, grain.busyness)


def _size_notes(relief: Relief, size: float, busyness: float) -> tuple[str, ...]:
    """Return a note if a photographed relief of this size in the photo's pixels, or its pieces, cannot be made out."""
    if relief.kind != "photo":
        return ()
    if size < SMALL + (SMALL_ON_BUSY - SMALL) * busyness:
        return (TOO_SMALL.format(round(size)),)
    if relief.source_size is not None and size > MOST_ENLARGEMENT * relief.source_size:
        return (COARSE_SOURCE.format(round(relief.source_size)),)
    if relief.piece_size is None:
        return ()
    largest = size * (1 + 2 * MARGIN) * relief.piece_size / relief.height.size**0.5
    return (PIECES_TOO_SMALL.format(round(largest)),) if largest < SMALL else ()


def _place(
    garment: Garment, relief: Relief, target: Target, pressing: Pressing, bend: Array, to_grid: Array
) -> tuple[Array, Box | None]:
    """Return the matrix from flat positions to the relief's pixels, and the part of the frame that it reaches."""
    bounds, extent = garment.bounds, np.array(relief.height.shape[::-1], np.float32)
    fullness = garment.size**2 / (bounds.width * bounds.height)  # sleeves widen the bounds, but not the room
    span = SPAN + (WIDEST_SPAN - SPAN) * relief.intricacy * float(smoothstep(np.array(fullness), *SQUARE_ROOM))
    zoom = float((extent / bounds[2:]).max()) / (span * (1 + 2 * MARGIN) * pressing.scale * fullness)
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
