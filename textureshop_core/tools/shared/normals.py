"""The stage that gives a garment's normals, from its shading or from the user's map."""

from functools import partial
from typing import NamedTuple

from ...imaging.arrays import Array, Image
from ...panels.layout import PanelLayout
from ...progress import Progress
from ...shape.normal_maps import decode_shape_map
from ...shape.normals import normalise, normals_from_tilts, tilts_from_normals
from ...shape.shading import Shading
from ...shape.shape_from_shading import SurfaceShape
from ...toolkit.fields import Direction
from ...toolkit.stages import stage
from .directions import light_option
from .fields import MapFormat
from .garment import Garment, read_shape


class ShapeOptions(NamedTuple):
    """The options of these names. `light` is the photo's own."""

    light: Direction | None
    roundness: float | None
    fold_depth: float
    normals_format: MapFormat


@stage
def read_normals(
    garment: Garment,
    shading: Shading,
    given: Image | None,
    layout: PanelLayout | None,
    options: ShapeOptions,
    *,
    progress: Progress,
) -> tuple[Array, dict[str, object]]:
    """Return unit normals (h, w, 3) on the working grid, and the values that were estimated for automatic options.

    A `given` normal or depth map takes the place of the shading wherever it is opaque. With a `layout`, the body is
    that one's, and only the folds come from the shading.
    """
    estimates: dict[str, object] = {}

    def recover(fold_depth: float) -> Array:
        shape = read_shape(garment, shading, options.light, progress=progress)
        on_grid = _on_grid(shape, garment.inside.shape)
        if layout is not None:
            on_grid = _on_body(on_grid, layout.tilts, garment.inside)
        estimates.update(light=light_option(shape.light), roundness=round(on_grid.roundness, 2))
        return on_grid.normals(fold_depth, options.roundness)

    if given is None:
        return recover(options.fold_depth), estimates
    normals = decode_shape_map(
        given[garment.frame.slices], options.normals_format, garment.inside, partial(recover, 1.0)
    )
    return normals_from_tilts(options.fold_depth * tilts_from_normals(normalise(normals))), estimates


_on_grid, _on_body = stage(SurfaceShape.resized), stage(SurfaceShape.with_body)
