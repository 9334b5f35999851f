"""What the tools that make a picture of their own share."""

from collections.abc import Callable

import numpy as np

from ...errors import TextureshopError
from ...imaging import layers
from ...imaging.arrays import Box, Image
from ...imaging.colour import as_rgba
from ...imaging.files import MAX_PIXELS
from ...imaging.layers import DeferredLayer, Layer, assemble_layer
from ...imaging.threads import parallel_map
from ...progress import Progress, no_progress
from ...toolkit.job import Context

STRIP_PIXELS = 1 << 18


def checked_size(size: tuple[int, ...]) -> tuple[int, int]:
    """Return a width and height as a shape, unless it is too large."""
    width, height = size
    if width * height > MAX_PIXELS:
        raise TextureshopError(f"The size {width} x {height} is over the limit of {MAX_PIXELS // 10**6} MP. Reduce it.")
    return height, width


def visible_part(window: Box | None, shape: tuple[int, ...]) -> Box:
    """Return a preview's window on a canvas. One that was meant for a canvas of another size may miss it."""
    whole = Box(0, 0, shape[1], shape[0])
    return whole if window is None or window.within(whole).empty else window.within(whole)


def draw_in_strips(drawing: Callable[[Box], Image], box: Box, progress: Progress = no_progress) -> Image:
    """Return a box as RGBA, from a function that draws any part of it in RGB or RGBA."""
    pixels = np.empty((box.height, box.width, 4), np.float32)

    def draw(strip: Box) -> None:
        part = drawing(strip)
        pixels[strip.moved(-box.x, -box.y).slices] = part if part.shape[2] == 4 else as_rgba(part)

    parallel_map(draw, box.strips(STRIP_PIXELS), lambda done: progress(done, "Drawing"))
    return pixels


def layer_in_strips(
    draw: Callable[[Box], Layer],
    box: Box,
    context: Context,
    progress: Progress = no_progress,
    strip_pixels: int = layers.STRIP_PIXELS,
) -> Layer:
    """Return the layer over `box`, from a function that draws any strip of it: a `DeferredLayer` if that will do."""
    return (DeferredLayer.of if context.defers else assemble_layer)(draw, box, progress, strip_pixels)


def check_frames(count: int, shape: tuple[int, int]) -> None:
    if count * shape[0] * shape[1] > MAX_PIXELS:
        raise TextureshopError(
            f"{count} frames of {shape[1]} x {shape[0]} are over the limit of "
            f"{MAX_PIXELS // 10**6} MP in all. Ask for fewer frames, or a smaller size."
        )
