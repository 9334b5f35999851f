"""Joins the fabric coordinates, the shading and the trim into the surface that is rendered."""

from functools import partial

import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.resample import upsample_box
from ...panels.layout import PanelLayout
from ...panels.synthetic_shading import add_micro_texture, add_synthetic_shading
from ...shape.shading import Shading
from ...surface.chart import Chart
from ...surface.displacement import Displacement
from ...toolkit.stages import stage
from ..shared.fields import Placement
from ..shared.garment import Garment, read_trim
from ..shared.lighting import NewLight, ShadedGarment, relighting_gain
from ..shared.rendering import Field, Surface
from . import RetextureOptions
from .displacement import RaisedRelief


def shaded_surface(
    shape: ShadedGarment,
    layout: PanelLayout | None,
    chart: Chart,
    relief: RaisedRelief | None,
    light: NewLight,
    options: RetextureOptions,
) -> Surface:
    garment, shown = shape.garment, _shown_shading(shape.shading, layout, options.placement)
    return Surface(
        garment=relief.garment if relief else garment,
        uv=uv_field(chart, garment, relief),
        shading=partial(
            _shading,
            garment,
            shown,
            options.shading,
            options.keep_detail,
            relighting_gain(shape, light),
            relief.displacement if relief else None,
        ),
        trim=read_trim(garment, shape.shading, options.keep_trim),
        emphasis=partial(
            shown.emphasis_at, garment.coverage.shape, options.shading * min(1.0, 2 * options.keep_detail)
        ),
    )


def uv_field(chart: Chart, garment: Garment, relief: RaisedRelief | None) -> Field:
    """Return a chart's coordinates at the photo's size, as they are seen through any relief."""
    size = garment.coverage.shape
    return partial(relief.displacement.uv, chart, size) if relief else partial(chart.enlarged, size)


def _shading(
    garment: Garment,
    shading: Shading,
    strength: float,
    keep_detail: float,
    gain: Array | None,
    relief: Displacement | None,
    box: Box,
) -> Array:
    light, size = shading.at(garment.photo, box, strength, keep_detail), garment.coverage.shape
    if relief is not None:
        light *= np.exp(np.float32(strength) * upsample_box(relief.light, size, box))
    return light if gain is None else light[..., None] * upsample_box(gain, size, box)


@stage
def _shown_shading(shading: Shading, layout: PanelLayout | None, placement: Placement) -> Shading:
    """Return the shading as the new texture is to show it. A print must match the old cloth around it."""
    if placement != "fabric":
        return shading.ungraded()
    return add_micro_texture(add_synthetic_shading(shading, layout), layout)
