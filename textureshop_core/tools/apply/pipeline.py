"""Apply Map: another texture through a saved surface map, without analysing the photo again."""

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Array, Image
from ...imaging.lazy_arrays import Plane, read_part
from ...surface.placement import TextureTransform, automatic_scale, compose_affine, invert_affine
from ...surface.surface_map import SurfaceMap, fingerprint
from ...toolkit.job import Context, Result
from ..shared.fabric import prepare_fabric, prepare_texture, swatch_from_photo
from ..shared.fields import Placement
from ..shared.garment import Garment
from ..shared.rendering import Surface, render_fabric
from . import ApplyInputs, ApplyOptions


def apply(inputs: ApplyInputs, options: ApplyOptions, context: Context) -> Result:
    garment = Garment.of(inputs.photo, np.asarray(inputs.map.coverage))
    stored = inputs.map.cropped(garment.frame)
    placement = cast(Placement, stored.placement)
    given, notes = swatch_from_photo(inputs.texture, placement, options.make_swatch)
    texture = prepare_texture(given, placement, options.clean_swatch)
    placing = _placing(stored, garment, texture, options)

    if options.method == "patches" and not stored.patches:
        raise TextureshopError("This map holds no patches. Use wrap, or save a map with --method patches.")
    as_cut = stored.patches == fingerprint(texture) and placing == stored.placing
    patches = options.method == "patches" or (options.method == "auto" and as_cut)
    uv, matrix = _coordinates(stored, texture, placing, patches=patches, as_cut=as_cut)

    emphasis, glare = (None if part is None else partial(read_part, part) for part in (stored.emphasis, stored.glare))
    surface = Surface(
        replace(garment, background=stored.background),
        partial(read_part, uv),
        partial(read_part, stored.shading),
        stored.trim,
        emphasis,
        glare,
    )
    fabric = prepare_fabric(texture, placement, stored.tiled or not patches)
    layer = render_fabric(surface, fabric, matrix, placement, context, context.progress)
    return Result(layer, found={"method": "patches" if patches else "wrap"}, notes=notes)


def _placing(stored: SurfaceMap, garment: Garment, texture: Image, options: ApplyOptions) -> TextureTransform:
    """Return the map's own scale, angle and offset, changed by the options."""
    x, y = stored.placing.centre + garment.moved_by(options.offset)
    scale = automatic_scale(texture.shape, stored.scaled_for) if stored.scaled_for else stored.placing.scale
    return TextureTransform(scale * options.scale, stored.placing.angle + options.angle, (x, y))


def _coordinates(
    stored: SurfaceMap, texture: Image, placing: TextureTransform, *, patches: bool, as_cut: bool
) -> tuple[Plane, Array]:
    """Return the coordinates (H, W, 2) to use, and the matrix (2, 3) from those to the texture's pixels."""
    made_with, matrix = stored.placing.matrix(stored.texture_shape or texture.shape), placing.matrix(texture.shape)
    flat = stored.flat
    # `uv` is what other programs read and edit, so it has the last word.
    if flat is not None and not patches and (stored.patches or stored.follows_flat(made_with)):
        return flat, matrix
    return stored.uv, np.eye(2, 3) if as_cut else compose_affine(matrix, invert_affine(made_with))
