"""What the tools that make a picture of their own share."""

from collections.abc import Callable

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Box, Image
from ..imaging.files import MAX_PIXELS
from ..progress import Progress, silent
from .job import Job

STRIP_PIXELS = 1 << 21


def checked_size(size: tuple[int, ...]) -> tuple[int, int]:
    """Return a width and height as a shape, unless it is too large."""
    width, height = size
    if width * height > MAX_PIXELS:
        raise TextureshopError(f"The size {width} x {height} is over the limit of {MAX_PIXELS // 10**6} MP. Reduce it.")
    return height, width


def shown_part(job: Job, shape: tuple[int, ...]) -> Box:
    """Return the job's window on a canvas. One that was meant for a canvas of another size may miss it."""
    whole = Box(0, 0, shape[1], shape[0])
    return whole if job.window is None or job.window.within(whole).empty else job.window.within(whole)


def drawn(drawing: Callable[[Box], Image], box: Box, progress: Progress = silent) -> Image:
    """Return a box as opaque RGBA, from a function that draws any part of it in RGB."""
    pixels, strips = np.ones((box.height, box.width, 4), np.float32), box.strips(STRIP_PIXELS)
    for done, strip in enumerate(strips):
        progress(done / len(strips), "Drawing")
        pixels[strip.moved(-box.x, -box.y).slices][..., :3] = drawing(strip)
    return pixels
