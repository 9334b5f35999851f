"""Clean Swatch: Lu, Dorsey and Rushmeier, "Dominant Texture and Diffusion Distance Manifolds"."""

from dataclasses import replace

import numpy as np

from ...dominant.overlay import OUTLINE_WIDTH, draw_overlay
from ...imaging.arrays import Box
from ...imaging.layers import Layer
from ...toolkit.job import Context, Result
from . import CleanInputs, CleanOptions
from .blemish import judge_selection, remove_blemish
from .marks import Cleaning
from .texture import remove_outliers

# Dominant, small group, bridging and scattered, in linear light.
TYPE_COLOURS = np.array([(0, 0.5, 0.05, 0.35), (0.9, 0, 0, 0.7), (0.9, 0.7, 0, 0.7), (0, 0.1, 0.9, 0.7)], np.float32)


def clean(inputs: CleanInputs, options: CleanOptions, context: Context) -> Result:
    """Replace what is foreign in the selected texture, or else the selected blemish."""
    meaning: str = options.selection_is
    notes, found = tuple[str, ...](), {}
    if meaning == "auto" and inputs.mask is not None:
        context.progress(0.0, "Looking at the selection")
        meaning, notes = judge_selection(inputs.swatch, inputs.mask)
        found["selection_is"] = meaning
    done = (remove_blemish if meaning == "blemish" else remove_outliers)(inputs, options, context)

    layer = Layer("Clean swatch", done.box, done.pixels)
    if context.preview and options.preview == "marked":
        layer = _with_marks(layer, done, context.window)
    if "layer_mask" in context.extras:
        layer = replace(layer, mask=done.under(done.removed, layer.box).astype(np.float32))
    return Result(layer, _extra_layers(done, context.extras), found=found, notes=notes + done.notes)


def _with_marks(layer: Layer, done: Cleaning, window: Box | None) -> Layer:
    """Return the part of the layer that a preview's `window` shows, with the removed and kept parts marked."""
    box = layer.box if window is None else window.grown(OUTLINE_WIDTH).within(layer.box)
    if box.empty:
        return layer
    pixels, removed = layer.cropped(box).pixels, done.under(done.removed, box)
    kept = done.under(done.hints.keep, box) if done.hints.keep.any() else np.zeros_like(removed)
    return replace(layer, box=box, pixels=np.dstack([draw_overlay(pixels, removed, kept), pixels[..., 3]]))


def _extra_layers(done: Cleaning, wanted: frozenset[str]) -> dict[str, Layer]:
    extras, shape = {}, done.known.shape
    if wanted & {"mask", "selection"}:
        sound = np.broadcast_to((done.known & ~done.removed).astype(np.float32)[..., None], (*shape, 4))
        channel = Layer("Clean texture", done.bounds, sound, is_data=True, kind="channel")
        both = {"mask": channel, "selection": replace(channel, kind="selection")}
        extras = {name: mask for name, mask in both.items() if name in wanted}
    if "types" in wanted:
        if done.study is None:
            types = done.removed.astype(np.uint8)  # a blemish is a small group
        else:
            texels = done.study.texels
            types = np.zeros(shape, np.uint8) if texels is None else texels.spread(done.study.types, shape)
        extras["types"] = Layer("Texture analysis", done.bounds, TYPE_COLOURS[types] * done.known[..., None])
    return extras
