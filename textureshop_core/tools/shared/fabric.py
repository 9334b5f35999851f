"""The stages that prepare a texture. None depends on the photo."""

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box, Image
from ...imaging.resample import bounded_shape, resize_with_alpha
from ...surface.render import Fabric
from ...synthesis.swatch import is_structured, make_opaque
from ...toolkit.stages import Cache, stage
from .canvas import draw_in_strips
from .fields import Placement

MOST_TEXTURE_PIXELS = 16_000_000  # a garment in a 48 MP photo shows no more


@stage
def swatch_from_photo(given: Image, placement: Placement, wanted: bool) -> tuple[Image, tuple[str, ...]]:
    """Return the tile that Make Swatch makes of a fabric, and its notes. Artwork and plain colours stay as they are."""
    if not wanted or placement != "fabric" or not given[..., 3].any() or (given == given[0, 0]).all():
        return given, ()
    from ..swatch.pipeline import plan_tile  # slow to import, and seldom wanted

    with Cache().in_use():  # so that its stages do not displace the garment's
        tile = plan_tile(given, None, None, 0)
    notes = tuple(f"Fabric: {note}" for note in tile.notes)
    return draw_in_strips(tile.drawing, Box(0, 0, *tile.shape[::-1])), notes


@stage
def prepare_texture(given: Image, placement: Placement, clean: bool) -> Image:
    """Return linear RGBA of a bounded size. A fabric is made opaque, and with `clean` loses what is foreign in it."""
    if not given[..., 3].any():
        raise TextureshopError("The texture is wholly transparent. Choose one with something in it.")
    shape = bounded_shape(given.shape, MOST_TEXTURE_PIXELS)
    texture = given if shape == given.shape[:2] else np.dstack(resize_with_alpha(given, shape))
    if placement != "fabric":
        return texture
    if clean:
        from ..clean.texture import clean_texture  # slow to import, and seldom wanted

        return clean_texture(make_opaque(texture))
    return make_opaque(texture)


@stage
def prepare_fabric(texture: Image, placement: Placement, tiled: bool) -> Fabric:
    """Return a texture ready to be sampled. A `tiled` fabric is mended to repeat, and any other is mirrored."""
    if placement == "fabric":
        return Fabric.tiled(texture) if tiled else Fabric.of(texture, "mirror")
    return Fabric.of(texture, "clear" if placement == "print" else "repeat")


judge_structured = stage(is_structured)

TEXTURE_STAGES = swatch_from_photo, prepare_texture, prepare_fabric, judge_structured
