"""The `emboss` tool."""

from dataclasses import dataclass

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box
from ..imaging.colour import luminance
from ..imaging.layers import Layer, stacked
from ..imaging.resample import blur, bounded_shape, fill, looked_up, pixel_grid, ramp, resize, weighted_resize
from ..imaging.sampler import Sampler
from ..imaging.threads import meanwhile
from ..progress import portion
from ..shape.normals import unit
from ..shape.relief import MARGIN, Relief, lamp_of, read_relief
from ..surface.emboss import Embossing, emboss_relief
from ..surface.guide import find_panels
from ..surface.placing import transformed
from ..surface.wrap import flatten
from .dressing import STRIP_PIXELS
from .garment import Garment, garment_of, given_lamp, given_light, light_option, shading_of, shape_of
from .job import Job, Result

SPAN = 0.7  # at scale 1, of the room that the selection has for the relief
SHAPE_PIXELS = 140 * 140  # the relief follows the broad folds, and bridges the fine ones
LAMP_PIXELS = 300 * 300
MOST_PIXELS = 1_400_000  # of the grid on which the relief is lit; no relief is read finer than that
USUAL_LAMP = np.array([-0.6, -0.8])  # where the photo does not say, light comes from the upper left
SLANTS = np.radians([48, 62])  # an estimated light rakes at least and at most this much, or relief would not show
FLAT = 0.2  # of roundness
BUSY = 0.12, 0.4  # the log contrast of the material, from where it hides a relief to where that needs twice the depth
FALL = 0.25  # the change of log brightness from the middle of a flat photo to its edge that shows where the lamp is


@dataclass(frozen=True)
class Target:
    """On a grid that spans the frame: normals, and `flat` positions (x, y) on the surface in the frame's pixels."""

    normals: Array
    flat: Array
    light: Array


def emboss(job: Job) -> Result:
    settings, cache, garment, picture = job.settings, job.cache, garment_of(job), job.inputs["relief"]
    job.progress(0.0, "Reading the light")
    kind, lamp, bevel = settings["relief_kind"], given_lamp(job, "relief_light"), settings["bevel"]
    relief_to_come = cache.get("relief", (picture, kind, settings["relief_light"], bevel),
                               lambda: meanwhile(lambda: read_relief(picture, kind=kind, lamp=lamp, bevel=bevel)))
    target = cache.get("target", (garment, settings["light"], settings["fold_depth"], settings["remove_print"]),
                       lambda: _target(job, garment))
    relief = relief_to_come.result()
    job.progress(0.7, "Embossing")
    key = (relief, target, *(settings[name] for name in ("scale", "angle", "offset", "depth", "sunken")))
    box, embossing, material = cache.get("embossing", key, lambda: _pressed(job, garment, relief, target))

    shown = box.within(garment.shown(job.window))
    strips = []
    for strip in (box._replace(width=1, height=1) if shown.empty else shown).strips(STRIP_PIXELS):
        pixels = embossing.pixels(material, (box.height, box.width), strip.moved(-box.x, -box.y))
        pixels[..., 3] *= garment.coverage[strip.slices]
        strips.append(Layer("Emboss", strip, pixels))
    return Result(stacked(strips).moved(garment.frame.x, garment.frame.y),
                  found={"light": light_option(target.light), "relief_kind": relief.kind})


def _target(job: Job, garment: Garment) -> Target:
    size, light = garment.coverage.shape, given_light(job)
    shape = bounded_shape(size, SHAPE_PIXELS)
    places = ((pixel_grid(shape) + 0.5) * np.divide(size, shape)[::-1] - 0.5).astype(np.float32)
    # A wall or a board has no outline to give it shape, and its grain is no fold.
    if (garment.coverage[garment.bounds.slices] > 0).mean() > 0.97:
        light = _raking(_flat_lamp(garment), 0.0) if light is None else light
        return Target(unit(np.zeros((*shape, 3), np.float32)), places, light)
    recovered = shape_of(job, garment, shading_of(job, garment), portion(job.progress, 0.2, 0.65))
    inside = resize(garment.coverage > 0, shape) > 0
    normals = recovered.resized(shape).normals(job.settings["fold_depth"])
    position = flatten(normals, find_panels(inside)).position
    flat = (np.dstack([position.real, position.imag]) + 0.5) * np.divide(size, shape)[::-1] - 0.5
    if light is None:
        # On something flat, ridges lit from below look the same as valleys lit from above, which is likelier.
        is_reversed = recovered.roundness < FLAT and recovered.light[1] > abs(recovered.light[0])
        light = _raking(recovered.light[:2] / (-0.15 if is_reversed else 0.15), float(np.arccos(recovered.light[2])))
    return Target(normals, places + fill(flat - places, inside), light)


def _flat_lamp(garment: Garment) -> Array:
    """Return (x, y) toward the light, from the photo's own relief and from the side on which it is brighter."""
    photo = garment.photo[garment.bounds.slices]
    colours, _ = weighted_resize(photo[..., :3], photo[..., 3], bounded_shape(photo.shape, LAMP_PIXELS))
    level = np.log(luminance(colours).clip(0) + 0.01)
    fall = np.array([3 * float((np.linspace(-1, 1, len(means)) * (means - means.mean())).mean())
                     for means in (level.mean(0), level.mean(1))])
    lamp = lamp_of(colours) if min(level.shape) >= 16 else np.zeros(2)
    return lamp * np.hypot(*lamp) + fall / FALL


def _raking(lamp: Array, slant: float) -> Array:
    """Return a light toward `lamp` (x, y), which is fully believed at a length of 1."""
    toward = lamp + USUAL_LAMP * max(0.0, 1 - float(np.hypot(*lamp)))
    bearing, slant = np.arctan2(toward[1], toward[0]), float(np.clip(slant, *SLANTS))
    return np.array([np.cos(bearing) * np.sin(slant), np.sin(bearing) * np.sin(slant), np.cos(slant)], np.float32)


def _busyness(garment: Garment, box: Box) -> float:
    colours, weight = weighted_resize(garment.photo[box.slices][..., :3], garment.coverage[box.slices],
                                      bounded_shape((box.height, box.width), LAMP_PIXELS))
    level = np.log(luminance(colours).clip(0) + 0.01)
    return float(ramp((level - blur(level, 6))[weight >= weight.max() / 2].std(), *BUSY))


def _pressed(job: Job, garment: Garment, relief: Relief, target: Target) -> tuple[Box, Embossing, Sampler]:
    """Return the part of the frame that the relief covers, what it does there, and the material taken from there."""
    settings, bounds, size = job.settings, garment.bounds, garment.coverage.shape
    to_grid = np.divide(target.flat.shape[:2], size)[::-1].astype(np.float32)

    def on_target(field: Array, points: Array) -> Array:
        return looked_up(field, (points + 0.5) * to_grid - 0.5, smooth=True)

    extent = np.array(relief.height.shape[::-1], np.float32)
    fullness = garment.size**2 / (
        bounds.width * bounds.height
    )  # sleeves and the like widen the bounds, but not the room
    zoom = float((extent / bounds[2:]).max()) / (SPAN * (1 + 2 * MARGIN) * settings["scale"] * fullness)
    point = np.array(bounds[:2]) + (np.array(bounds[2:]) - 1) / 2 + garment.moved_by(settings["offset"]) * garment.size
    bend = target.flat - ((pixel_grid(target.flat.shape) + 0.5) / to_grid - 0.5)
    middle, angle = point + on_target(bend, point[None, None])[0, 0], np.radians(settings["angle"])
    turn = zoom * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = np.column_stack([turn, (extent - 1) / 2 - turn @ middle])

    reach = np.abs(transformed(matrix, target.flat) - extent / 2) - zoom / to_grid.min() < 0.58 * extent  # with shadows
    cells = Box.around(reach.all(2))
    (left, top), (right, bottom) = np.array([cells[:2], np.add(cells[:2], cells[2:])]) / to_grid
    box = Box(int(left), int(top), int(right - left) + 1, int(bottom - top) + 1).within(bounds)
    if cells.empty or box.empty:
        if not job.preview:
            raise TextureshopError("The relief lies outside the selection. Bring its offset nearer to 0.")
        box = bounds._replace(width=1, height=1)
    shape = bounded_shape((box.height, box.width), MOST_PIXELS)
    points = (pixel_grid(shape) + 0.5) * np.array([box.width / shape[1], box.height / shape[0]], np.float32) - 0.5
    points += np.array(box[:2], np.float32)
    depth = settings["depth"] * (1 + _busyness(garment, box)) * (-1 if settings["sunken"] else 1)
    embossing = emboss_relief(
        relief,
        transformed(matrix, points + blur(on_target(bend, points), 1.5)),
        unit(on_target(target.normals, points)),
        resize(garment.coverage[box.slices] > 0, shape) > 0,
        target.light,
        depth=depth,
        zoom=box.width / shape[1],
    )
    material = garment.photo[box.slices].copy()
    material[..., 3] *= garment.coverage[box.slices] > 0
    return box, embossing, Sampler(material, "mirror")
