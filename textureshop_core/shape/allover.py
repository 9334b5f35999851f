"""Taking an all-over pattern out of a garment's shading.

Flat dyes are subtracted where they can be told apart. Whatever is left of the pattern is then filtered out.
Long folds that went with it, and seams that only the stripes showed, are put back.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import (
    blur,
    central_differences,
    inpaint_pull_push,
    resize,
    scaled_shape,
    weighted_blur,
    weighted_resize,
)
from ..imaging.threads import run_in_background
from .bands import remove_steps
from .breaks import find_breaks
from .long_folds import crossing_folds, dyed_folds
from .notches import notch_filter
from .palette import separate_dyes
from .pattern import Pattern
from .stripes import BROAD, as_complex, as_pairs, complex_blur, half_angle, unit_length

PRINT_REPEAT = 0.08  # of the garment's size: the repeat that is assumed for a print without lines
REPEATS_PER_TILE = 3  # more makes the notches narrower, but lines bend within a tile
TILE_MULTIPLE = 16  # pixels; keeps the FFT's length quick
TILE_RANGE = 32, 256  # pixels
CLEAR = 6  # the least `Separation.clarity`. Below it folds pass for dyes, or dyes for folds
DYED_TOLERANCE, BLENDED_TOLERANCE = 10.0, 2.0  # `notch_filter`'s, after the dyes are subtracted and without that
CHECK_SPILL = 0.3  # a check's power lies along its two axes, but the traces of its squares lie on the diagonals too
FINEST_BLENDED = 0.05  # of the repeat; finer detail that the filter lets through is the weave
RINGING = 0.004  # of the garment's size: the sigma of a blur that hides the filter's own ripple
SEAM_DEPTH = 0.2  # the log shade that is drawn where stripes break; more looks like piping
RESIDUE = 0.03  # the log contrast up to which fine detail in the result may be left from the pattern
PLAID_GRID = 80  # the garment's size, in pixels, on the grid where a plaid's broadest bands are looked for
PLAID_SIGMAS = 1.4 ** np.arange(8)  # in those pixels
SEPARABLE = 0.22  # the mixed derivative's power over the pure ones'. It is 0 for a plaid and a third for folds
PLAID_CONTRAST = 0.02  # the least scaled second derivative of root brightness
REPEAT_PER_SIGMA = np.sqrt(2) * np.pi  # where that derivative of a sine wave peaks


def remove_pattern(level: Array, colours: Image, cloth: Mask, pattern: Pattern) -> tuple[Array, Array, Array]:
    """Return (H, W) log brightness without the pattern, its lost folds, and the (3,) linear colour of the cloth.

    The folds are (H, W) log shading to add once the weave is removed, since a skirt's flutes are as even as a weave.

    Args:
        level: (H, W) the log brightness of `colours`.
        colours: (H, W, 3) linear light.
        cloth: (H, W) bool, the pixels that are surely the garment's.
        pattern: as found in those colours.
    """
    size = float(cloth.sum()) ** 0.5
    repeat = min((lines.repeat for lines in pattern.lines), default=PRINT_REPEAT * size)
    if len(pattern.lines) == 2:
        repeat = max(repeat, _plaid_repeat(level, cloth, pattern))
    side = int(np.clip(TILE_MULTIPLE * round(REPEATS_PER_TILE * repeat / TILE_MULTIPLE), *TILE_RANGE))
    seams, bands, folds = None, None, np.zeros_like(level)
    if len(pattern.lines) == 1:
        seams = run_in_background(find_breaks, level, cloth, pattern.lines[0])
        bands = remove_steps(level, cloth, pattern.lines[0]) if repeat > BROAD * size else None
    dyes = separate_dyes(level, colours, cloth, repeat / 2, bands=bands, scattered=not pattern.lines)
    if dyes.clarity >= CLEAR or not pattern.lines:
        spill = CHECK_SPILL * (len(pattern.lines) == 2)
        shading = notch_filter(dyes.shading, dyes.pattern, cloth, side, DYED_TOLERANCE, spill)
        if len(pattern.lines) != 1:  # the filter spares what crosses stripes, and their traces are as long as folds
            shading = blur(inpaint_pull_push(shading, cloth), RINGING * size)
            folds = dyed_folds(shading, dyes.shading, dyes.pattern, cloth)
    elif bands is not None:
        shading = notch_filter(bands.shading, level - bands.shading, cloth, side, DYED_TOLERANCE)
    else:
        level = dyes.without_tags
        shading = blur(notch_filter(level, level, cloth, side, BLENDED_TOLERANCE), FINEST_BLENDED * repeat)
        folds = crossing_folds(shading, level, cloth, pattern.lines)
    if seams is not None:
        shading -= np.float32(SEAM_DEPTH) * seams.result()
    return inpaint_pull_push(shading, cloth), folds, dyes.colour


def _plaid_repeat(level: Array, cloth: Mask, pattern: Pattern) -> float:
    """Return the repeat of a check's broadest bands, in pixels, or 0 if they are too fine to matter.

    Its lines may repeat within those bands. A plaid is a sum of bands that run two ways, so unlike folds it has next
    to no mixed second derivative along them.
    """
    shrink = min(1.0, PLAID_GRID / float(cloth.sum()) ** 0.5)
    root, cover = weighted_resize(np.exp(level / 2), cloth, scaled_shape(cloth.shape, shrink))
    inside = cover >= cover.max() / 2
    axes = np.sum([as_pairs(lines.orientation**2 * lines.confidence) for lines in pattern.lines], 0)
    orientation = half_angle(unit_length(complex_blur(as_complex(resize(axes, inside.shape)), PLAID_GRID / 20)))
    contrasts, separable = [], []
    for sigma in PLAID_SIGMAS:
        dx, dy = central_differences(weighted_blur(root / root[inside].mean(), inside + np.float32(1e-4), sigma))
        (xx, xy), yy = central_differences(dx), central_differences(dy)[1]
        saddle, bowl = ((xx - yy + 2j * xy) * orientation.conj())[inside] / 2, (xx + yy)[inside] / 2
        first, second = (bowl + saddle.real).std(), (bowl - saddle.real).std()
        contrasts.append(min(first, second) * sigma**2)
        separable.append(saddle.imag.var() < SEPARABLE * first * second)
    padded = np.pad(contrasts, 1)
    peaks = (padded[1:-1] >= np.maximum(padded[:-2], padded[2:]).clip(PLAID_CONTRAST)) & separable
    return float(REPEAT_PER_SIGMA * PLAID_SIGMAS[peaks].max(initial=0) / shrink)
