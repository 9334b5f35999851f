"""A result as the surface map that `apply` reads."""

import numpy as np

from ...imaging.arrays import Box, Mask
from ...imaging.layers import STRIP_PIXELS
from ...imaging.lazy_arrays import LazyArray
from ...matting.background import Background
from ...surface.placement import apply_affine
from ...surface.surface_map import SurfaceMap, fingerprint
from ...toolkit.panel_edits import KEEP
from ..shared.fields import Placement
from ..shared.rendering import Field, Surface
from .mapping import Mapping
from .single_panels import EditedPanels

ONE_FABRIC = "A saved map takes one fabric, so it does not hold the other fabrics of single panels."


def surface_map(
    surface: Surface, flat: Field, panels: EditedPanels, mapping: Mapping, placement: Placement
) -> SurfaceMap:
    """`flat` gives the continuous coordinates, which the surface's own are not if it is laid in patches."""
    garment, swatch, shape = surface.garment, mapping.swatch, surface.garment.coverage.shape
    assert surface.trim is not None and surface.emphasis is not None

    def kept(box: Box) -> Mask:
        return panels.map.coverage(panels.wearing(KEEP), box.moved(garment.frame.x, garment.frame.y))

    return SurfaceMap(
        box=garment.frame,
        uv=LazyArray.of(lambda box: apply_affine(mapping.matrix, surface.uv(box)), shape),
        shading=LazyArray.of(surface.shading, shape),
        coverage=LazyArray.of(lambda box: garment.coverage[box.slices] * (1 - kept(box)), shape),
        flat=LazyArray.of(flat, shape),
        placing=mapping.placing,
        texture_shape=swatch.texture.shape[:2],
        placement=placement,
        patches=fingerprint(swatch.texture) if swatch.method == "patches" else "",
        tiled=swatch.tiled,
        trim=surface.trim,
        scaled_for=swatch.scaled_for,
        emphasis=LazyArray.of(surface.emphasis, shape),
        background=_outside(garment.background, LazyArray.of(kept, shape)),
    )


def map_notes(panels: EditedPanels) -> tuple[str, ...]:
    return (ONE_FABRIC,) if panels.other_fabrics else ()


def _outside(background: Background, region: LazyArray) -> Background:
    (columns, rows), chosen = background.xy.T, np.ones(len(background.xy), bool)
    for strip in Box(0, 0, *region.shape[::-1]).strips(STRIP_PIXELS) if background else ():
        within = (rows >= strip.y) & (rows < strip.y + strip.height)
        chosen[within] = region.part(strip)[rows[within] - strip.y, columns[within]] <= 0.5
    return Background(background.xy[chosen], background.colour[chosen], background.bounce[chosen])
