"""The `replace` tool: an old pattern's geometry and light, with a new fabric."""

from dataclasses import replace as changed
from functools import partial

import numpy as np

from ..imaging.arrays import Array, Box, Image
from ..imaging.resample import enlarged_part, grow, nearest
from ..lattices.geometry import Geometry
from ..lattices.regular import fabric_basis
from ..lattices.shadow_lines import looks_like_clothing, shadow_lines
from ..progress import portion
from ..surface.chart import Chart
from ..surface.placing import Placing, inverted, transformed
from ..surface.render import Fabric
from ..surface.surface_map import SurfaceMap
from .dressing import coming_fabric, dress, texture_of
from .garment import Garment, garment_of
from .job import Job, Result
from .patterned import geometry_of, lighting_of


def replace(job: Job) -> Result:
    settings, cache, garment, texture = job.settings, job.cache, garment_of(job), texture_of(job, "fabric")
    geometry = geometry_of(job, garment, portion(job.progress, 0, 0.7))
    job.progress(0.7, "Reading the light")
    coming = coming_fabric(job, texture, "fabric", tiled=True)
    lighting, creases = lighting_of(job, garment, geometry), settings["creases"]
    if creases is None:
        creases = float(cache.call("clothing", looks_like_clothing, geometry.plate.inside))
    level = cache.get("level", (lighting, creases), lambda: lighting.light + (
        np.float32(creases) * cache.call("creases", shadow_lines, lighting, geometry) if creases else 0))
    fabric = coming.result()
    flat = (cache.call("flat", _fitted_chart, geometry, texture, fabric) if settings["fit"] == "tile" else
            cache.call("flat", _flat_chart, garment, geometry))
    x, y = garment.moved_by(settings["offset"])
    placing, size = Placing(settings["scale"], settings["angle"], (float(x), float(y))), garment.coverage.shape
    uv = cache.call("uv source", partial, Chart.enlarged, flat, size)
    light = cache.call("light source", partial, _light, level, size, settings["shading"])
    matrix = placing.matrix(texture.shape)
    layer = dress(job, garment, fabric, matrix, "fabric", portion(job.progress, 0.85, 1.0), uv=uv, shading=light)
    surface_map = None
    if "map" in job.extras:
        whole = Box.of(garment.coverage)
        positions = uv(whole)
        surface_map = SurfaceMap(
            garment.frame,
            transformed(matrix, positions),
            light(whole),
            garment.coverage,
            positions,
            placing,
            texture.shape[:2],
            tiled=True,
            background=garment.background,
        )
    return Result(changed(layer, name="Replace pattern"), surface_map=surface_map, found={"creases": creases})


def _light(level: Array, size: tuple[int, ...], strength: float, box: Box) -> Array:
    return np.exp(np.float32(strength) * enlarged_part(level, size, box).clip(-6))


def _places(geometry: Geometry) -> Chart:
    """Return positions on the lattice from its middle, everywhere: a soft edge reaches past the plate's mask."""
    known = grow(geometry.plate.inside, 2)
    return Chart((geometry.places - np.rint(np.median(geometry.places[known], 0)))[nearest(known)], np.ones_like(known))


def _flat_chart(garment: Garment, geometry: Geometry) -> Chart:
    places, basis = _places(geometry), fabric_basis(geometry.pieces[0].scaled(geometry.plate.zoom))
    return changed(places, uv=transformed(np.column_stack([basis / garment.size, (0, 0)]), places.uv))


def _fitted_chart(geometry: Geometry, texture: Image, fabric: Fabric) -> Chart:
    """Return the flat positions at which each of the old tiles holds one repeat of the fabric, unmirrored."""
    places, turned = _places(geometry), np.linalg.det(geometry.pieces[0].mean_basis()) < 0
    repeats = np.column_stack([np.diag(fabric.pixels.shape[1::-1]) * (1, -1 if turned else 1), (-0.5, -0.5)])
    on_texture = transformed(inverted(fabric.matrix), transformed(repeats, places.uv))
    return changed(places, uv=transformed(inverted(Placing().matrix(texture.shape)), on_texture))
