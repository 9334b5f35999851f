"""The patterned garment as Retexture sees it: its panels laid flat, its shading and its trim."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Image, Mask
from ...imaging.matte import SparseMatte
from ...imaging.resample import resize, weighted_blur
from ...lattices.check_folds import shade_check_folds
from ...lattices.leftovers import find_leftovers, smooth_over
from ...panels.layout import DETAILS, MIN_GARMENT_PROBABILITY, PanelLayout
from ...shape.shading import Shading, find_shading
from ...surface.guide import find_marked_region
from ...toolkit.job import Context
from ...toolkit.stages import stage
from ..retexture import RetextureInputs, RetextureOptions
from ..retexture.appearance import shaded_surface
from ..retexture.flattening import Pieces, cut_and_flatten
from ..retexture.layout import CUT_ANYWAY, LEFT_WHOLE, SMALLEST_GARMENT, Notes, predict_panels, read_layout
from ..shared.garment import Garment, read_shading, read_trim
from ..shared.hidden_folds import hides_folds
from ..shared.lighting import NewLight, ShadedGarment
from ..shared.normals import ShapeOptions, read_normals
from ..shared.rendering import Surface
from . import ReplaceInputs, ReplaceOptions

DEFAULTS = RetextureOptions()
GUESSED_FOLDS = RetextureOptions(fold_depth=0.5)  # under a bold pattern: cloth should not stretch to suit a guess
# A camera deepens the shadows on dark cloth, and what is left of a pattern there is read as shade too. So broad shade
# deeper than the knee, in log light, grows only as a logarithm.
SHADOW_KNEE, SHADOW_SOFTNESS = 0.45, 0.6
BROAD_SHADE = 0.012  # of the garment's size: a narrower crease keeps its depth


class DrapedCloth(NamedTuple):
    """The cloth without its lattice.

    Attributes:
        pieces: Its flattened panels.
        details: The bool mask of collars, cuffs, plackets and pockets.
        surface: What Retexture would render.
        rough_light: Whether the old pattern is so bold that the shading under it is partly a guess.
    """

    pieces: Pieces
    details: Mask
    surface: Surface
    rough_light: bool


def find_panels(garment: Garment) -> tuple[PanelLayout | None, Notes]:
    """Return the garment's layout, or None for anything else, and any notes on the pretrained model."""
    if garment.is_rectangle:
        return None, ()
    if garment.size >= SMALLEST_GARMENT:
        prediction, notes = predict_panels(garment)
        if prediction.garment_probability < MIN_GARMENT_PROBABILITY:  # so the shading, which is slow, is not needed
            return None, notes
    layout, notes = read_layout(garment, read_shading(garment, True), True)
    return layout, tuple(note for note in notes if note not in (CUT_ANYWAY, LEFT_WHOLE))  # those name its options


def drape(
    garment: Garment,
    layout: PanelLayout | None,
    inputs: ReplaceInputs,
    options: ReplaceOptions,
    context: Context,
) -> DrapedCloth:
    """Find how the cloth lies, and how it is lit, without its lattice."""
    shading = read_shading(garment, True)
    if layout is None and shading.pattern is None:  # the folds outweigh the pattern, and would be removed as marks
        shading = _shading_under_pattern(garment)
    rough_light = hides_folds(shading)
    laying = GUESSED_FOLDS if rough_light else DEFAULTS
    shape_options = ShapeOptions(laying.light, laying.roundness, laying.fold_depth, laying.normals_format)
    normals, _ = read_normals(garment, shading, None, layout, shape_options, progress=context.between(0.5, 0.7))
    shape = ShadedGarment(garment, _relevelled(garment, shading, inputs.evenly_lit), normals)
    pieces = cut_and_flatten(shape, layout, RetextureInputs(inputs.photo, inputs.texture), laying, context)
    creases = 1.0 if options.creases is None else options.creases
    look = RetextureOptions(
        shading=options.shading, keep_detail=DEFAULTS.keep_detail * creases, keep_trim=options.keep_trim
    )
    details = _details(garment, layout)
    if shading.pattern is not None and (layout is not None or not shading.pattern.lines):
        shape = shape._replace(shading=_retouched(shape.shading, details, layout is not None))
    surface = shaded_surface(shape, layout, pieces.flat, None, NewLight(None, DEFAULTS.light_color), look)
    if options.keep_trim and layout is not None and shading.pattern is not None:
        trim = read_trim(garment, shading, True)
        surface = surface._replace(trim=_with_buttons(trim, garment.photo, shading, layout.sewn_on))
    return DrapedCloth(pieces, details, surface, rough_light)


@stage
def _retouched(shading: Shading, details: Mask, is_garment: bool) -> Shading:
    """Return the shading without its pattern's leftovers, and a garment's with softer shadows and hidden folds."""
    solid, lines = shading.solid, shading.pattern.lines if shading.pattern else ()
    panels = solid & (resize(details, solid.shape) < 0.5)
    leftovers = find_leftovers(shading.folds + shading.wrinkles, solid, lines) & panels
    folds, wrinkles, emphasis = (smooth_over(f, leftovers) for f in (shading.folds, shading.wrinkles, shading.emphasis))
    if not is_garment:
        return replace(shading, folds=folds, wrinkles=wrinkles, emphasis=emphasis)
    broad = weighted_blur(folds, solid + np.float32(1e-4), BROAD_SHADE * float(solid.sum()) ** 0.5)
    excess = (-np.maximum(broad, folds) - SHADOW_KNEE).clip(0)
    folds = folds + excess - SHADOW_SOFTNESS * np.log1p(excess / SHADOW_SOFTNESS)
    if len(lines) == 2:
        wrinkles = wrinkles + shade_check_folds(
            shading.log_intensity - shading.measured, shading.measured, panels, lines
        )
    return replace(shading, folds=folds, wrinkles=wrinkles, emphasis=emphasis)


@stage
def _with_buttons(trim: SparseMatte, photo: Image, shading: Shading, placket: Mask) -> SparseMatte:
    if not placket.any():
        return trim
    from ...shape.placket_buttons import add_placket_buttons  # imports SciPy, which is slow

    return add_placket_buttons(trim, photo, shading, placket)


@stage
def _shading_under_pattern(garment: Garment) -> Shading:
    return find_shading(garment.photo, garment.coverage, patterned=True)


@stage
def _relevelled(garment: Garment, shading: Shading, evenly_lit: Image | None) -> Shading:
    """Return the shading with full light where the user has marked it."""
    if evenly_lit is None:
        return shading
    marked = shading.solid & (resize(find_marked_region(evenly_lit[garment.frame.slices]), shading.folds.shape) > 0.5)
    return replace(shading, folds=shading.folds - np.median(shading.folds[marked])) if marked.any() else shading


@stage
def _details(garment: Garment, layout: PanelLayout | None) -> Mask:
    return np.zeros_like(garment.inside) if layout is None else np.isin(layout.kinds, DETAILS) | layout.sewn_on
