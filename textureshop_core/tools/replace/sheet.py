"""A pattern that is no garment, and has a sound lattice: a wall, a smoothly curved surface, or a sheet of cloth."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Array, Box
from ...imaging.resample import resize, upsample_box
from ...lattices.bays import Bays, find_bays
from ...lattices.geometric_field import GeometricField
from ...lattices.glare import PrintLight, separate_glare
from ...lattices.lighting_field import LightingField
from ...lattices.plane import Plane
from ...lattices.rigid_light import remove_blotches, shade_by_slant
from ...lattices.shadow_lines import find_shadow_lines
from ...lattices.smooth_surface import SmoothSurface, fit_smooth_surface
from ...lattices.wall import find_wall, median_over_tiles, wall_coordinates
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ..shared.garment import Garment
from ..shared.pattern import MAX_DOUBT, WEAK, Pattern, read_doubt, read_lighting
from ..shared.rendering import Surface
from . import ReplaceInputs, ReplaceOptions
from .garment import drape
from .placement import Charts, place_on_lattice, place_on_smooth_surface, place_on_wall

DARKEST = -6  # in log brightness: a deeper shadow is black anyway
ALIKE = 0.9  # the mean confidence from which whatever differs between tiles is light, however small
ROUGH_LIGHT = 0.5  # how far the light must have been smoothed for the tiles to be no guide to fine detail
MAX_ASTRAY = 0.03  # of the selection: the rim of a smooth surface accounts for less
MAX_UNLIKE = 0.15  # of the selection: stains and odd tiles account for less
EVEN_LIGHT = 0.1  # the standard deviation of the log light: folds cast more shade
LARGE_TILE = 0.28  # its longer side, over the selection's size: a shape of this size is missed if it is lost
BROKEN = (
    "The pattern breaks away from a smooth surface on {:.0%} of it, as at a collar or a seam, so the new fabric may "
    "run on or bend wrongly there. Select one even part at a time."
)
KINKED = (
    "The repeats differ and lie on no smooth surface, so the new fabric may kink. "
    "Select a more even part, or correct the lattice there."
)
UNLIKE = (
    "{:.0%} of the selection is unlike the repeat that was found, so a label may be covered or the fabric bend "
    "wrongly. Select only the pattern, or correct the lattice."
)
LARGE_REPEATS = (
    "The repeats are so large that any shape within one, such as a balcony, is a guess or is flattened. "
    "To keep it, select one part at a time and use Retexture."
)

read_wall, _smooth_surface = stage(find_wall), stage(fit_smooth_surface)
_crease_shadows, _print_light = stage(find_shadow_lines), stage(separate_glare)


class Sheet(NamedTuple):
    """A `surface`, its `charts`, whether its fine shading is partly a guess, and any notes on its map."""

    surface: Surface
    charts: Charts
    rough_light: bool
    notes: tuple[str, ...] = ()


def follow_sheet(
    pattern: Pattern,
    geometry: GeometricField,
    inputs: ReplaceInputs,
    options: ReplaceOptions,
    is_clothing: bool,
    creases: float,
    context: Context,
) -> Sheet:
    """Decide what kind of surface this is, and return its map and its light."""
    garment, lattice, _ = pattern
    lighting, wall = read_lighting(garment, geometry, inputs.evenly_lit), None if is_clothing else read_wall(geometry)
    tiles_differ, doubt = lighting.smoothed > ROUGH_LIGHT, read_doubt(garment, lattice)
    smooth, notes = None, tuple[str, ...]()
    if wall is None and lattice.detected and not is_clothing:
        smooth = _smooth_surface(geometry, tiles_differ=tiles_differ)
        is_broken = smooth is not None and smooth.astray > MAX_ASTRAY
        notes = (BROKEN.format(smooth.astray),) if smooth and is_broken else (KINKED,) * (not smooth and tiles_differ)
        # Where the tiles are alike, the field's bends are true folds. But those that cast no shade are seams.
        is_sewn = is_broken and lighting.light[geometry.working_image.inside].std() < EVEN_LIGHT
        if smooth and is_sewn and not tiles_differ:
            cloth = drape(garment, None, inputs, options, context)
            charts = place_on_smooth_surface(garment, geometry, smooth.places, None)
            return Sheet(cloth.surface, charts, cloth.rough_light, notes)
        smooth = smooth if tiles_differ else None

    bays, plane = None, wall or (smooth.plane if smooth else None)
    if not lattice.detected or not (plane or smooth):
        charts, notes = place_on_lattice(garment, geometry), doubt.notes or notes
    else:
        places, bays = _rigid_places(geometry, wall, smooth)
        if plane and not bays:
            charts = place_on_wall(garment, geometry, plane, inputs.photo.shape)
        else:
            charts = place_on_smooth_surface(garment, geometry, places, bays)
        # A rigid surface carries on beyond its lattice, so only what does not look like the pattern is in doubt.
        unlike = float((doubt.region * (1 - resize(geometry.confidence, doubt.region.shape)))[garment.inside].mean())
        notes = (WEAK.format(unlike),) if unlike > MAX_DOUBT else notes or _notes_on_misfit(geometry)
        longest = np.hypot(*geometry.pieces[0].mean_basis()).max() / geometry.working_image.inside.sum() ** 0.5
        notes = notes or (LARGE_REPEATS,) * bool(bays or (tiles_differ and longest > LARGE_TILE))

    is_rigid = wall is not None or smooth is not None
    if lattice.stripes and lattice.detected and not is_rigid:  # a mean tile cannot tell stripes from folds along them
        cloth = drape(garment, None, inputs, options, context)
        return Sheet(cloth.surface, charts, cloth.rough_light, notes)
    printed = _print_light(geometry, lighting) if is_rigid else None
    level = _log_shading(geometry, lighting, printed if inputs.evenly_lit is None else None, wall, is_rigid, creases)
    if bays or (is_rigid and not plane and not printed):
        level = _with_form(level, geometry, charts, places, bays)
    surface = _surface(garment, charts, level, printed.glare if printed else None, options.shading)
    return Sheet(surface, charts, tiles_differ and not is_rigid, notes)


@stage
def _rigid_places(
    geometry: GeometricField, wall: Plane | None, smooth: SmoothSurface | None
) -> tuple[Array, Bays | None]:
    """Return the lattice coordinates (H, W, 2) of the wall, or else of the smooth surface, and any bays on it."""
    places = wall_coordinates(wall, geometry.confidence.shape) if wall else smooth.places if smooth else geometry.places
    return places, find_bays(geometry, places)


@stage
def _log_shading(
    geometry: GeometricField,
    lighting: LightingField,
    printed: PrintLight | None,
    wall: Plane | None,
    is_rigid: bool,
    creases: float,
) -> Array:
    tiles_alike = geometry.confidence[geometry.working_image.inside].mean() > ALIKE and not lighting.smoothed
    if printed:
        light = remove_blotches(printed.light, geometry) + np.float32(printed.exposure)
    else:
        light = lighting.light if wall is None or tiles_alike else median_over_tiles(lighting.light, wall, geometry)
        light = remove_blotches(light, geometry) if is_rigid else light
    return light + (np.float32(creases) * _crease_shadows(lighting, geometry) if creases else 0)


@stage
def _with_form(level: Array, geometry: GeometricField, charts: Charts, places: Array, bays: Bays | None) -> Array:
    """Add the shading that shows a rigid surface's curves."""
    if bays:
        return level + bays.log_shading(places)
    return shade_by_slant(level, charts.flat.uv, geometry.working_image.inside)


def _notes_on_misfit(geometry: GeometricField) -> tuple[str, ...]:
    share = 1 - float(geometry.confidence[geometry.working_image.inside].mean())
    return (UNLIKE.format(share),) if share > MAX_UNLIKE else ()


def _surface(garment: Garment, charts: Charts, level: Array, glare: Array | None, strength: float) -> Surface:
    size = garment.coverage.shape
    return Surface(
        garment,
        partial(charts.flat.enlarged, size),
        partial(_shading, level, size, strength),
        glare=None if glare is None else partial(_glare, glare, size, strength),
    )


def _glare(glare: Array, size: tuple[int, ...], strength: float, box: Box) -> Array:
    return np.float32(strength) * upsample_box(glare, size, box)


def _shading(level: Array, size: tuple[int, ...], strength: float, box: Box) -> Array:
    return np.exp(np.float32(strength) * upsample_box(level, size, box).clip(DARKEST))
