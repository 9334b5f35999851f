"""Separates a garment's shading from an all-over pattern.

The shading network sees about a hundred pixels round each one. So it is run at several sizes: the smallest tells a
broad plaid from broad folds, and the largest finds the narrow creases. Each gives the detail at which it is best.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask, median
from ..imaging.resample import (
    blur,
    distance_inside,
    inpaint_pull_push,
    smoothstep,
    weighted_blur,
)
from ..imaging.threads import parallel_map, run_in_background
from .inpainting import inpaint_along_folds
from .pattern import Pattern
from .pattern_residue import remove_residue
from .shading_network import PATTERNED, build_shading_input, predict_shading
from .stripe_breaks import find_stripe_breaks

BROAD_ZOOM, DETAIL_ZOOMS = 0.4, (1.0, 1.5)  # of the picture, at which the network is run
CROSSOVERS = 5.0, 2.0  # the sigmas, in pixels, above which each zoom gives the shading in place of the next
MAX_ZOOMED_SIZE = 520  # the garment's size, in pixels: a larger one shows its creases without the last zoom
CREASE = 0.03  # log shade by which a larger zoom may be darker than a smaller, before that counts as a crease
CREASE_ROUNDS = 2
SEAM_DEPTH = 0.15  # the log shade that is drawn where stripes break; more looks like piping
MOTTLE = 0.004, 0.001, 0.0007  # the log contrast that the network leaves of a print, of stripes and of a check
# The standard deviation of the log albedo from which a print's outlines pass for creases, and its mottle.
BOLD_PRINT, BOLD_PRINT_MOTTLE = 0.5, 0.012
RESIDUE = 0.03  # the log contrast up to which fine detail in the result may be left from the pattern

# The ground of a sparse print. Contrasts are of log albedo, and of the network's chroma.
GROUND_SHARE = 0.4, 0.55  # of the cloth, from too little to read the shading on to plenty
GROUND_RANGE, GROUND_TINT = (-0.4, 0.25), 0.15  # how much darker or lighter it may be, and how far off in colour
GROUND_NOISE = 0.025, 0.015  # its fine contrast, from hiding creases to showing them
NOISE_SIGMA = 1.5  # in pixels: the blur against which that contrast is measured
MOTIF_EDGE = 4.0  # pixels round a motif in which its ink still shows
MOTIF_WIDTH = 0.03  # of the garment's size


def remove_pattern(log_intensity: Array, colours: Image, cloth: Mask, pattern: Pattern) -> Array:
    """Separate the shading from an all-over pattern.

    Args:
        log_intensity: (H, W) that of `colours`.
        colours: (H, W, 3) linear RGB.
        cloth: (H, W) bool.
        pattern: as found in those colours.

    Returns:
        (H, W) log shading, up to a constant, continued past the cloth.
    """
    size = float(cloth.sum()) ** 0.5
    is_striped = len(pattern.lines) == 1
    seams = run_in_background(find_stripe_breaks, log_intensity, cloth, pattern.lines[0]) if is_striped else None
    shading = predict_shading(colours, cloth, BROAD_ZOOM, PATTERNED)
    is_bold_print = not pattern.lines and (log_intensity - shading)[cloth].std() > BOLD_PRINT
    zooms = DETAIL_ZOOMS[:1] if is_bold_print or DETAIL_ZOOMS[-1] * size > MAX_ZOOMED_SIZE else DETAIL_ZOOMS
    mottle = BOLD_PRINT_MOTTLE if is_bold_print else MOTTLE[len(pattern.lines)]
    finer = parallel_map(lambda zoom: predict_shading(colours, cloth, zoom, PATTERNED), zooms)
    for detailed, sigma in zip(finer, CROSSOVERS, strict=False):
        shading = _with_detail(shading, detailed, sigma)
    if not pattern.lines:
        shading = _read_on_ground(shading, colours, cloth)
    shading = remove_residue(shading, cloth, pattern.lines, mottle)
    if seams is not None:
        shading -= np.float32(SEAM_DEPTH) * seams.result()
    return inpaint_pull_push(shading, cloth)


def _with_detail(broad: Array, detailed: Array, sigma: float) -> Array:
    """Return `detailed`, moved to agree with `broad` above `sigma`. Its creases are spared, or they would get halos."""
    gap = broad - detailed
    correction = blur(gap, sigma)
    for _ in range(CREASE_ROUNDS):
        correction = blur(np.minimum(gap, correction + np.float32(CREASE)), sigma)
    return detailed + correction


def _read_on_ground(shading: Array, colours: Image, cloth: Mask) -> Array:
    """Between the motifs of a sparse print, take the photo's own brightness, which shows fainter seams."""
    x = build_shading_input(colours, cloth)
    albedo, chroma = x[..., 0] - shading, x[..., 2:4]
    albedo -= median(albedo[cloth])
    tint = np.linalg.norm(chroma - np.median(chroma[cloth][::3], 0), axis=2)
    motifs = cloth & ((albedo < GROUND_RANGE[0]) | (albedo > GROUND_RANGE[1]) | (tint > GROUND_TINT))
    distance = distance_inside(~motifs)
    ground = cloth & (distance > MOTIF_EDGE)
    trust = float(smoothstep(np.array(ground.sum() / cloth.sum()), *GROUND_SHARE))
    if trust:
        trust *= float(smoothstep(np.array(median(np.abs(albedo - blur(albedo, NOISE_SIGMA))[ground])), *GROUND_NOISE))
    if not trust:
        return shading
    width = MOTIF_WIDTH * float(cloth.sum()) ** 0.5
    brightness = shading + albedo
    brightness -= _motif_halos(brightness, ground, distance, width)
    on_ground = inpaint_along_folds(brightness, ground.astype(np.float32), cloth, width)
    return shading + np.float32(trust) * (on_ground - shading)


def _motif_halos(brightness: Array, ground: Mask, distance: Array, width: float) -> Array:
    """Return the (H, W) log brightness that the ground usually has at each `distance` from a motif, up to `width`."""
    detail = (brightness - weighted_blur(brightness, ground + np.float32(1e-4), width))[ground]
    rings = np.minimum(distance[ground], width).round()
    radii = np.unique(rings)
    return np.interp(distance, radii, [median(detail[rings == radius]) for radius in radii]).astype(np.float32)
