"""The forms of a pale subject in full light, where the camera has left them next to no contrast.

Lengths are shares of the picture's size, the root of its area.
"""

from collections.abc import Callable

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import log_luminance
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, central_differences, distance_inside, smoothstep, weighted_blur
from .artwork import round_edges
from .engraving import dark_spots
from .normals import edge_differences

# Takes linear RGB (H, W, 3) and a bool mask of where to look, and returns the bool masks of the things there.
PartFinder = Callable[[Image, Mask], list[Mask]]

BLACK_LEVEL = 0.005  # in linear light: added before a logarithm
CONTRAST_SIGMA, WASHED_OUT = 0.02, (0.13, 0.07)  # the reach of local log contrast; from enough of it to too little
BRIGHT = 0.25, 0.45  # in linear light: from an even surface to one that the camera's tone curve has flattened
WASHED_SHARE = 0.12, 0.22  # the share of a subject that is so, from no treatment to all
EQUALISING, TONE_STEPS = 0.28, 32  # the share of the way to an even histogram: more brings up the stone's grain
WASHOUT_GAIN = 2.0  # the further share of contrast that forms in the washout get
TOP_TONES = 0.55, 0.8  # quantiles of brightness, from none of that to all
FORM_SIGMAS = 0.003, 0.06  # the band of those forms: finer is grain
PART_RIM, PART_SLOPE = 0.03, 0.8  # the width of a part's rounded edge, and its steepness beside a quarter circle's
CREASE_WIDTH, CREASE_DARKNESS = 0.006, 2.4  # in log brightness, of the line round a part
CONTACT_WIDTH, CONTACT_DARKNESS = 0.02, 1.0  # and of the soft shadow beyond that


def find_washout(colours: Image, core: Mask) -> tuple[Mask, float]:
    """Find where linear RGB (H, W, 3) is bright and washed out, within a bool mask.

    Returns:
        (H, W) from 0 to 1; and from 0 to 1, how far there is enough of that to matter.
    """
    level, sigma, weight = _log_brightness(colours), CONTRAST_SIGMA * core.size**0.5, core + np.float32(1e-4)
    broad = weighted_blur(level, weight, sigma)
    contrast = np.sqrt(weighted_blur((level - broad) ** 2, weight, sigma))
    washout = core * smoothstep(contrast, *WASHED_OUT) * smoothstep(np.exp(broad), *BRIGHT)
    return washout, float(smoothstep(washout[core].mean(), *WASHED_SHARE))


def expand_highlights(colours: Image, core: Mask, washout: Mask, amount: float) -> Image:
    """Give linear RGB (H, W, 3) back the contrast that its `washout` (H, W) has lost, by an `amount` up to 1.

    The histogram within the bool mask `core` is partly equalised, and then the gradients in the washout are raised.
    """
    size, level = core.size**0.5, _log_brightness(colours)
    pits = washout * dark_spots(level)  # which would be deepened with the forms
    level += pits
    tones = np.quantile(level[core], np.linspace(0, 1, TONE_STEPS + 1))
    change = (EQUALISING * (np.interp(level, tones, np.linspace(tones[1], tones[-2], len(tones))) - level)).astype("f4")
    finest, broadest = (sigma * size for sigma in FORM_SIGMAS)
    # The tone curve is flattest at its top.
    gain = WASHOUT_GAIN * washout * smoothstep(blur(level, CONTRAST_SIGMA * size), *np.quantile(level[core], TOP_TONES))
    extra = np.dstack(central_differences(blur(level + change, finest))) * gain[..., None].astype(np.float32)
    solver = PoissonSolver(*edges_within(np.ones_like(core)), broadest**-2)
    change += pits + solver.solve(*edge_differences(extra), tolerance=1e-2)
    return colours * np.exp(np.float32(amount) * change)[..., None]


def model_parts(parts: list[Mask], solid: Mask) -> tuple[Array, Array]:
    """Round the edges of a subject's `parts`, such as a hand before a chin, and part them from it by a crease.

    Args:
        parts: (H, W) bool each. They may touch.
        solid: (H, W) bool, the subject, whose own outline is left alone.

    Returns:
        Slopes (H, W, 2), and the darkness of the creases (H, W) as log brightness.
    """
    size = solid.size**0.5
    height, darkness = np.zeros(solid.shape, np.float32), np.zeros(solid.shape, np.float32)
    for part in parts:
        height = np.maximum(height, round_edges(part, PART_RIM * size))
        beyond = distance_inside(~part)
        crease = CREASE_DARKNESS * np.exp(-(((beyond + distance_inside(part) - 0.5) / (CREASE_WIDTH * size)) ** 2))
        darkness = np.maximum(darkness, crease + CONTACT_DARKNESS * ~part * np.exp(-beyond / (CONTACT_WIDTH * size)))
    within = smoothstep(distance_inside(solid), PART_RIM * size / 2, 3 * PART_RIM * size / 2)
    slope = np.dstack(central_differences(blur(height, 1.0))) * (np.float32(PART_SLOPE) * within)[..., None]
    return slope, -blur(darkness, 1.0) * within


def _log_brightness(colours: Image) -> Array:
    return blur(log_luminance(colours, BLACK_LEVEL), 1.0)
