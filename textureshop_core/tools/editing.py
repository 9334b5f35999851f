"""The `edit-normals` tool."""

from dataclasses import replace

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


def edit_normals(job: Job) -> Result:
    settings, stored, mask = job.settings, job.inputs["normals"], job.inputs.get("mask")
    known = stored[..., 3] > 0
    selected = known.astype(np.float32) if mask is None else mask * known
    if not selected.any():
        raise TextureshopError("The normal map is transparent wherever it is selected. Select a part that can be seen.")
    if np.ptp(stored[selected > 0][::7, :3], axis=1).max() < 0.01:
        raise TextureshopError("This picture is grey, so it is no normal map. Make one with Recover Normals.")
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
    return Result(layer, found={"light": light_option(light)})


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
