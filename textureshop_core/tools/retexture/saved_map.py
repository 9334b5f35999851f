"""A result as the surface map that `apply` reads."""

from ...imaging.arrays import Box, Mask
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
    garment, swatch, whole = surface.garment, mapping.swatch, Box.of(surface.garment.coverage)
    assert surface.trim is not None and surface.emphasis is not None
    kept = panels.map.coverage(panels.wearing(KEEP), garment.frame)
    return SurfaceMap(
        box=garment.frame,
        uv=apply_affine(mapping.matrix, surface.uv(whole)),
        shading=surface.shading(whole),
        coverage=garment.coverage * (1 - kept),
        flat=flat(whole),
        placing=mapping.placing,
        texture_shape=swatch.texture.shape[:2],
        placement=placement,
        patches=fingerprint(swatch.texture) if swatch.method == "patches" else "",
        tiled=swatch.tiled,
        trim=surface.trim,
        scaled_for=swatch.scaled_for,
        emphasis=surface.emphasis(whole),
        background=_outside(garment.background, kept > 0.5),
    )


def map_notes(panels: EditedPanels) -> tuple[str, ...]:
    return (ONE_FABRIC,) if panels.other_fabrics else ()


def _outside(background: Background, region: Mask) -> Background:
    chosen = ~region[background.xy[:, 1], background.xy[:, 0]]
    return Background(background.xy[chosen], background.colour[chosen], background.bounce[chosen])
