"""Height Map: a swatch's relief from its shading (Fang and Hart, section 4.3)."""

import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import luminance
from ...imaging.layers import Layer
from ...imaging.resample import inpaint_pull_push
from ...shape.height_map import apply_height_curve, find_tiling_axes, recover_height_map, slopes_from_heights
from ...shape.normal_maps import encode_normals
from ...shape.normals import normals_from_slopes
from ...surface.guide import find_marked_region
from ...toolkit.fields import Direction
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import visible_part
from ..shared.directions import light_bearing
from ..shared.swatch import Swatch, crop_swatch
from . import HeightInputs, HeightOptions

DEPTH = 0.02  # of the swatch's size: from black to white in the height map, for a normal map of depth 1


def height(inputs: HeightInputs, options: HeightOptions, context: Context) -> Result:
    swatch = crop_swatch(inputs.swatch, inputs.mask)
    context.progress(0.0, "Reading the relief")
    heights, repeat = _recover_height(swatch, inputs.ground, options.shadows, options.joints, options.light)
    heights, box = apply_height_curve(heights, options.curve), visible_part(context.window, swatch.known.shape)

    layers = {"height": _layer("Height", heights[..., None], box)}
    if "normals" in context.extras or options.preview == "normals":
        slope = slopes_from_heights(heights, repeat) * np.float32(options.depth * DEPTH * heights.size**0.5)
        layers["normals"] = _layer("Normal map", encode_normals(normals_from_slopes(slope)), box)
    main = layers[options.preview if context.preview else "height"]
    return Result(main, {name: layers[name] for name in context.extras}, canvas=(heights.shape[0], heights.shape[1]))


@stage
def _recover_height(
    swatch: Swatch, painted: Image | None, shadow_share: float, joints: str, light: Direction | None
) -> tuple[Array, tuple[bool, bool]]:
    """Return heights (h, w) from 0 to 1, and along which axes the swatch tiles. Shadows and paint are at 0."""
    colours = inpaint_pull_push(swatch.colours, swatch.known)
    repeat, brightness = find_tiling_axes(colours), luminance(colours)
    ground = brightness < np.quantile(brightness, shadow_share)
    if painted is not None:
        ground |= find_marked_region(painted)[swatch.bounds.slices]
    heights = recover_height_map(
        colours, repeat=repeat, bearing=light_bearing(light), joints=joints, ground=ground if ground.any() else None
    )
    return heights * swatch.known, repeat


def _layer(name: str, values: Array, box: Box) -> Layer:
    pixels = np.ones((box.height, box.width, 4), np.float32)
    pixels[..., :3] = values[box.slices]
    return Layer(name, box, pixels, is_data=True)
