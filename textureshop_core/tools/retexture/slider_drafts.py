"""Drafts for the sliders that repeat a slow step: fold depth, and any that lays the patches again."""

import math
from dataclasses import replace
from functools import cache

from ...imaging.arrays import Array
from ...panels.layout import PanelLayout
from ...progress import no_progress
from ...surface.chart import Chart
from ...toolkit.job import Context, Result
from ...toolkit.stages import Stage, separately, stage
from ..shared.lighting import NewLight, ShadedGarment
from ..shared.normals import ShapeOptions, read_normals
from ..shared.rendering import render_fabric
from . import RetextureInputs, RetextureOptions
from .appearance import shaded_surface
from .flattening import Pieces, cut_and_flatten
from .mapping import Swatch, wrap_texture
from .single_panels import add_panel_fabrics


class SliderDrafts:
    """Shows a waiting dialog the swatch wrapped whole, without relief or gloss. With no dialog it does nothing."""

    def __init__(
        self,
        swatch: Swatch,
        shape: ShadedGarment,
        layout: PanelLayout | None,
        inputs: RetextureInputs,
        options: RetextureOptions,
        context: Context,
    ) -> None:
        self._swatch, self._shape, self._layout, self._inputs, self._options = swatch, shape, layout, inputs, options
        self._context = replace(context, progress=no_progress)  # a draft is finished even if a newer request has come

    def show_fold_depth(self) -> None:
        """If the fold depth has changed, interpolate between the flattenings at the whole depths on either side."""
        depth = self._options.fold_depth
        if self._context.show_draft and "fold_depth" in self._context.changed:
            below = max(0, math.ceil(depth) - 1)
            first, second = self._flattened_at(below), self._flattened_at(below + 1)
            uv = first.flat.uv + (depth - below) * (second.flat.uv - first.flat.uv)
            self.show(replace(second, flat=Chart(uv, second.flat.inside)))

    def show(self, pieces: Pieces) -> None:
        options, context = self._options, self._context
        if context.show_draft:
            mapping = wrap_texture(self._swatch, self._shape.garment, pieces, options)
            light = NewLight(options.new_light, options.light_color)
            surface = shaded_surface(self._shape, self._layout, mapping.chart, None, light, options)
            layer = render_fabric(surface, mapping.fabric, mapping.matrix, options.placement, context, no_progress)
            panels = pieces.edited_panels
            layer = add_panel_fabrics(layer, surface, panels, mapping.placing, self._inputs, options, context)
            context.show_draft(Result(layer, panels=pieces.shown(options.angle)))

    def _flattened_at(self, depth: int) -> Pieces:
        (garment, shading, _), options = self._shape, replace(self._options, fold_depth=float(depth))
        wanted = ShapeOptions(options.light, options.roundness, options.fold_depth, options.normals_format)
        normals, _ = _normals_stage(depth)(
            garment, shading, self._inputs.normals, self._layout, wanted, progress=no_progress
        )
        with separately(("fold depth", depth)):
            shape = ShadedGarment(garment, shading, normals)
            return cut_and_flatten(shape, self._layout, self._inputs, options, self._context)


@cache
def _normals_stage(depth: int) -> Stage[..., tuple[Array, dict[str, object]]]:
    """Return a `read_normals` for this depth alone. Run `separately`, it would not share the recovered shape."""
    return stage(read_normals.function)
