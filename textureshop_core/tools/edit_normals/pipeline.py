"""Edit Normals: the manual corrections of Fang and Hart, section 3.2."""

from collections.abc import Callable

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Box, Image, Mask, working_box
from ...imaging.colour import luminance, to_linear
from ...imaging.layers import Layer, assemble_layer
from ...imaging.resample import MAX_DIRECT_SIGMA, REDUCED_SIGMA, resize, scaled_shape, upsample_box, weighted_resize
from ...imaging.threads import parallel_map
from ...shape.normal_editing import LAMBERTIAN, correct_reflectance, rotate_normals, scale_variation, smooth_normals
from ...shape.normal_maps import encode_normals
from ...shape.normals import normalise
from ...surface.lighting import fit_light
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import STRIP_PIXELS, layer_in_strips
from ..shared.directions import light_option, light_vector
from . import EditNormalsInputs, EditNormalsOptions
from .checks import check_normal_map
from .decoding import decode_normals, reduce_normals
from .previews import draw_checks, draw_needles

NAME = "Edited normals"
SMOOTHING = 0.05  # of the selection's size, at full strength
COLOURLESS = 0.01  # the range of its channels below which a pixel is grey
SAMPLED_PIXELS = 300 * 300  # about so many are read, to test a map for colour and to find a photo's light
BLUR_REACH = 4  # in sigmas: beyond this a Gaussian blur reads nothing
FRONT = np.array([0, 0, 1], np.float32)


def edit_normals(inputs: EditNormalsInputs, options: EditNormalsOptions, context: Context) -> Result:
    stored = inputs.normals
    selected = stored[..., 3] > 0 if inputs.mask is None else inputs.mask * (stored[..., 3] > 0)
    if not selected.any():
        raise TextureshopError("The normal map is transparent wherever it is selected. Select a part that can be seen.")
    step = max(1, int((np.count_nonzero(selected) / SAMPLED_PIXELS) ** 0.5))
    sample = stored[::step, ::step][selected[::step, ::step] > 0]
    if len(sample) and np.ptp(sample[:, :3], axis=1).max() < COLOURLESS:
        raise TextureshopError("This picture is grey, so it is no normal map. Make one with Recover Normals.")
    notes = check_normal_map(stored, inputs.mask)

    context.progress(0.0, "Editing the normals")
    light = light_vector(options.light)
    light = _estimate_light(inputs.photo, stored) if light is None else light
    draw, box = _editor(stored, selected, light, options), context.window or Box.of(stored)
    if context.preview and options.preview != "colours":
        pixels = assemble_layer(draw, Box.of(stored)).pixels
        shown = draw_needles(pixels[box.slices]) if options.preview == "needles" else draw_checks(pixels, box, light)
        layer = Layer(NAME, box, np.dstack([shown, shown, shown, stored[box.slices][..., 3]]), is_data=True)
    else:
        layer = layer_in_strips(draw, box, context)
    return Result(layer, found={"light": light_option(light)}, notes=notes)


def _editor(stored: Image, selected: Mask, light: Array, options: EditNormalsOptions) -> Callable[[Box], Layer]:
    """Return what draws any part of the map, with its selected normals smoothed, corrected, varied and rotated."""
    frame = working_box(selected)
    before, share = stored[frame.slices], selected[frame.slices]
    read = _smoothed(before, SMOOTHING * options.smooth**2 * float(share.sum(dtype=float)) ** 0.5)
    strips, curve = Box.of(share).strips(STRIP_PIXELS), (options.shadows, options.midtones, options.highlights)
    mean = FRONT
    if options.variation != 1:
        sums = parallel_map(lambda box: np.einsum("hwc,hw->c", read(box), share[box.slices], dtype=float), strips)
        mean = normalise(np.sum(sums, 0)).astype(np.float32)

    def draw(box: Box) -> Layer:
        pixels, changed = stored[box.slices].copy(), box.within(frame)
        if not changed.empty:
            edit(changed.moved(-frame.x, -frame.y), pixels[changed.moved(-box.x, -box.y).slices])
        return Layer(NAME, box, pixels, is_data=True)

    def edit(strip: Box, pixels: Image) -> None:
        part, weight = read(strip), share[strip.slices][..., None]
        part = part if curve == LAMBERTIAN else correct_reflectance(part, light, curve)
        part = part if options.variation == 1 else scale_variation(part, mean, options.variation)
        part = rotate_normals(part, options.lean, options.turn)
        if weight.min() < 1:
            part += (np.float32(1) - weight) * (decode_normals(before[strip.slices]) - part)
        part[..., 2] = part[..., 2].clip(0)
        np.copyto(pixels[..., :3], encode_normals(normalise(part)), where=weight > 0)

    return draw


def _smoothed(stored: Image, sigma: float) -> Callable[[Box], Array]:
    """Return a function that gives the unit normals in any box of a stored map, blurred by `sigma` pixels."""
    if not sigma:
        return lambda box: decode_normals(stored[box.slices])
    if sigma > MAX_DIRECT_SIGMA:
        shape = scaled_shape(stored.shape, REDUCED_SIGMA / sigma)
        values, weight = weighted_resize(stored[..., :3], stored[..., 3], shape)
        small = smooth_normals(decode_normals(values), weight, REDUCED_SIGMA)
        return lambda box: normalise(upsample_box(small, stored.shape, box))

    def blurred(box: Box) -> Array:
        around = box.grown(round(BLUR_REACH * sigma) + 1).within(Box.of(stored))
        part = stored[around.slices]
        return smooth_normals(decode_normals(part), part[..., 3], sigma)[box.moved(-around.x, -around.y).slices]

    return blurred


@stage
def _estimate_light(photo: Image | None, stored: Image) -> Array:
    if photo is None:
        return FRONT
    normals, inside = reduce_normals(stored)
    step = max(1, int((photo[..., 0].size / SAMPLED_PIXELS) ** 0.5))
    brightness = resize(luminance(to_linear(photo[::step, ::step, :3].clip(0))), inside.shape)
    return fit_light(np.log(brightness + 1e-3), inside, normals)[0]
