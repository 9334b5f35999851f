"""The narrow shadows by which a garment is known: along seams, hems, collars and pockets, and inside its outline.

In a photo they are a few percent deep, which is plain to see on one colour and lost under a print. They are found as
lines, which noise and weave are not, and deepened. The line filter is the flow-based difference of Gaussians of Kang,
Lee and Chui, "Coherent Line Drawing" (2007).
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import (
    blur,
    bounded_shape,
    central_differences,
    dilate_mask,
    disc,
    distance_inside,
    inpaint_pull_push,
    pixel_grid,
    resize,
    smoothstep,
    weighted_blur,
)

# Lengths are in edge widths, and depths in log brightness.
LINE_BAND = (0.7, 2.0)  # the blurs whose difference shows a line
FLOW_SIGMA = 3.0  # over which a line's direction is read: more rounds a collar's point, less follows the weave
ALONG = (1.5, 4.0)  # steps of the two passes that average along a line
SIGNIFICANT = (1.6, 4.2)  # times the cloth's own grain: from no line to a sure one
GRAIN_SIGMA = 14.0  # over which that grain is measured, so that ribs and faint stripes do not count as seams
GRAIN_FLOOR = (0.03, 0.12)  # in 8-bit levels: added to each pixel's grain, and the least that cloth is taken to have
COHERENT = (0.3, 0.7)  # the structure tensor's coherence, from a blotch to a line
FAINTEST = 0.2  # the confidence down to which a line is followed
LENGTH = (0.03, 0.24)  # of the garment's size: from a fleck to a seam
RIDGE_SHARE = 0.3  # of a groove's deepening, for the lit lip beside a seam
PENUMBRA = (2.5, 0.7)  # the width and share of the soft shadow round a line, which still shows when reduced
DEEP = (0.01, 0.05)  # a line's contrast, from faint to one that shows under any print
SPARED = 0.6  # the share of a busy print's deepening that the latter does without
SOFTENED = (4.0, 0.4, 0.6)  # the width of a busy print's softer shade, the share of the line that it replaces, its gain
INKY, SPREAD = 0.3, 0.3  # the depth from which a thin crease looks drawn on a print, and the share that is spread
TURN = (0.012, 0.26)  # width, as a share of the garment's size, and depth of the shade where cloth turns out of sight
SIDE = (0.06, 0.2)  # and of the broader shade on the body's sides
VISIBLE_OUTLINE = (0.01, 0.05)  # sRGB difference across the selection's edge, from none to a silhouette
IN_SHADE = (0.5, 1.5)  # depth of the photo's own shade, from where the outline needs less to where it needs none
OUTLINE_PIXELS = 200 * 200


@dataclass(frozen=True)
class Lines:
    """Both are (H, W). The log `contrast` is negative in a groove and on an edge's dark side.

    `weight` is 1 on a long, clear line, and tapers to 0 where that fades into the cloth's grain.
    """

    contrast: Array
    weight: Array


def quantisation_step(colours: Image, mix: Array) -> Array:
    """Return (H, W) the change of log brightness that one 8-bit level makes, for linear RGB weighted by `mix`."""
    brightness = cv2.transform(colours, mix[None] / mix.sum()) + np.float32(0.003)
    return np.float32(2.3 / 255) * brightness ** np.float32(-1 / 2.4)


def find_lines(level: Array, plain: Mask, step: Array, unit: float) -> Lines:
    """Find the seams, edges and creases in log brightness (H, W).

    `plain` is 1 on bare cloth, `step` the quantisation step, and `unit` the width of a sharp edge in pixels.
    """
    fine = blur(level, LINE_BAND[0] * unit)
    lines = (fine - blur(level, LINE_BAND[1] * unit)) * plain
    dx, dy = central_differences(lines)
    xx, yy, xy = (blur(product, FLOW_SIGMA * unit) for product in (dx * dx, dy * dy, dx * dy))
    anisotropy, angle = cv2.cartToPolar(xx - yy, 2 * xy)
    across_x, across_y = cv2.polarToCart(np.full_like(angle, unit), angle / 2)
    along, here = cv2.merge([-across_y, across_x]), pixel_grid(level.shape)
    for distance in ALONG:
        # Past the frame there is no line: a repeated border would draw noise out into one.
        ahead, behind = (cv2.remap(lines, here + way * distance * along, None, cv2.INTER_LINEAR) for way in (1, -1))
        lines = (lines + ahead + behind) / 3
    size = np.abs(lines)
    # A geometric mean, which the lines themselves hardly raise.
    grain = np.exp(weighted_blur(np.log(size + GRAIN_FLOOR[0] * step), plain + np.float32(1e-4), GRAIN_SIGMA * unit))
    sure = smoothstep(blur(size, unit) / np.maximum(grain, GRAIN_FLOOR[1] * step), *SIGNIFICANT)
    sure *= smoothstep(anisotropy / (xx + yy + np.float32(1e-12)), *COHERENT)
    weight = blur(sure, unit) * _length_weight(sure > FAINTEST, float(plain.sum()) ** 0.5, unit) * plain
    return Lines(lines, weight)


def _length_weight(found: Mask, size: float, unit: float) -> Array:
    """Return 1 on the long lines of a bool mask, and 0 on dashes, which deepened would look like scratches."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(found.astype(np.uint8))
    weights = smoothstep(np.hypot(boxes[:, 2], boxes[:, 3]) / max(size, 1.0), *LENGTH)
    weights[0] = 0
    return blur(cv2.dilate(weights[labels], disc(2 * unit)), unit)


def seam_occlusion(lines: Lines, gain: float, depth: float, unit: float) -> Array:
    """Return the log shading (H, W) that deepens `lines`: faint ones `gain` times, and none by more than `depth`."""
    deepened = np.float32(depth) * np.tanh(np.float32(gain / depth) * lines.contrast) * lines.weight
    grooves = np.minimum(deepened, 0)
    return grooves + PENUMBRA[1] * blur(grooves, PENUMBRA[0] * unit) + RIDGE_SHARE * (deepened - grooves)


def soft_occlusion(lines: Lines, gain: float, depth: float, unit: float) -> Array:
    """Return more `seam_occlusion`, for a busy print. It is softer, and spares the creases that are deep already.

    Either kind of line, narrow and nearly black, would look drawn with a pen.
    """
    spared = 1 - SPARED * smoothstep(blur(np.abs(lines.contrast), 2 * unit), *DEEP)
    shade = seam_occlusion(Lines(lines.contrast, lines.weight * spared), gain, depth, unit)
    return (1 - SOFTENED[1]) * shade + SOFTENED[2] * blur(np.minimum(shade, 0), SOFTENED[0] * unit)


def widened_creases(level: Array, unit: float) -> Array:
    """Return the log shading (H, W) that, added to `level`, spreads the darkness of its deepest thin creases."""
    cores = np.minimum(level - blur(level, SOFTENED[0] * unit) + np.float32(INKY), 0)
    return SPREAD * (blur(cores, SOFTENED[0] * unit) - cores)


def outline_occlusion(photo: Image, solid: Mask, level: Array, unit: float) -> Array:
    """Return the log shading (H, W) that rounds a garment off inside its outline, where `level` does not already.

    `solid` is the selection as a bool mask on the grid of `level`. An edge of it that runs across unbroken cloth is
    no outline, and gets no shade.
    """
    shape = bounded_shape(solid.shape, OUTLINE_PIXELS)
    share = resize(solid, shape)
    inside, outside = dilate_mask(share > 0.5, -1), dilate_mask(share < 0.5, -1)
    if not (inside.any() and outside.any()):
        return np.zeros_like(level)
    stride = max(1, len(photo) // (2 * shape[0]))
    seen = resize(photo[::stride, ::stride], shape)
    colours = to_srgb(seen * seen[..., 3:])
    difference = np.abs(inpaint_pull_push(colours, inside) - inpaint_pull_push(colours, outside)).max(2)
    size = float(share.sum()) ** 0.5
    edge = (~inside & ~outside) + np.float32(1e-6)
    visible = smoothstep(weighted_blur(difference, edge, SIDE[0] * size), *VISIBLE_OUTLINE)
    small = resize(level, shape)
    shaded = weighted_blur(small, inside + np.float32(1e-6), SIDE[0] * size) - blur(small, 1.0)
    needed = visible * (1 - smoothstep(shaded, 0, 2 * TURN[1])) * (1 - smoothstep(-blur(small, 1.0), *IN_SHADE))
    depth = distance_inside(solid) / np.float32(solid.sum() ** 0.5)
    return -resize(needed, solid.shape) * sum(dark * np.exp(-depth / width) for width, dark in (TURN, SIDE))
