"""Removes the albedo of an all-over pattern from a garment's log intensity.

A palette of flat albedos is subtracted where they can be told apart. The rest of the pattern is then filtered out.
Long folds that went with it, and seams that only the stripes showed, are put back, and its residue is cleaned away.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import (
    blur,
    central_differences,
    inpaint_pull_push,
    resize,
    scaled_shape,
    smoothstep,
    weighted_blur,
    weighted_resize,
)
from ..imaging.threads import parallel_map, run_in_background
from .creases import find_crossing_creases, find_print_creases
from .line_field import BROAD, as_complex, as_pairs, complex_blur, half_angle, unit_length
from .long_folds import recover_crossing_folds, recover_palette_folds
from .notch_filter import notch_filter
from .palette import separate_palette
from .pattern import FINE, Pattern
from .pattern_residue import remove_residue
from .retinex import remove_stripe_edges
from .stripe_breaks import find_stripe_breaks

PRINT_REPEAT = 0.08  # of the garment's size: the repeat that is assumed for a print without lines
REPEATS_PER_TILE = 3  # more makes the notches narrower, but lines bend within a tile
TILE_MULTIPLE = 16  # pixels; keeps the FFT's length quick
TILE_RANGE = 32, 256  # pixels
MIN_CLARITY = 6  # the least `Separation.clarity`. Below it folds pass for dyes, or dyes for folds
MIN_FINE_CLARITY = 9  # and for a fine check, nearly all of whose pixels mix two dyes, so that errors show as mottle
CLEAR_PRINT = 8, 16  # the clarity from which a print's residue is its own outlines, to where it is creases
PALETTE_TOLERANCE, BLENDED_TOLERANCE = 10.0, 2.0  # `notch_filter`'s, after the dyes are subtracted and without that
CHECK_SPILL = 0.3  # a check's power lies along its two axes, but the traces of its squares lie on the diagonals too
FINEST_BLENDED = 0.05  # of the repeat; finer detail that the filter lets through is the weave
RIPPLE_SIGMA = 0.004  # of the garment's size: the sigma of a blur that hides the filter's own ripple
SEAM_DEPTH = 0.2  # the log shade that is drawn where stripes break; more looks like piping
RESIDUE = 0.03  # the log contrast up to which fine detail in the result may be left from the pattern
PLAID_GRID = 80  # the garment's size, in pixels, on the grid where a plaid's broadest bands are looked for
PLAID_SIGMAS = 1.4 ** np.arange(8)  # in those pixels
MAX_MIXED_POWER = 0.22  # the mixed derivative's power over the pure ones'. It is 0 for a plaid and a third for folds
PLAID_CONTRAST = 0.02  # the least scaled second derivative of root brightness
REPEAT_PER_SIGMA = np.sqrt(2) * np.pi  # where that derivative of a sine wave peaks
PLAID_AXIS_SIGMA = PLAID_GRID / 20  # over which the directions of a plaid's bands are smoothed


def remove_pattern(log_intensity: Array, colours: Image, cloth: Mask, pattern: Pattern) -> tuple[Array, Array, Array]:
    """Separate the shading from an all-over pattern.

    Args:
        log_intensity: (H, W) that of `colours`.
        colours: (H, W, 3) linear RGB.
        cloth: (H, W) bool.
        pattern: as found in those colours.

    Returns:
        (H, W) log shading; the (H, W) log shading of the folds that went with the pattern; and the cloth's (3,) linear
        RGB. The folds are to be added after the weave is removed, since a skirt's flutes are as even as a weave.
    """
    size = float(cloth.sum()) ** 0.5
    repeat = min((lines.repeat for lines in pattern.lines), default=PRINT_REPEAT * size)
    if len(pattern.lines) == 2:
        repeat = max(repeat, _measure_plaid_repeat(log_intensity, cloth, pattern))
    side = int(np.clip(TILE_MULTIPLE * round(REPEATS_PER_TILE * repeat / TILE_MULTIPLE), *TILE_RANGE))
    seams, retinex, folds = None, None, np.zeros_like(log_intensity)
    if len(pattern.lines) == 1:
        seams = run_in_background(find_stripe_breaks, log_intensity, cloth, pattern.lines[0])
        retinex = remove_stripe_edges(log_intensity, cloth, pattern.lines[0]) if repeat > BROAD * size else None
    palette = separate_palette(log_intensity, colours, cloth, repeat / 2, retinex=retinex, scattered=not pattern.lines)
    is_check = len(pattern.lines) == 2
    bands = pattern.lines if is_check and repeat > BROAD * size else ()
    if palette.clarity >= (MIN_FINE_CLARITY if is_check and repeat < FINE else MIN_CLARITY) or not pattern.lines:
        spill = CHECK_SPILL * is_check
        shading = notch_filter(palette.shading, palette.pattern, cloth, side, PALETTE_TOLERANCE, spill)
        if len(pattern.lines) != 1:  # the filter spares what crosses stripes, and their traces are as long as folds
            shading = blur(inpaint_pull_push(shading, cloth), RIPPLE_SIGMA * size)
            folds = recover_palette_folds(shading, palette.shading, palette.pattern, cloth, bands)
    elif retinex is not None:
        shading = notch_filter(retinex.shading, log_intensity - retinex.shading, cloth, side, PALETTE_TOLERANCE)
    else:
        log_intensity = palette.without_labels
        shading = notch_filter(log_intensity, log_intensity, cloth, side, BLENDED_TOLERANCE)
        shading = blur(shading, FINEST_BLENDED * repeat)
        folds = recover_crossing_folds(shading, log_intensity, cloth, pattern.lines)
    if bands and palette.clarity >= MIN_CLARITY:  # lines too fine for the palette leave only scraps of themselves
        folds = folds + find_crossing_creases(log_intensity, cloth, bands)
    elif not pattern.lines and (clear := float(smoothstep(np.array(palette.clarity), *CLEAR_PRINT))):
        folds = folds + clear * find_print_creases(palette.shading, cloth)
    shading = inpaint_pull_push(shading, cloth)
    layers = (shading, shading + folds) if folds.any() else (shading,)
    cleaned = parallel_map(lambda layer: remove_residue(layer, cloth, pattern.lines), layers)
    shading, folds = cleaned[0], cleaned[-1] - cleaned[0]
    if seams is not None:
        shading -= np.float32(SEAM_DEPTH) * seams.result()
    return inpaint_pull_push(shading, cloth), folds, palette.colour


def _measure_plaid_repeat(log_intensity: Array, cloth: Mask, pattern: Pattern) -> float:
    """Return the repeat of a check's broadest bands, in pixels, or 0 if they are too fine to matter.

    Its lines may repeat within those bands. A plaid is a sum of bands that run two ways, so unlike folds it has next
    to no mixed second derivative along them.
    """
    shrink = min(1.0, PLAID_GRID / float(cloth.sum()) ** 0.5)
    root_intensity, cover = weighted_resize(np.exp(log_intensity / 2), cloth, scaled_shape(cloth.shape, shrink))
    inside = cover >= cover.max() / 2
    axes = np.sum([as_pairs(lines.orientation**2 * lines.confidence) for lines in pattern.lines], 0)
    orientation = half_angle(unit_length(complex_blur(as_complex(resize(axes, inside.shape)), PLAID_AXIS_SIGMA)))
    contrasts, separable = [], []
    for sigma in PLAID_SIGMAS:
        dx, dy = central_differences(
            weighted_blur(root_intensity / root_intensity[inside].mean(), inside + np.float32(1e-4), sigma)
        )
        (xx, xy), yy = central_differences(dx), central_differences(dy)[1]
        saddle, bowl = ((xx - yy + 2j * xy) * orientation.conj())[inside] / 2, (xx + yy)[inside] / 2
        first, second = (bowl + saddle.real).std(), (bowl - saddle.real).std()
        contrasts.append(min(first, second) * sigma**2)
        separable.append(saddle.imag.var() < MAX_MIXED_POWER * first * second)
    padded = np.pad(contrasts, 1)
    peaks = (padded[1:-1] >= np.maximum(padded[:-2], padded[2:]).clip(PLAID_CONTRAST)) & separable
    return float(REPEAT_PER_SIGMA * PLAID_SIGMAS[peaks].max(initial=0) / shrink)
