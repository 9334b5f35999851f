"""Make Swatch: Straighten, Clean Swatch and Synthesize Texture, joined to make a tile from a photo of cloth."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from threading import Event
from typing import NamedTuple

import numpy as np

from ...imaging.arrays import Box, Image, Mask
from ...imaging.compiled import preload_llvm
from ...imaging.layers import Layer
from ...imaging.threads import run_in_background
from ...progress import Progress, no_progress, sub_progress
from ...toolkit.job import Context, Result
from ...toolkit.stages import stage
from ..shared.canvas import checked_size, draw_in_strips, visible_part
from . import SwatchInputs, SwatchOptions
from .cloth import Cloth, crop_cloth
from .irregular import IrregularCloth, read_irregular
from .regular import Repeat, read_repeat


class Tile(NamedTuple):
    """A seamless tile's height and width, a function that draws any box of it, and what the user should know."""

    shape: tuple[int, int]
    drawing: Callable[[Box], Image]
    notes: tuple[str, ...]


def swatch(inputs: SwatchInputs, options: SwatchOptions, context: Context) -> Result:
    """Make a flat, clean, seamless tile from the selected cloth."""
    shape = options.size and checked_size(options.size)
    tile = plan_tile(inputs.photo, inputs.mask, shape, options.seed, progress=context.between(0, 0.9))
    box = visible_part(context.window, tile.shape)
    layer = Layer("Swatch", box, draw_in_strips(tile.drawing, box, context.between(0.9, 1)))
    return Result(layer, canvas=tile.shape, notes=tile.notes)


@stage
def plan_tile(
    photo: Image, mask: Mask | None, shape: tuple[int, int] | None, seed: int, *, progress: Progress = no_progress
) -> Tile:
    """Plan the tile of a linear RGBA photo. Without a `shape`, it gets the size that suits the fabric."""
    # 1. Leave out the table, the backdrop and hands.
    progress(0.0, "Finding the cloth")
    run_in_background(preload_llvm)
    cloth = crop_cloth(photo, mask)

    # 2. Find the repeat, flat and evenly lit. Failing that, flatten the light, and find what is foreign.
    fabric = _read_fabric(cloth, progress=sub_progress(progress, 0.05, 0.8))

    # 3. Draw whole repeats, or grow the clean cloth into a tile.
    size = fabric.natural_size(cloth.side) if shape is None else np.array(shape[::-1])
    drawing = fabric.drawing(size, seed, sub_progress(progress, 0.8, 1))
    return Tile((int(size[1]), int(size[0])), drawing, cloth.notes + fabric.notes)


@stage
def _read_fabric(cloth: Cloth, *, progress: Progress) -> Repeat | IrregularCloth:
    """Look for a repeat. That is slowest where there is none, so such cloth is cleaned on another core meanwhile."""
    if cloth.seems_regular or cloth.one_colour:
        repeat = read_repeat(cloth, sub_progress(progress, 0, 0.7))
        return repeat or read_irregular(cloth, sub_progress(progress, 0.7, 1))
    unwanted = Event()

    def stop_if_unwanted(done: float, step: str) -> None:
        if unwanted.is_set():
            raise CancelledError

    irregular = run_in_background(read_irregular, cloth, stop_if_unwanted)
    try:
        return read_repeat(cloth, progress) or irregular.result()
    finally:
        unwanted.set()
