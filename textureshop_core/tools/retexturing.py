"""The `retexture` tool: shading, shape, flattening, and the fabric on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.layers import Layer
from ..imaging.resample import enlarged_part, nearest, resize
from ..matting.background import Background
from ..panels.drawn_shading import with_drawn_shading
from ..panels.kinds import Kind
from ..panels.layout import Layout
from ..progress import portion
from ..shape.overhangs import Overhangs, find_overhangs
from ..shape.shading import Shading
from ..surface.alignment import align_to_pattern
from ..surface.chart import Chart
from ..surface.cutting import flatten_garment
from ..surface.displacement import Displacement
from ..surface.guide import Panels, find_panels
from ..surface.panel_map import PanelMap
from ..surface.patches import lay_patches
from ..surface.placing import Placing, inverted, transformed
from ..surface.render import Fabric
from ..surface.surface_map import SurfaceMap, fingerprint
from ..surface.wrap import Flattening, flatten
from ..synthesis.swatch import must_stay_whole
from .displacing import displaced
from .dressing import coming_fabric, coming_surroundings, dress, scale_of, texture_of
from .forming import finished, lamp_of, new_light_of, normals_of
from .garment import Garment, coming_trim, garment_of, shading_of, shape_of
from .job import Job, Result
from .layout import coming_layout, coming_prediction
from .panel_editing import edited_panels, guide_of, placed_by_panel, with_panel_fabrics
from .panel_edits import KEEP

PATCH_WIDTH = 0.15  # of the garment's size
PATCH_SHARE = 0.36  # of the swatch: a wider patch would leave its search no room
NARROWEST_PATCH = 0.06  # of the garment's size; a swatch too small for that is tiled first
PATCH_OPTIONS = "angle", "offset", "patch_size", "seed", "match_features"
ONE_FABRIC = "A saved map takes one fabric, so it does not hold the other fabrics of single panels."


def retexture(job: Job) -> Result:
    settings, cache, placement = job.settings, job.cache, job.settings["placement"]
    garment, texture = garment_of(job), texture_of(job, placement)
    coming_prediction(job, garment)
    method = _method(job, texture)
    scale, scaled_for = scale_of(job, garment, texture)
    found: dict[str, object] = {"method": method, "scale": scale}
    tiled = method == "wrap" or _patch_room(texture, Placing(scale)) < NARROWEST_PATCH

    job.progress(0.0, "Reading the shading")
    shading, coming = shading_of(job, garment), coming_fabric(job, texture, placement, tiled=tiled)
    awaited_trim = coming_trim(job, garment, shading)
    awaited_layout = coming_layout(job, garment, shading)
    if "normals" not in job.inputs:  # the folds are read while the panels are found
        shape_of(job, garment, shading, portion(job.progress, 0.2, 0.55))
    layout, notes = awaited_layout.result()
    normals = normals_of(job, garment, shading, found, layout)
    cut = None if placement == "print" else layout  # artwork stays whole

    job.progress(0.55, "Flattening the surface")
    if not settings["displacement"]:
        coming_surroundings(job, garment)
    kinds = None if cut is None else cut.kinds
    panels = cache.call("panels", find_panels, garment.inside, guide_of(job, garment), kinds)
    edited = edited_panels(job, cache.call("panel map", PanelMap.of, garment.frame, panels.labels, kinds))
    overhangs = cache.call("overhangs", _overhangs, garment, shading, cut, normals, "normals" in job.inputs,
                           settings["overhangs"] * min(1.0, settings["fold_depth"]))
    flattening = cache.call("flattening", _flattening, normals, panels, overhangs, cut, "normals" in job.inputs)
    if shading.pattern is not None and "normals" not in job.inputs:
        flattening = cache.call("aligned", align_to_pattern, flattening, panels, shading.pattern.lines)
    flat = cache.call("flat", _flat_chart, garment, flattening, cut is not None)
    placing = Placing(scale, settings["angle"], _centre(garment, flat, settings["offset"], placement))
    flat = placed_by_panel(job, garment, flat, edited)

    fabric = coming.result()
    if method == "wrap":
        chart, matrix = flat, placing.matrix(texture.shape)
    else:
        key = (flattening, flat, fabric, scale, *(settings[name] for name in PATCH_OPTIONS))
        chart = cache.get("patches", key, lambda: _patches(
            job, garment, normals, _whole(panels, overhangs), flattening.turn * edited.turns[edited.map.labels],
            texture, fabric, placing, tiled))
        matrix = np.eye(2, 3)

    size, factor = garment.coverage.shape, new_light_of(job, garment, shading, normals)
    lifted, relief = garment, None
    if settings["displacement"] and placement == "fabric":
        job.progress(0.8, "Raising the relief")
        lamp = lamp_of(job, garment, shading, normals)
        lifted, relief = displaced(job, garment, normals, lamp, chart, texture, fabric, matrix, placing, tiled)
    uv = cache.get("uv source", (chart, relief), lambda: _uv_source(chart, relief, size))
    shown = (cache.call("shown shading", with_drawn_shading, shading, layout) if placement == "fabric"
             else cache.call("shown shading", Shading.ungraded, shading))
    emphasis = cache.call("emphasis source", partial, shown.emphasis_at, size,
                          settings["shading"] * min(1.0, 2 * settings["keep_detail"]))
    lighting = (shown, settings["shading"], settings["keep_detail"], factor, relief)
    light = cache.get("light source", lighting, lambda: partial(_light, garment, *lighting))
    trim = awaited_trim()
    layer = dress(job, lifted, fabric, matrix, placement, portion(job.progress, 0.85, 1.0), uv=uv, shading=light,
                  trim=trim, emphasis=emphasis)

    def dress_in(other: Job) -> Layer:
        swatch = texture_of(other, placement)
        own_scale = replace(placing, scale=scale_of(other, garment, swatch)[0])
        flat_uv = other.cache.get("uv source", (flat, relief), lambda: _uv_source(flat, relief, size))
        return dress(other, lifted, coming_fabric(other, swatch, placement, tiled=True).result(),
                     own_scale.matrix(swatch.shape), placement, portion(job.progress, 1.0, 1.0), uv=flat_uv,
                     shading=light, trim=trim, emphasis=emphasis)

    layer = with_panel_fabrics(job, layer, edited, dress_in)
    surface_map, notes = None, notes + edited.notes
    if "map" in job.extras:
        whole = Box.of(garment.coverage)
        continuous = _uv_source(flat, relief, size)(whole)
        kept = edited.map.coverage(edited.wearing(KEEP), garment.frame)
        notes += (ONE_FABRIC,) * bool(edited.other_fabrics)
        surface_map = SurfaceMap(
            garment.frame, transformed(matrix, uv(whole)), light(whole), lifted.coverage * (1 - kept), continuous,
            placing, texture.shape[:2], placement, fingerprint(texture) if method == "patches" else "", tiled, trim,
            scaled_for, emphasis(whole), _outside(garment.background, kept > 0.5),
        )
    layer = finished(job, garment, shading, normals, layer, None if relief is None else relief.normals)
    return Result(replace(layer, name="Retexture"), surface_map=surface_map, found=found, notes=notes,
                  panels=(edited, flat))


def _outside(background: Background, region: Mask) -> Background:
    chosen = ~region[background.xy[:, 1], background.xy[:, 0]]
    return Background(background.xy[chosen], background.colour[chosen], background.bounce[chosen])


def _uv_source(chart: Chart, relief: Displacement | None, size: tuple[int, ...]) -> Callable[[Box], Array]:
    """Return the function that gives the fabric coordinates for any box of a frame of this size."""
    return partial(chart.enlarged, size) if relief is None else partial(relief.uv, chart, size)


def _light(
    garment: Garment, shading: Shading, strength: float, keep_detail: float, factor: Array | None,
    relief: Displacement | None, box: Box,
) -> Array:
    light, size = shading.at(garment.photo, box, strength, keep_detail), garment.coverage.shape
    if relief is not None:
        light *= np.exp(np.float32(strength) * enlarged_part(relief.light, size, box))
    return light if factor is None else light[..., None] * enlarged_part(factor, size, box)


def _method(job: Job, texture: Image) -> str:
    if job.settings["placement"] != "fabric":
        return "wrap"
    if job.settings["method"] != "auto":
        return job.settings["method"]
    return "wrap" if job.cache.call("regular", must_stay_whole, texture) else "patches"


def _flattening(
    normals: Array, panels: Panels, overhangs: Overhangs | None, layout: Layout | None, given: bool
) -> Flattening:
    if layout is None:
        return flatten(normals, panels, overhangs)
    return flatten_garment(layout, normals, panels, overhangs, exact=given)


def _overhangs(
    garment: Garment, shading: Shading, layout: Layout | None, normals: Array, given: bool, amount: float
) -> Overhangs | None:
    if amount == 0:
        return None
    level = resize(shading.contrast * shading.cloth, garment.inside.shape)
    body = None if layout is None else layout.kinds == Kind.BODY
    return find_overhangs(level, garment.inside, normals, amount, exact=given, body=body)


def _flat_chart(garment: Garment, flattening: Flattening, centred: bool) -> Chart:
    """Restate a flattening from the middle of the garment, in units of its size. A `centred` one keeps its origin."""
    per_pixel = np.array(garment.coverage.shape[::-1]) / garment.inside.shape[::-1] / garment.size
    uv = np.dstack([flattening.position.real, flattening.position.imag]) * per_pixel.astype(np.float32)
    middle = np.zeros(2) if centred else _under(garment, Chart(uv, garment.inside), (0, 0))
    return Chart(uv - middle.astype(np.float32), garment.inside)


def _under(garment: Garment, flat: Chart, offset: tuple[float, float]) -> Array:
    """Return the flat position `offset` from the middle of the selection; past its edge, carry straight on."""
    bounds, cells = garment.bounds, np.array(garment.inside.shape[::-1])
    per_cell = np.array(garment.coverage.shape[::-1]) / cells
    point = (bounds.x + bounds.width / 2, bounds.y + bounds.height / 2) + garment.moved_by(offset) * garment.size
    x, y = np.clip(point // per_cell, 0, cells - 1).astype(int)
    if not garment.inside[y, x]:
        y, x = (index[y, x] for index in nearest(garment.inside))
    return flat.uv[y, x] + (point - (np.array([x, y]) + 0.5) * per_cell) / garment.size


def _centre(garment: Garment, flat: Chart, offset: tuple[float, float], placement: str) -> tuple[float, float]:
    # A print lands on the very spot; a fabric slides evenly, so that it does not leap at each fold.
    x, y = _under(garment, flat, offset) if placement == "print" else garment.moved_by(offset)
    return float(x), float(y)


def _whole(panels: Panels, overhangs: Overhangs | None) -> tuple[Mask, Mask]:
    """Return the links that neither a cut nor an overhang breaks."""
    if overhangs is None:
        return panels.sewn
    across, down = (sewn & (np.abs(hidden) < 1) for sewn, hidden in zip(panels.sewn, overhangs.hidden, strict=True))
    return across, down


def _patch_room(texture: Image, placing: Placing) -> float:
    return PATCH_SHARE * min(texture.shape[:2]) / placing.zoom(texture.shape)


def _patches(
    job: Job, garment: Garment, normals: Array, joined: tuple[Mask, Mask], turn: Array, texture: Image,
    fabric: Fabric, placing: Placing, tiled: bool,
) -> Chart:
    size = garment.size * (garment.inside.size / garment.coverage.size) ** 0.5
    width = min(PATCH_WIDTH, PATCH_WIDTH if tiled else _patch_room(texture, placing)) * job.settings["patch_size"]
    x, y = placing.centre
    chart = lay_patches(
        normals, garment.inside, joined, turn * np.exp(1j * np.radians(placing.angle)), fabric.pixels,
        repeats=tiled, zoom=placing.zoom(texture.shape) / size, width=max(8.0, width * size),
        seed=job.settings["seed"], start=complex(x, y) * size, match=job.settings["match_features"],
        progress=portion(job.progress, 0.65, 0.85),
    )
    return Chart(transformed(inverted(fabric.matrix), chart.uv), chart.inside)
