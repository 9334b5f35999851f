"""Bending a patch slightly, so that its stripes meet those round a hole without a step."""

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import blur, central_differences, inpaint_pull_push, interpolate_at, weighted_blur
from .distances import dot_colours

STEPS = 3
NOISE_SIGMA, TONE_SIGMA, WINDOW_SIGMA = 0.8, 6.5, 2.5  # in cells: what is too fine and too broad to match, and where
DAMPING, MIN_GRADIENT = 0.15, 0.01  # of a window's gradient energy, and in sRGB per cell: less lets noise move a patch
MAX_FLOW = 2.5  # in cells


def align_patch(source: Image, places: Array, target: Image, weight: Array) -> Array:
    """Find the flow that best matches a patch to its surroundings, by Lucas and Kanade's method.

    Args:
        source: sRGB (H, W, 3).
        places: (h, w, 2), the positions x, y in it that the patch shows.
        target: sRGB (h, w, 3), what the patch should show.
        weight: (h, w), how much each cell of that counts. It is 0 in the hole, where the flow is interpolated.

    Returns:
        The offsets (h, w, 2) to add to `places`.
    """
    flow, weight = np.zeros_like(places), (weight**2).astype(np.float32)
    for step_number in range(1, STEPS + 1) if weight.any() else ():
        patch = interpolate_at(source, places + flow)
        error = weighted_blur(target - patch, weight, NOISE_SIGMA)
        error -= weighted_blur(error, weight, TONE_SIGMA)
        dx, dy = central_differences(blur(patch, NOISE_SIGMA))
        products = np.dstack([dot_colours(a, b) for a, b in ((dx, dx), (dx, dy), (dy, dy), (dx, error), (dy, error))])
        xx, xy, yy, along_x, along_y = np.moveaxis(weighted_blur(products, weight, WINDOW_SIGMA), 2, 0)
        damping = DAMPING * (xx + yy) + MIN_GRADIENT**2
        xx, yy = xx + damping, yy + damping
        step = np.dstack([yy * along_x - xy * along_y, xx * along_y - xy * along_x]) / (xx * yy - xy**2)[..., None]
        flow = (flow + step).clip(-MAX_FLOW, MAX_FLOW)
        flow = blur(inpaint_pull_push(flow, weight > 0) if step_number == STEPS else flow, NOISE_SIGMA)
    return flow
