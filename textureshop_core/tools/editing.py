"""The `edit-normals` tool."""

from dataclasses import replace
from typing import Literal

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask, working_box
from ..imaging.colour import luminance, to_linear, to_srgb
from ..imaging.layers import Layer
from ..imaging.resample import bounded_shape, fill, pixel_grid, resize, weighted_resize
from ..shape.editing import MATTE, rotated, smoothed, varied, with_reflectance
from ..shape.maps import encode_normals
from ..shape.normals import flipped, unit
from ..surface.chart import Chart
from ..surface.guide import find_panels
from ..surface.lighting import fitted_light, lit
from ..surface.wrap import flatten
from .dressing import STRIP_PIXELS
from .garment import given_light, light_option
from .job import Job, Result

SMOOTHING = 0.05  # of the selection's size, at full strength
STUDY_PIXELS = 160 * 160
NEEDLE_SPACING = 14  # in the preview's pixels
CHECKS = 16  # across the object, in the quick texture
FRONT = np.array([0, 0, 1], np.float32)

# Telling a normal map from a photo. Maps that were reduced, compressed or made by a filter are only roughly unit.
GREY = 0.03  # the range of a pixel's channels below which it is a black, white or grey backdrop
BACKDROP_LEVELS, BACKDROP_SHARE = 32, 0.2  # one colour, of so many a channel, that covers this share is a backdrop too
UNIT_SLACK, UNIT_SLACK_OF_PLAIN_Z = 0.15, 0.1  # in length: with z stored from -1 to 1, and from 0 to 1
FACING = 0.3  # the z from which a vector faces the viewer, whatever its length
CLEARLY_MOST, MOST, HALF = 0.85, 0.7, 0.5  # shares of the pixels
LEVEL, TILTED = 0.25, 0.55  # the mean vector's length in the picture's plane: near 0 for what is seen from the front
NOT_A_MAP = ("This looks like an ordinary photo, not a normal map. "
             "Make a normal map from it with Recover Normals, then edit that.")
DOUBTFUL_MAP = ("This picture may not be a normal map: its colours are unusual for one. "
                "If it is a photo, use Recover Normals on it first.")


def edit_normals(job: Job) -> Result:
    settings, stored, mask = job.settings, job.inputs["normals"], job.inputs.get("mask")
    known = stored[..., 3] > 0
    selected = known.astype(np.float32) if mask is None else mask * known
    if not selected.any():
        raise TextureshopError("The normal map is transparent wherever it is selected. Select a part that can be seen.")
    if np.ptp(stored[selected > 0][::7, :3], axis=1).max() < 0.01:
        raise TextureshopError("This picture is grey, so it is no normal map. Make one with Recover Normals.")
    notes = job.cache.call("notes", _notes_on, stored, mask)
    job.progress(0.0, "Editing the normals")
    light = given_light(job)
    if light is None:
        light = job.cache.call("light", _light_in, job.inputs.get("photo"), stored)
    frame, pixels = working_box(selected), stored.copy()
    before, share = _decoded(stored[frame.slices]), selected[frame.slices]
    normals = before
    if settings["smooth"]:
        normals = smoothed(
            normals, stored[frame.slices][..., 3], SMOOTHING * settings["smooth"] ** 2 * share.sum() ** 0.5
        )
    mean = unit(np.einsum("hwc,hw->c", normals, share, dtype=float)).astype(np.float32)
    curve = tuple(settings[name] for name in ("shadows", "midtones", "highlights"))
    for strip in Box.of(share).strips(STRIP_PIXELS):
        part, weight = normals[strip.slices], share[strip.slices][..., None]
        part = part if curve == MATTE else with_reflectance(part, light, curve)
        part = rotated(varied(part, mean, settings["variation"]), settings["lean"], settings["turn"])
        part = before[strip.slices] + weight * (part - before[strip.slices])
        part[..., 2] = part[..., 2].clip(0)
        np.copyto(pixels[strip.moved(frame.x, frame.y).slices][..., :3], encode_normals(unit(part)), where=weight > 0)

    box = job.window or Box.of(pixels)
    layer = Layer("Edited normals", box, pixels[box.slices], is_data=True)
    if job.preview and settings["preview"] != "colours":
        shown = _needles(pixels[box.slices]) if settings["preview"] == "needles" else _checks(pixels, box, light)
        layer = replace(layer, pixels=np.dstack([shown, shown, shown, layer.pixels[..., 3]]))
    return Result(layer, found={"light": light_option(light)}, notes=notes)


def _notes_on(stored: Image, mask: Mask | None) -> tuple[str, ...]:
    """Refuse a picture (H, W, 4) that is clearly a photo, and return a note on one that may be."""
    step = max(1, int((stored[..., 0].size / STUDY_PIXELS) ** 0.5))
    sample = stored[::step, ::step]
    known = sample[..., 3] > 0
    verdict = _judged(sample[known][:, :3])
    if verdict == "photo" and (mask is None or _judged(sample[known & (mask[::step, ::step] > 0)][:, :3]) != "map"):
        raise TextureshopError(NOT_A_MAP)
    return () if verdict == "map" else (DOUBTFUL_MAP,)


def _judged(values: Array) -> Literal["map", "doubtful", "photo"]:
    """Tell whether stored values (N, 3), apart from any flat backdrop, are unit vectors that face the viewer."""
    values = values[np.ptp(values, axis=1) > GREY]
    if not len(values):
        return "photo"
    _, colours, counts = np.unique(np.rint(values * BACKDROP_LEVELS), axis=0, return_inverse=True, return_counts=True)
    rest = values[colours.ravel() != counts.argmax()]
    verdicts = {_judged_vectors(values)}
    if counts.max() > BACKDROP_SHARE * len(values) and len(rest):
        verdicts.add(_judged_vectors(rest))
    return "map" if "map" in verdicts else "doubtful" if "doubtful" in verdicts else "photo"


def _judged_vectors(values: Array) -> Literal["map", "doubtful", "photo"]:
    across, z = 2 * values[:, :2] - 1, 2 * values[:, 2] - 1
    sine, tilt = np.linalg.norm(across, axis=1), np.linalg.norm(across.mean(0))
    units = np.mean((np.abs(np.hypot(sine, z) - 1) < UNIT_SLACK) & (z > -UNIT_SLACK))
    if tilt < LEVEL:  # or any dark photo would pass for a map whose z is stored from 0 to 1
        units = max(units, np.mean(np.abs(np.hypot(sine, values[:, 2]) - 1) < UNIT_SLACK_OF_PLAIN_Z))
    frontal = tilt < LEVEL and np.mean(z > FACING) > MOST
    if tilt > TILTED:  # as the one colour of a plain cloth is, which may be a unit vector by chance
        return "doubtful" if units > CLEARLY_MOST else "photo"
    if units > CLEARLY_MOST or (frontal and units > HALF):
        return "map"
    return "doubtful" if frontal or units > HALF else "photo"


def _decoded(stored: Image) -> Array:
    return unit(flipped(2 * stored[..., :3] - 1))


def _reduced(stored: Image) -> tuple[Array, Mask]:
    values, weight = weighted_resize(stored[..., :3], stored[..., 3], bounded_shape(stored.shape, STUDY_PIXELS))
    return _decoded(fill(values, weight > 0)), weight > 0


def _light_in(photo: Image | None, stored: Image) -> Array:
    if photo is None:
        return FRONT
    normals, inside = _reduced(stored)
    brightness = resize(luminance(to_linear(photo[..., :3].clip(0))), inside.shape)
    return fitted_light(np.log(brightness + 1e-3), inside, normals)[0]


def _needles(stored: Image) -> Array:
    normals = _decoded(stored)
    picture = (110 + 60 * normals[..., 2]).astype(np.uint8)
    half = NEEDLE_SPACING // 2
    roots = pixel_grid(stored.shape)[half::NEEDLE_SPACING, half::NEEDLE_SPACING]
    tips = roots + 1.2 * NEEDLE_SPACING * normals[half::NEEDLE_SPACING, half::NEEDLE_SPACING, :2]
    lines = np.rint(np.stack([roots, tips], 2).reshape(-1, 2, 2) * 16).astype(np.int32)
    cv2.polylines(picture, lines[:, :1].repeat(2, 1), False, 255, 3, cv2.LINE_AA, 4)
    cv2.polylines(picture, lines, False, 0, 1, cv2.LINE_AA, 4)
    return picture.astype(np.float32) / 255


def _checks(stored: Image, box: Box, light: Array) -> Array:
    normals, inside = _reduced(stored)
    position = flatten(normals, find_panels(inside)).position * (CHECKS * np.pi / inside.sum() ** 0.5)
    chart = Chart(fill(np.dstack([position.real, position.imag]), inside), np.ones_like(inside))
    waves = np.tanh(8 * np.sin(chart.enlarged(stored.shape, box))).prod(2)
    return to_srgb((0.5 + 0.33 * waves) * lit(_decoded(stored[box.slices]), light))
