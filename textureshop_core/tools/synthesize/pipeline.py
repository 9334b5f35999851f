"""Synthesize Texture: patches joined by graph cuts (Kwatra et al.), or quilted blocks (Efros and Freeman)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...imaging.arrays import Box, Image
from ...imaging.colour import as_rgba
from ...imaging.layers import Layer
from ...imaging.resample import bounded_shape
from ...progress import Progress
from ...synthesis.creases import remove_creases
from ...synthesis.folds import is_folded_plain
from ...synthesis.growth import Growth, PlaidGrowth, Structure, find_structure, plan_growth
from ...synthesis.plaid import RETHREADED, UNCLEAR_MISMATCH
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import STRIP_PIXELS, checked_size, draw_in_strips, layer_in_strips, visible_part
from ..shared.swatch import Swatch, crop_swatch
from . import SynthesizeInputs, SynthesizeOptions

COMPANIONS = {"normal_map": "Normal map", "height_map": "Height map", "roughness_map": "Roughness map"}
MAX_PLAIN_PIXELS = 8_000_000  # of plain cloth, from which folds are removed: more needs more memory
NOTED_SHARE = 0.2  # of the swatch: the user is told if cleaning leaves out more

NOTHING_FOREIGN = "Nothing foreign was found. To leave out a mark, deselect it, or paint on it in Clean Swatch."
MUCH_FOREIGN = (
    'Cleaning left out {:.0%} of the swatch. If part of the pattern is missing, untick "Clean the swatch first".'
)
FOLDS_REMOVED = 'It was taken for plain cloth, and its folds were removed. To keep them, untick "Even out the light".'
MARKS_LEFT_OUT = (
    "The swatch was grown from its plaid's lines, so marks such as buttons were left out. To keep them, tick "
    '"Just make this layer tileable".'
)
NO_WHOLE_REPEAT = (
    "No band of the plaid was seen twice, so the part in view is repeated. A larger swatch would be truer."
)


def synthesize(inputs: SynthesizeInputs, options: SynthesizeOptions, context: Context) -> Result:
    swatch = crop_swatch(inputs.swatch, inputs.mask)
    size = checked_size(swatch.bounds[2:] if options.mend_edges else options.size)

    context.progress(0.0, "Studying the swatch")
    swatch, notes = _without_outliers(swatch) if options.clean else (swatch, ())
    unfolds = options.even_light and not options.mend_edges
    if unfolds:
        _is_folded_plain.start(swatch.colours, swatch.known)
    structure = _structure(swatch.colours, swatch.known)
    if unfolds and structure.repeat is None and _is_folded_plain(swatch.colours, swatch.known):
        swatch, structure, notes = _without_folds(swatch), Structure(), (*notes, FOLDS_REMOVED)
    colours = _evenly_lit(structure, swatch.colours, swatch.known) if options.even_light else swatch.colours
    plan = _plan(colours, swatch, structure, size, options, progress=context.between(0.1, 0.8))

    box = visible_part(context.window, size)
    drawing = _drawing(plan, colours)
    layer = layer_in_strips(
        lambda strip: Layer("Texture", strip, as_rgba(drawing(strip))),
        box,
        context,
        context.between(0.8, 1.0),
        STRIP_PIXELS,
    )
    companions = {}
    for name in (name for name in COMPANIONS if name in context.extras):
        values = np.ascontiguousarray(getattr(inputs, name)[swatch.bounds.slices][..., :3])
        # A step in a height map would show as a ridge. The other maps mean what they say at any level.
        pixels = draw_in_strips(
            plan.companion(values, levelled=name == "height_map", normals=name == "normal_map"), box
        )
        companions[name] = Layer(COMPANIONS[name], box, pixels, is_data=True)
    return Result(layer, companions, canvas=size, notes=notes + _plaid_notes(plan))


_structure, _evenly_lit, _is_folded_plain = stage(find_structure), stage(Structure.evenly_lit), stage(is_folded_plain)


@stage
def _without_outliers(swatch: Swatch) -> tuple[Swatch, tuple[str, ...]]:
    from ..clean.texture import default_outliers  # slow to import, and seldom wanted

    known = swatch.known & ~default_outliers(swatch)
    share = float(1 - known.sum() / swatch.known.sum())
    notes = (NOTHING_FOREIGN,) * (share == 0) + (MUCH_FOREIGN.format(share),) * (share > NOTED_SHARE)
    return replace(swatch, known=known), notes


@stage
def _without_folds(swatch: Swatch) -> Swatch:
    """Return plain cloth without its folds. Any part of it serves, so a very large one is cut down."""
    height, width = bounded_shape(swatch.known.shape, MAX_PLAIN_PIXELS)
    rows, columns = (
        np.average(np.arange(side), weights=swatch.known.sum(1 - k)) for k, side in enumerate(swatch.known.shape)
    )
    top = int(np.clip(rows - height / 2, 0, len(swatch.known) - height))
    part = Box(int(np.clip(columns - width / 2, 0, swatch.bounds.width - width)), top, width, height)
    part = part if swatch.known[part.slices].any() else Box.of(swatch.known)
    flat = remove_creases(swatch.colours[part.slices], swatch.known[part.slices])
    return Swatch(part.moved(*swatch.bounds[:2]), *flat)


def _plaid_notes(plan: Growth) -> tuple[str, ...]:
    if not isinstance(plan, PlaidGrowth):
        return ()
    if plan.plaid.is_rethreaded:
        return (RETHREADED,)
    return (MARKS_LEFT_OUT,) * plan.plaid.has_marks + (NO_WHOLE_REPEAT,) * (plan.plaid.mismatch > UNCLEAR_MISMATCH)


@stage
def _plan(
    colours: Image,
    swatch: Swatch,
    structure: Structure,
    size: tuple[int, int],
    options: SynthesizeOptions,
    *,
    progress: Progress,
) -> Growth:
    """Choose which part of the swatch goes where."""
    axes = options.tile_axes
    tiles = options.tileable or options.mend_edges or axes != "both"
    return plan_growth(
        colours,
        swatch.known,
        structure,
        size,
        wrap=(tiles and axes != "y", tiles and axes != "x"),
        patch_size=options.patch_size,
        quilting=options.method == "quilting",
        in_place=options.mend_edges,
        seed=options.seed,
        progress=progress,
    )


@stage
def _drawing(plan: Growth, colours: Image) -> Callable[[Box], Image]:
    return plan.colours(colours)
