"""The last step of every tool that lays a texture on a surface."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.layers import STRIP_PIXELS, Layer
from ...imaging.matte import SparseMatte
from ...imaging.resample import broadcast_weight
from ...progress import Progress
from ...surface.edge_compositing import EdgeColours, EdgePixels, TrimOverlay
from ...surface.render import FOOTPRINT_MARGIN, Fabric, SurfacePart, render
from ...toolkit.job import Context
from ...toolkit.stages import Cache, stage
from .canvas import layer_in_strips
from .fields import Placement
from .garment import Garment

KEPT_PIXELS = 1 << 21  # the coordinates and light of a larger area are not kept between runs

Field = Callable[[Box], Array]
"""Gives its values for any box of the garment's frame. As a `partial`, it compares by its arguments in a stage."""


class Surface(NamedTuple):
    """All that rendering needs to know of a garment, whatever the fabric.

    Attributes:
        uv: (h, w, 2), each pixel's coordinates on the flat fabric.
        shading: (h, w) or (h, w, 3), a multiplier in linear light.
        trim: what stays in front of the fabric, in the frame's pixels.
        emphasis: (h, w), log shading that is added in proportion to the fabric's busyness.
        glare: (h, w), linear light that is added to any fabric.
    """

    garment: Garment
    uv: Field
    shading: Field
    trim: SparseMatte | None = None
    emphasis: Field | None = None
    glare: Field | None = None


def render_fabric(
    surface: Surface, fabric: Fabric, matrix: Array, placement: Placement, context: Context, progress: Progress
) -> Layer:
    """Return the context's window as a masked layer, in the photo's pixels. `matrix` (2, 3) takes uv to the texture."""
    garment = surface.garment
    shown = garment.shown(context.window, with_background=placement == "fabric")
    surroundings = read_surroundings(garment) if placement == "fabric" else None
    name, as_group = "Fabric" if placement == "fabric" else "Print", "layers" in context.extras
    strips = shown.strips(STRIP_PIXELS)
    caches = _strip_caches(strips if shown.width * shown.height <= KEPT_PIXELS else [])

    def render_strip(box: Box) -> Layer:
        with caches.get(box, Cache()).in_use():
            return render(_view(surface, surroundings, box, fabric.busyness), fabric, matrix, name, as_group=as_group)

    progress(0.0, "Rendering")
    return layer_in_strips(render_strip, shown, context, progress).moved(garment.frame.x, garment.frame.y)


@stage
def read_surroundings(garment: Garment) -> EdgeColours:
    """Return the colours on either side of the garment's outline."""
    return EdgeColours.of(garment.photo, garment.coverage)


@stage
def _strip_caches(strips: list[Box]) -> dict[Box, Cache]:
    return {box: Cache() for box in strips}


def _view(surface: Surface, surroundings: EdgeColours | None, box: Box, busyness: float) -> SurfacePart:
    garment = surface.garment
    around = box.grown(FOOTPRINT_MARGIN).within(Box.of(garment.coverage))
    light = _shading(surface.shading, box)
    if surface.emphasis is not None and busyness > 0:
        light = _emphasised(light, _emphasis(surface.emphasis, box), busyness)
    rim = None if surroundings is None else _rim(garment.photo, garment.coverage, surroundings, garment.background, box)
    trim = _trim(garment.photo, surface.trim, box) if surface.trim else None
    return SurfacePart(
        box,
        around,
        _uv(surface.uv, around),
        garment.coverage[around.slices] > 0,
        light,
        garment.coverage[box.slices],
        rim,
        trim,
        surface.glare and _glare(surface.glare, box),
    )


def _evaluate(field: Field, box: Box) -> Array:
    return field(box)


_uv, _shading, _emphasis, _glare = (stage(_evaluate) for _ in range(4))
_rim, _trim = stage(EdgePixels.of), stage(TrimOverlay.of)


@stage
def _emphasised(light: Array, emphasis: Array, busyness: float) -> Array:
    return light * broadcast_weight(np.exp(np.float32(busyness) * emphasis), light)
