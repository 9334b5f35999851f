"""Height Map: a swatch's relief from its shading (Fang and Hart, section 4.3)."""

import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import as_rgba, luminance
from ...imaging.layers import Layer
from ...imaging.resample import central_differences
from ...shape.height_map import apply_height_curve, find_tiling_axes, recover_height_map
from ...shape.normal_maps import encode_normals
from ...shape.normals import normals_from_slopes
from ...surface.guide import find_marked_region
from ...toolkit.fields import Direction
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import layer_in_strips, visible_part
from ..shared.directions import light_bearing
from ..shared.swatch import Swatch, crop_swatch
from . import HeightInputs, HeightOptions

DEPTH = 0.02  # of the swatch's size: from black to white in the height map, for a normal map of depth 1


def height(inputs: HeightInputs, options: HeightOptions, context: Context) -> Result:
    context.progress(0.0, "Reading the relief")
    heights, repeat = _recover_height(
        crop_swatch(inputs.swatch, inputs.mask), inputs.ground, options.shadows, options.joints, options.light
    )

    def draw_height(box: Box) -> Layer:
        return Layer("Height", box, as_rgba(apply_height_curve(heights[box.slices], options.curve)), is_data=True)

    def draw_normals(box: Box) -> Layer:
        slope = np.dstack(central_differences(apply_height_curve(_with_border(heights, box, repeat), options.curve)))
        normals = normals_from_slopes(slope[1:-1, 1:-1] * np.float32(options.depth * DEPTH * heights.size**0.5))
        return Layer("Normal map", box, as_rgba(encode_normals(normals)), is_data=True)

    shown = visible_part(context.window, heights.shape)
    layers = {"height": layer_in_strips(draw_height, shown, context)}
    if "normals" in context.extras or options.preview == "normals":
        layers["normals"] = layer_in_strips(draw_normals, shown, context)
    main = layers[options.preview if context.preview else "height"]
    return Result(main, {name: layers[name] for name in context.extras}, canvas=(heights.shape[0], heights.shape[1]))


@stage
def _recover_height(
    swatch: Swatch, painted: Image | None, shadow_share: float, joints: str, light: Direction | None
) -> tuple[Array, tuple[bool, bool]]:
    """Return heights (h, w) from 0 to 1, and along which axes the swatch tiles. Shadows and paint are at 0."""
    colours, known, ground = swatch.colours, swatch.known, np.zeros_like(swatch.known)
    down, across = find_tiling_axes(colours)
    repeat = down and bool(known[[0, -1]].all()), across and bool(known[:, [0, -1]].all())
    if shadow_share:
        ground |= luminance(colours) < np.quantile(luminance(colours)[known], shadow_share)
    if painted is not None:
        ground |= find_marked_region(painted)[swatch.bounds.slices]
    heights = recover_height_map(
        colours,
        repeat=repeat,
        bearing=light_bearing(light),
        joints=joints,
        ground=ground if ground.any() else None,
        known=None if known.all() else known,
    )
    heights *= known
    return heights, repeat


def _with_border(heights: Array, box: Box, repeat: tuple[bool, bool]) -> Array:
    """Return a box of the heights and one more pixel all round, wrapping along the axes that `repeat`."""
    rows, columns = (
        np.arange(side).take(np.arange(part.start - 1, part.stop + 1), mode="wrap" if wraps else "clip")
        for side, part, wraps in zip(heights.shape, box.slices, repeat, strict=True)
    )
    return heights[rows][:, columns]
