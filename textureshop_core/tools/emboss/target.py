"""The shape and light of the surface that is embossed."""

from dataclasses import dataclass, replace

import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.colour import luminance
from ...imaging.resample import bounded_shape, inpaint_pull_push, pixel_grid, resize, scaled_shape, weighted_resize
from ...progress import Progress
from ...shape.normals import normalise
from ...shape.relief import estimate_light_bearing
from ...surface.flattening import flatten
from ...surface.guide import find_panels
from ...toolkit.fields import Direction
from ...toolkit.stages import stage
from ..shared.directions import light_vector
from ..shared.garment import Garment, read_shading, read_shape

SHAPE_PIXELS = 140 * 140  # the relief follows the broad folds, and bridges the fine ones
READ_SIZE = 280  # the root of the selection's area in the copy that they are read from; more is slower
LIGHT_PIXELS = 300 * 300  # of the copy in which a flat photo's light is read
SMALLEST_READ = 16  # in pixels: a smaller photo shows no relief to read the light from
FULLEST_BOUNDS = 0.97  # a selection that fills more of its bounds is a wall or a board
USUAL_BEARING = np.array([-0.6, -0.8])  # where the photo does not say, light comes from the upper left
SLANTS = np.radians([48, 62])  # an estimated light rakes at least and at most this much, or relief would not show
SURE_SLANT = 0.15  # the sine of the slant from which an estimated light's bearing is fully believed
FLAT = 0.2  # of roundness
FALL = 0.2  # the change of log brightness from the middle of a flat photo to its edge that shows where the light is
BLACK_LEVEL = 0.01  # added before a logarithm, so that noise in the shadows does not count


@dataclass(frozen=True)
class Target:
    """On a grid that spans the frame: normals, and `flat` positions (x, y) on the surface in the frame's pixels.

    `light` is a unit vector.
    """

    normals: Array
    flat: Array
    light: Array


@stage
def read_target(
    garment: Garment, given_light: Direction | None, fold_depth: float, remove_print: bool, *, progress: Progress
) -> Target:
    size, light = garment.coverage.shape, light_vector(given_light)
    shape = bounded_shape(size, SHAPE_PIXELS)
    places = ((pixel_grid(shape) + 0.5) * np.divide(size, shape)[::-1] - 0.5).astype(np.float32)
    # A wall or a board has no outline to give it shape, and its grain is no fold.
    if (garment.coverage[garment.bounds.slices] > 0).mean() > FULLEST_BOUNDS:
        light = _raking_light(_bearing_on_flat(garment), 0.0) if light is None else light
        return Target(normalise(np.zeros((*shape, 3), np.float32)), places, light)
    small = _reduced(garment)
    recovered = read_shape(small, read_shading(small, remove_print), given_light, progress=progress)
    inside = resize(garment.coverage > 0, shape) > 0
    normals = recovered.resized(shape).normals(fold_depth)
    position = flatten(normals, find_panels(inside)).position
    flat = (np.dstack([position.real, position.imag]) + 0.5) * np.divide(size, shape)[::-1] - 0.5
    if light is None:
        # On something flat, ridges lit from below look the same as valleys lit from above, which is likelier.
        is_reversed = recovered.roundness < FLAT and recovered.light[1] > abs(recovered.light[0])
        light = _raking_light(
            recovered.light[:2] / (-SURE_SLANT if is_reversed else SURE_SLANT), float(np.arccos(recovered.light[2]))
        )
    return Target(normals, places + inpaint_pull_push(flat - places, inside), light)


@stage
def _reduced(garment: Garment) -> Garment:
    """Return a copy with the same frame, whose size is at most READ_SIZE."""
    if garment.size <= READ_SIZE:
        return garment
    shape = scaled_shape(garment.coverage.shape, READ_SIZE / garment.size)
    photo, coverage = resize(garment.photo, shape), resize(garment.coverage, shape)
    return replace(garment, bounds=Box.around(coverage), photo=photo, coverage=coverage, size=READ_SIZE)


def _bearing_on_flat(garment: Garment) -> Array:
    """Return (x, y) toward the light, from the photo's own relief and from the side on which it is brighter."""
    photo = garment.photo[garment.bounds.slices]
    colours, _ = weighted_resize(photo[..., :3], photo[..., 3], bounded_shape(photo.shape, LIGHT_PIXELS))
    level = np.log(luminance(colours).clip(0) + BLACK_LEVEL)
    fall = np.array(
        [
            3 * float((np.linspace(-1, 1, len(means)) * (means - means.mean())).mean())
            for means in (level.mean(0), level.mean(1))
        ]
    )
    bearing = estimate_light_bearing(colours) if min(level.shape) >= SMALLEST_READ else np.zeros(2)
    x, y = bearing * np.hypot(*bearing) + fall / FALL
    return np.array([x, min(y, 0)])  # lit from below, anything raised would look sunken


def _raking_light(estimate: Array, slant: float) -> Array:
    """Return a light toward an `estimate` (x, y), which is fully believed at a length of 1."""
    toward = estimate + USUAL_BEARING * max(0.0, 1 - float(np.hypot(*estimate)))
    bearing, slant = np.arctan2(toward[1], toward[0]), float(np.clip(slant, *SLANTS))
    return np.array([np.cos(bearing) * np.sin(slant), np.sin(bearing) * np.sin(slant), np.cos(slant)], np.float32)
