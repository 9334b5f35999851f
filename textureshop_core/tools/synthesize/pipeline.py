"""Synthesize Texture: patches joined by graph cuts (Kwatra et al.), or quilted blocks (Efros and Freeman)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...imaging.arrays import Box, Image
from ...imaging.layers import Layer
from ...progress import Progress
from ...synthesis.illumination import estimate_illumination
from ...synthesis.lattice import find_swatch_lattice
from ...synthesis.plan import SynthesisPlan, plan_synthesis
from ...synthesis.rectification import SwatchLattice
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import checked_size, draw_in_strips, visible_part
from ..shared.swatch import Swatch, crop_swatch
from . import SynthesizeInputs, SynthesizeOptions

COMPANIONS = {"normal_map": "Normal map", "height_map": "Height map", "roughness_map": "Roughness map"}


def synthesize(inputs: SynthesizeInputs, options: SynthesizeOptions, context: Context) -> Result:
    swatch = crop_swatch(inputs.swatch, inputs.mask)
    size = checked_size(swatch.bounds[2:] if options.mend_edges else options.size)

    context.progress(0.0, "Studying the swatch")
    swatch = _without_outliers(swatch) if options.clean else swatch
    repeat = _repeat(swatch.colours, swatch.known)
    colours = _evenly_lit(swatch, repeat) if options.even_light else swatch.colours
    plan = _plan(colours, swatch, repeat, size, options, progress=context.between(0.1, 0.8))

    box = visible_part(context.window, size)
    layer = Layer("Texture", box, draw_in_strips(_drawing(plan, colours), box, context.between(0.8, 1.0)))
    companions = {}
    for name in (name for name in COMPANIONS if name in context.extras):
        values = np.ascontiguousarray(getattr(inputs, name)[swatch.bounds.slices][..., :3])
        # A step in a height map would show as a ridge. The other maps mean what they say at any level.
        pixels = draw_in_strips(plan.drawing(values, levelled=name == "height_map"), box)
        companions[name] = Layer(COMPANIONS[name], box, pixels, is_data=True)
    return Result(layer, companions, canvas=size)


_repeat = stage(find_swatch_lattice)


@stage
def _without_outliers(swatch: Swatch) -> Swatch:
    from ..clean.texture import default_outliers  # slow to import, and seldom wanted

    return replace(swatch, known=swatch.known & ~default_outliers(swatch))


@stage
def _evenly_lit(swatch: Swatch, repeat: SwatchLattice | None) -> Image:
    basis = None if repeat is None else repeat.basis
    return swatch.colours * np.exp(-estimate_illumination(swatch.colours, swatch.known, basis))


@stage
def _plan(
    colours: Image,
    swatch: Swatch,
    repeat: SwatchLattice | None,
    size: tuple[int, int],
    options: SynthesizeOptions,
    *,
    progress: Progress,
) -> SynthesisPlan:
    """Choose which part of the swatch goes where."""
    axes = options.tile_axes
    tiles = options.tileable or options.mend_edges or axes != "both"
    return plan_synthesis(
        colours,
        swatch.known,
        size,
        repeat=repeat,
        wrap=(tiles and axes != "y", tiles and axes != "x"),
        patch_size=options.patch_size,
        quilting=options.method == "quilting",
        in_place=options.mend_edges,
        seed=options.seed,
        progress=progress,
    )


@stage
def _drawing(plan: SynthesisPlan, colours: Image) -> Callable[[Box], Image]:
    return plan.drawing(colours, levelled=True)
