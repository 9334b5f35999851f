"""Edit Normals: the manual corrections of Fang and Hart, section 3.2."""

from dataclasses import replace

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask, working_box
from ...imaging.colour import luminance, to_linear
from ...imaging.layers import Layer
from ...imaging.resample import resize
from ...shape.normal_editing import LAMBERTIAN, correct_reflectance, rotate_normals, scale_variation, smooth_normals
from ...shape.normal_maps import encode_normals
from ...shape.normals import normalise
from ...surface.lighting import fit_light
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.directions import light_option, light_vector
from ..shared.rendering import STRIP_PIXELS
from . import EditNormalsInputs, EditNormalsOptions
from .checks import check_normal_map
from .decoding import decode_normals, reduce_normals
from .previews import draw_checks, draw_needles

SMOOTHING = 0.05  # of the selection's size, at full strength
COLOURLESS = 0.01  # the range of its channels below which a pixel is grey
FRONT = np.array([0, 0, 1], np.float32)


def edit_normals(inputs: EditNormalsInputs, options: EditNormalsOptions, context: Context) -> Result:
    stored, known = inputs.normals, inputs.normals[..., 3] > 0
    selected = known.astype(np.float32) if inputs.mask is None else inputs.mask * known
    if not selected.any():
        raise TextureshopError("The normal map is transparent wherever it is selected. Select a part that can be seen.")
    if np.ptp(stored[selected > 0][::7, :3], axis=1).max() < COLOURLESS:
        raise TextureshopError("This picture is grey, so it is no normal map. Make one with Recover Normals.")
    notes = check_normal_map(stored, inputs.mask)

    context.progress(0.0, "Editing the normals")
    light = light_vector(options.light)
    light = _estimate_light(inputs.photo, stored) if light is None else light
    pixels = _edit(stored, selected, light, options)

    box = context.window or Box.of(pixels)
    layer = Layer("Edited normals", box, pixels[box.slices], is_data=True)
    if context.preview and options.preview != "colours":
        shown = draw_needles(pixels[box.slices]) if options.preview == "needles" else draw_checks(pixels, box, light)
        layer = replace(layer, pixels=np.dstack([shown, shown, shown, layer.pixels[..., 3]]))
    return Result(layer, found={"light": light_option(light)}, notes=notes)


def _edit(stored: Image, selected: Mask, light: Array, options: EditNormalsOptions) -> Image:
    """Return the stored map with its selected normals smoothed, given another reflectance, varied and rotated."""
    frame, pixels = working_box(selected), stored.copy()
    before, share = decode_normals(stored[frame.slices]), selected[frame.slices]
    normals = before
    if options.smooth:
        normals = smooth_normals(
            normals, stored[frame.slices][..., 3], SMOOTHING * options.smooth**2 * share.sum() ** 0.5
        )
    mean = normalise(np.einsum("hwc,hw->c", normals, share, dtype=float)).astype(np.float32)
    curve = options.shadows, options.midtones, options.highlights
    for strip in Box.of(share).strips(STRIP_PIXELS):
        part, weight = normals[strip.slices], share[strip.slices][..., None]
        part = part if curve == LAMBERTIAN else correct_reflectance(part, light, curve)
        part = rotate_normals(scale_variation(part, mean, options.variation), options.lean, options.turn)
        part = before[strip.slices] + weight * (part - before[strip.slices])
        part[..., 2] = part[..., 2].clip(0)
        np.copyto(
            pixels[strip.moved(frame.x, frame.y).slices][..., :3], encode_normals(normalise(part)), where=weight > 0
        )
    return pixels


@stage
def _estimate_light(photo: Image | None, stored: Image) -> Array:
    if photo is None:
        return FRONT
    normals, inside = reduce_normals(stored)
    brightness = resize(luminance(to_linear(photo[..., :3].clip(0))), inside.shape)
    return fit_light(np.log(brightness + 1e-3), inside, normals)[0]
