"""The stages that cut a garment into panels, and lay each flat."""

from dataclasses import dataclass

import numpy as np

from ...imaging.arrays import Array, Mask
from ...imaging.resample import nearest_in_mask, resize
from ...panels.kinds import NECK, PanelKind
from ...panels.layout import PanelLayout
from ...panels.neck import has_shirt_collar
from ...shape.occlusion_boundaries import OcclusionBoundaries, find_occlusion_boundaries
from ...surface.chart import Chart
from ...surface.flattening import Flattening, flatten
from ...surface.garment_flattening import flatten_garment
from ...surface.guide import Panels, find_panels
from ...surface.panel_map import PanelMap, PanelPreview
from ...surface.pattern_alignment import align_to_pattern
from ...toolkit.fields import Pair
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ..shared.garment import Garment
from ..shared.lighting import ShadedGarment
from . import RetextureInputs, RetextureOptions
from .single_panels import EditedPanels, draw_edited_lines, match_edits, place_single_panels


@dataclass(frozen=True)
class Pieces:
    """A garment cut and laid flat, on its working grid.

    Attributes:
        occlusions: where cloth lies over cloth and hides some of it, or None if the pattern is never to break there.
        flat_before_edits: the flat coordinates, from the garment's middle and in units of its size.
        flat: the same, with the user's changes to single panels.
    """

    panels: Panels
    edited_panels: EditedPanels
    occlusions: OcclusionBoundaries | None
    flattening: Flattening
    flat_before_edits: Chart
    flat: Chart

    def shown(self, angle: float) -> PanelPreview:
        return PanelPreview(self.edited_panels.map, self.flat, angle, self.edited_panels.numbers)


def cut_and_flatten(
    shape: ShadedGarment,
    layout: PanelLayout | None,
    inputs: RetextureInputs,
    options: RetextureOptions,
    context: Context,
) -> Pieces:
    """Cut along the layout's seams and the user's, and find where each pixel lies on the flat cloth."""
    garment, pattern, normals_given = shape.garment, shape.shading.pattern, inputs.normals is not None
    layout = None if options.placement == "print" else layout  # artwork stays whole
    kinds = None if layout is None else layout.kinds
    panels = _panels(garment.inside, draw_edited_lines(garment, inputs.guide, options.panel_edits, context), kinds)
    edited = match_edits(_panel_map(garment.frame, panels.labels, kinds), inputs, options.panel_edits, context)

    occlusions = _occlusions(shape, layout, normals_given, options.overhangs * min(1.0, options.fold_depth))
    flattening = _flattening(shape.normals, panels, occlusions, layout, normals_given)
    if pattern is not None and not normals_given:  # old stripes show how the cloth really runs
        flattening = _aligned(flattening, panels, pattern.lines, _stiff_panels(layout))
    unedited = _flat_chart(garment, flattening, layout is not None)
    return Pieces(panels, edited, occlusions, flattening, unedited, place_single_panels(garment, unedited, edited))


def flat_position(garment: Garment, flat: Chart, offset: Pair) -> Array:
    """Return the flat position (2,) at `offset` from the middle of the selection; past its edge, carry straight on."""
    bounds, cells = garment.bounds, np.array(garment.inside.shape[::-1])
    per_cell = np.array(garment.coverage.shape[::-1]) / cells
    point = (bounds.x + bounds.width / 2, bounds.y + bounds.height / 2) + garment.moved_by(offset) * garment.size
    x, y = np.clip(point // per_cell, 0, cells - 1).astype(int)
    if not garment.inside[y, x]:
        y, x = (index[y, x] for index in nearest_in_mask(garment.inside))
    return flat.uv[y, x] + (point - (np.array([x, y]) + 0.5) * per_cell) / garment.size


_panels, _panel_map, _aligned = stage(find_panels), stage(PanelMap.of), stage(align_to_pattern)


@stage
def _stiff_panels(layout: PanelLayout | None) -> Mask | None:
    """Return a shirt's collar and what it encloses. They are too narrow for their old lines to be measured."""
    if layout is None or not has_shirt_collar(layout.kinds):
        return None
    return np.isin(layout.kinds, [*NECK, PanelKind.INSIDE])


@stage
def _occlusions(
    shape: ShadedGarment, layout: PanelLayout | None, normals_given: bool, amount: float
) -> OcclusionBoundaries | None:
    if amount == 0:
        return None
    inside = shape.garment.inside
    level = resize(shape.shading.contrast * shape.shading.measured, inside.shape)
    body = None if layout is None else layout.kinds == PanelKind.BODY
    return find_occlusion_boundaries(level, inside, shape.normals, amount, exact=normals_given, body=body)


@stage
def _flattening(
    normals: Array,
    panels: Panels,
    occlusions: OcclusionBoundaries | None,
    layout: PanelLayout | None,
    normals_given: bool,
) -> Flattening:
    if layout is None:
        return flatten(normals, panels, occlusions)
    return flatten_garment(layout, normals, panels, occlusions, exact=normals_given)


@stage
def _flat_chart(garment: Garment, flattening: Flattening, is_centred: bool) -> Chart:
    """Restate a flattening from the middle of the garment, unless it `is_centred` already, in units of its size."""
    per_pixel = np.array(garment.coverage.shape[::-1]) / garment.inside.shape[::-1] / garment.size
    uv = np.dstack([flattening.position.real, flattening.position.imag]) * per_pixel.astype(np.float32)
    middle = np.zeros(2) if is_centred else flat_position(garment, Chart(uv, garment.inside), (0, 0))
    return Chart(uv - middle.astype(np.float32), garment.inside)
