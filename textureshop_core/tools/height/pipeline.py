"""Height Map: a swatch's relief from its shading (Fang and Hart, section 4.3)."""

import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import luminance
from ...imaging.layers import Layer
from ...imaging.resample import inpaint_pull_push
from ...shape.heights import curved, height_slopes, meeting_edges, swatch_height
from ...shape.maps import encode_normals
from ...shape.normals import of_slopes
from ...surface.guide import marked_region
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
    heights, box = curved(heights, options.curve), visible_part(context.window, swatch.known.shape)

    layers = {"height": _layer("Height", heights[..., None], box)}
    if "normals" in context.extras or options.preview == "normals":
        slope = height_slopes(heights, repeat) * np.float32(options.depth * DEPTH * heights.size**0.5)
        layers["normals"] = _layer("Normal map", encode_normals(of_slopes(slope)), box)
    main = layers[options.preview if context.preview else "height"]
    return Result(main, {name: layers[name] for name in context.extras}, canvas=(heights.shape[0], heights.shape[1]))


@stage
def _recover_height(
    swatch: Swatch, painted: Image | None, shadow_share: float, joints: str, light: Direction | None
) -> tuple[Array, tuple[bool, bool]]:
    """Return heights (h, w) from 0 to 1, and along which axes the swatch tiles. Shadows and paint are at 0."""
    colours = inpaint_pull_push(swatch.colours, swatch.known)
    repeat, brightness = meeting_edges(colours), luminance(colours)
    ground = brightness < np.quantile(brightness, shadow_share)
    if painted is not None:
        ground |= marked_region(painted)[swatch.bounds.slices]
    heights = swatch_height(
        colours, repeat=repeat, lamp=light_bearing(light), joints=joints, ground=ground if ground.any() else None
    )
    return heights * swatch.known, repeat


def _layer(name: str, values: Array, box: Box) -> Layer:
    pixels = np.ones((box.height, box.width, 4), np.float32)
    pixels[..., :3] = values[box.slices]
    return Layer(name, box, pixels, is_data=True)
