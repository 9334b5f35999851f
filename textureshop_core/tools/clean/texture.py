"""Finding the outliers in a texture, and inpainting them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...dominant.hints import Hints
from ...dominant.inpainting import InpaintingPlan, plan_inpainting
from ...dominant.mask import NoTextureError, TextureAnalysis, analyse_texture, find_outliers, find_outliers_by_diffusion
from ...dominant.neighbourhood import Spot, find_spots
from ...dominant.retouching import Retoucher, is_dab_sized, merge_spots
from ...imaging.arrays import Box, Image, Mask
from ...progress import Progress, no_progress, sub_progress
from ...synthesis.illumination import remove_illumination
from ...toolkit.job import Context
from ...toolkit.stages import ByContent, stage
from ..shared.swatch import Swatch, crop_swatch
from . import CleanInputs, CleanOptions
from .marks import Cleaning, find_dabs, read_hints, with_alpha

LARGE_SHARE = 0.2  # of the swatch: so large a refill repeats visibly, and may have taken some of the pattern
GUIDED_SHARE = 0.1  # of the swatch: such holes may have hidden its yarns, and need even faint lines as a guide
POORLY_EXPLAINED = 0.65  # of the contrast: if the yarns explain less, faint things cannot be told from the cloth

NOTHING_FOUND = 'Nothing foreign was found. If a mark stays, raise "Strictness", or paint it red.'
NOTHING_FOUND_AT_ALL = "Nothing foreign was found. If a mark stays, paint it red, or select it."
MUCH_REMOVED = (
    '{share:.0%} of the swatch was replaced. If some of that is its own pattern, lower "Strictness" or paint it green; '
    "otherwise a tighter crop keeps more real cloth."
)
FOLDS_STAY = (
    "Folds or seams were left, since a patch would break them. Paint red on any mark that stays. "
    "For flat cloth, use Make Swatch."
)
UNEVEN_CLOTH = (
    "The cloth is too uneven to be checked closely. Paint red on any mark that stays. For flat cloth, use Make Swatch."
)
ONLY_PAINTED = "No one texture covers most of this picture, so only what is painted red was removed."


class Outliers(NamedTuple):
    """The bool mask of all that is `removed`, and those of its parts that are `patched` one by one."""

    removed: Mask
    patched: list[Spot]
    notes: tuple[str, ...]


def remove_outliers(inputs: CleanInputs, options: CleanOptions, context: Context) -> Cleaning:
    """Find and refill what is foreign in the selected part. Dabs of red are patched one by one, without a search."""
    swatch = crop_swatch(inputs.swatch, inputs.mask)
    context.progress(0.0, "Studying the texture")
    analysis, hints = _analyse(swatch.colours, swatch.known), read_hints(swatch.bounds, inputs.hints)
    outliers = _outliers(swatch, analysis, hints, options.method, options.strictness, progress=context.progress)
    holes = (
        outliers.removed & ~merge_spots(outliers.patched, swatch.known.shape) if outliers.patched else outliers.removed
    )
    kept = ByContent(hints.keep) if options.method == "refined" else None  # the paper's mask stays as it is
    plan = _plan_for_holes(
        swatch, analysis, ByContent(holes), kept, options.seed, options.even_light, progress=context.between(0.6, 0.85)
    )
    pixels = _refill(swatch, plan, outliers, options.seed, options.even_light, progress=context.between(0.85, 0.95))
    removed = outliers.removed | plan.holes
    notes = describe_removal(removed, swatch.known, options.strictness)
    if outliers.notes:  # they already say why little was removed
        notes = outliers.notes + (notes if removed.any() and outliers.notes != (ONLY_PAINTED,) else ())
    return Cleaning(swatch.bounds, pixels, swatch.bounds, swatch.known, removed, hints, analysis, notes)


def describe_removal(removed: Mask, known: Mask, strictness: float) -> tuple[str, ...]:
    """Return a note if nothing, or a large share, of the bool mask `known` was removed."""
    share = np.count_nonzero(removed) / np.count_nonzero(known)
    if share == 0:
        return (NOTHING_FOUND if strictness < 1 else NOTHING_FOUND_AT_ALL,)
    return (MUCH_REMOVED.format(share=share),) if share > LARGE_SHARE else ()


def default_outliers(swatch: Swatch) -> Mask:
    """Return what must not be copied: all that `clean` would replace by default, and the folds that it would leave."""
    found = find_outliers(analyse_texture(swatch.colours, swatch.known), swatch.known.shape, Hints.none())
    return found.outliers | found.folds


def clean_texture(texture: Image) -> Image:
    """Return an opaque RGBA texture as `clean` leaves it by default."""
    swatch = Swatch.of(texture, None)
    found = analyse_texture(swatch.colours, swatch.known)
    foreign = find_outliers(found, swatch.known.shape, Hints.none()).outliers
    pixels = with_alpha(swatch.colours, swatch.known)
    _plan(swatch, found, foreign, swatch.known, 0, False, no_progress).fill(pixels)
    return pixels


_analyse, _retoucher = stage(analyse_texture), stage(Retoucher)


@stage
def _outliers(
    swatch: Swatch, analysis: TextureAnalysis, hints: Hints, method: str, strictness: float, *, progress: Progress
) -> Outliers:
    known = swatch.known
    dabs = find_dabs(hints, known) if method == "refined" else []
    strokes = replace(hints, reject=hints.reject & ~merge_spots(dabs, known.shape)) if dabs else hints
    # A new dab leaves the other strokes as they were, so the search is not repeated.
    removed, notes = _search(
        analysis,
        known,
        ByContent(strokes.keep),
        ByContent(strokes.reject),
        method,
        strictness,
        progress=sub_progress(progress, 0.25, 0.5),
    )
    if removed is None:
        if not hints.reject.any():
            raise NoTextureError
        removed = known & hints.reject
    if not dabs:
        return Outliers(removed, [], notes)
    things = _retoucher(swatch.colours, known).segment_under_dabs(dabs, sub_progress(progress, 0.5, 0.6)) & ~hints.keep
    removed = removed | things
    small = (spot for spot in find_spots(removed) if is_dab_sized(spot, known.shape))
    return Outliers(removed, [spot for spot in small if things[spot.box.slices][spot.pixels].any()], notes)


@stage
def _search(
    analysis: TextureAnalysis,
    known: Mask,
    keep: ByContent,
    reject: ByContent,
    method: str,
    strictness: float,
    *,
    progress: Progress,
) -> tuple[Mask | None, tuple[str, ...]]:
    """Return the bool mask of what is foreign, or None if the picture has no main texture, and any note on it."""
    hints = Hints(keep=keep.array, reject=reject.array)
    try:
        if method == "diffusion":
            return known & find_outliers_by_diffusion(analysis, known.shape, hints), ()
        found = find_outliers(analysis, known.shape, hints, strictness=strictness, progress=progress)
    except NoTextureError:
        return None, (ONLY_PAINTED,)
    is_uneven = analysis.cloth is not None and analysis.cloth.yarns.explained < POORLY_EXPLAINED
    return known & found.outliers, (FOLDS_STAY,) if found.folds.any() else (UNEVEN_CLOTH,) * is_uneven


@stage
def _plan_for_holes(
    swatch: Swatch,
    analysis: TextureAnalysis,
    holes: ByContent,
    kept: ByContent | None,
    seed: int,
    even: bool,
    *,
    progress: Progress,
) -> InpaintingPlan:
    spare = None if kept is None else swatch.known & ~kept.array if kept.array.any() else swatch.known
    return _plan(swatch, analysis, holes.array, spare, seed, even, progress)


def _plan(
    swatch: Swatch,
    analysis: TextureAnalysis,
    holes: Mask,
    spare: Mask | None,
    seed: int,
    even: bool,
    progress: Progress,
) -> InpaintingPlan:
    texture, yarns = swatch.known & ~holes, None if analysis.cloth is None else analysis.cloth.yarns
    light = (
        np.exp(analysis.estimate_light(swatch.colours, texture)) if texture.any() and (even or holes.any()) else None
    )
    needs_guide = bool(np.count_nonzero(holes) > GUIDED_SHARE * np.count_nonzero(swatch.known))
    return plan_inpainting(
        swatch.colours,
        holes,
        texture,
        light=light,
        spare=spare,
        yarns=yarns,
        seek_yarns=yarns is not None or needs_guide,
        seed=seed,
        progress=progress,
    )


@stage
def _refill(
    swatch: Swatch, plan: InpaintingPlan, outliers: Outliers, seed: int, even: bool, *, progress: Progress
) -> Image:
    pixels = with_alpha(swatch.colours, swatch.known)
    if outliers.patched:
        retoucher = _retoucher(swatch.colours, swatch.known)
        retoucher.heal(pixels, Box.of(pixels), outliers.patched, outliers.removed, seed, progress)
    plan.fill(pixels)  # after the dabs, so that nothing under them is copied into the holes
    if even and plan.light is not None:
        remove_illumination(pixels[..., :3], np.log(plan.light), pixels[..., :3])
    return pixels
