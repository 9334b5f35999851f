"""Ambient occlusion: the narrow shadows along seams, hems, collars and pockets, and inside its outline.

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

# Lengths are in edge widths, and depths in log intensity.
LINE_BAND = (0.7, 2.0)  # the blurs whose difference shows a line
FLOW_SIGMA = 3.0  # over which a line's direction is read: more rounds a collar's point, less follows the weave
ALONG = (1.5, 4.0)  # steps of the two passes that average along a line
SIGNIFICANT = (1.6, 4.2)  # times the cloth's own grain: from no line to a sure one
GRAIN_SIGMA = 14.0  # over which that grain is measured, so that ribs and faint stripes do not count as seams
GRAIN_FLOOR = (0.03, 0.12)  # in 8-bit levels: added to each pixel's grain, and the least that cloth is taken to have
COHERENT = (0.3, 0.7)  # the structure tensor's coherence, from a blotch to a line
MIN_CONFIDENCE = 0.2  # the confidence down to which a line is followed
LENGTH = (0.03, 0.24)  # of the garment's size: from a fleck to a seam
RIDGE_SHARE = 0.3  # of a groove's deepening, for the lit lip beside a seam
PENUMBRA = (2.5, 0.7)  # the width and share of the soft shadow round a line, which still shows when reduced
DEEP = (0.01, 0.05)  # a line's contrast, from faint to one that shows under any print
SPARED = 0.6  # the share of a busy print's deepening that the latter does without
SOFTENED = (4.0, 0.4, 0.6)  # the width of a busy print's softer shade, the share of the line that it replaces, its gain
DEEP_CREASE, SPREAD = 0.3, 0.3  # the depth from which a thin crease looks drawn, and the share that is spread
SILHOUETTE = (0.012, 0.26)  # the width, in garment sizes, and depth of the shade where cloth turns out of sight
SIDE = (0.06, 0.2)  # and of the broader shade on the body's sides
VISIBLE_OUTLINE = (0.01, 0.05)  # sRGB difference across the selection's edge, from none to a silhouette
IN_SHADE = (0.5, 1.5)  # depth of the photo's own shade, from where the outline needs less to where it needs none
OUTLINE_PIXELS = 200 * 200  # the grid on which the outline is compared with the backdrop
BLACK = 0.003  # linear light below which sRGB is linear, so that its steps stop shrinking
SRGB_GAMMA, SRGB_SLOPE = 2.4, 2.3  # the exponent of sRGB's curve, and about its slope at white


@dataclass(frozen=True)
class LineResponse:
    """Both are (H, W). The log `contrast` is negative in a groove and on an edge's dark side.

    `weight` is 1 on a long, clear line, and tapers to 0 where that fades into the cloth's grain.
    """

    contrast: Array
    weight: Array


def quantisation_step(colours: Image, channel_weights: Array) -> Array:
    """Return the (H, W) change of log intensity that one 8-bit level makes, for (H, W, 3) linear RGB."""
    brightness = cv2.transform(colours, channel_weights[None] / channel_weights.sum()) + np.float32(BLACK)
    return np.float32(SRGB_SLOPE / 255) * brightness ** np.float32(-1 / SRGB_GAMMA)


def find_lines(log_shading: Array, plain: Mask, step: Array, edge_width: float) -> LineResponse:
    """Find seams, edges and creases with a flow-based difference of Gaussians.

    Args:
        log_shading: (H, W).
        plain: (H, W) from 0 to 1; 1 on bare cloth.
        step: (H, W) the `quantisation_step`, which bounds how faint a line can be.
        edge_width: in pixels.

    Returns:
        The filter's response, and its confidence.
    """
    fine = blur(log_shading, LINE_BAND[0] * edge_width)
    lines = (fine - blur(log_shading, LINE_BAND[1] * edge_width)) * plain
    dx, dy = central_differences(lines)
    xx, yy, xy = (blur(product, FLOW_SIGMA * edge_width) for product in (dx * dx, dy * dy, dx * dy))
    anisotropy, angle = cv2.cartToPolar(xx - yy, 2 * xy)
    across_x, across_y = cv2.polarToCart(np.full_like(angle, edge_width), angle / 2)
    along, here = cv2.merge([-across_y, across_x]), pixel_grid(log_shading.shape)
    for distance in ALONG:
        # Past the frame there is no line: a repeated border would draw noise out into one.
        ahead, behind = (cv2.remap(lines, here + way * distance * along, None, cv2.INTER_LINEAR) for way in (1, -1))
        lines = (lines + ahead + behind) / 3
    size = np.abs(lines)
    # A geometric mean, which the lines themselves hardly raise.
    grain = np.exp(
        weighted_blur(np.log(size + GRAIN_FLOOR[0] * step), plain + np.float32(1e-4), GRAIN_SIGMA * edge_width)
    )
    confidence = smoothstep(blur(size, edge_width) / np.maximum(grain, GRAIN_FLOOR[1] * step), *SIGNIFICANT)
    confidence *= smoothstep(anisotropy / (xx + yy + np.float32(1e-12)), *COHERENT)
    weight = (
        blur(confidence, edge_width)
        * _length_weight(confidence > MIN_CONFIDENCE, float(plain.sum()) ** 0.5, edge_width)
        * plain
    )
    return LineResponse(lines, weight)


def _length_weight(found: Mask, size: float, edge_width: float) -> Array:
    """Return 1 on the long lines of a bool mask, and 0 on dashes, which deepened would look like scratches."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(found.astype(np.uint8))
    weights = smoothstep(np.hypot(boxes[:, 2], boxes[:, 3]) / max(size, 1.0), *LENGTH)
    weights[0] = 0
    return blur(cv2.dilate(weights[labels], disc(2 * edge_width)), edge_width)


def seam_occlusion(lines: LineResponse, gain: float, depth: float, edge_width: float) -> Array:
    """Return the log shading (H, W) that deepens `lines`: faint ones `gain` times, and none by more than `depth`."""
    deepened = np.float32(depth) * np.tanh(np.float32(gain / depth) * lines.contrast) * lines.weight
    grooves = np.minimum(deepened, 0)
    return grooves + PENUMBRA[1] * blur(grooves, PENUMBRA[0] * edge_width) + RIDGE_SHARE * (deepened - grooves)


def soft_occlusion(lines: LineResponse, gain: float, depth: float, edge_width: float) -> Array:
    """Return more `seam_occlusion`, for a busy print. It is softer, and spares the creases that are deep already.

    Either kind of line, narrow and nearly black, would look drawn with a pen.
    """
    kept = 1 - SPARED * smoothstep(blur(np.abs(lines.contrast), 2 * edge_width), *DEEP)
    shade = seam_occlusion(LineResponse(lines.contrast, lines.weight * kept), gain, depth, edge_width)
    return (1 - SOFTENED[1]) * shade + SOFTENED[2] * blur(np.minimum(shade, 0), SOFTENED[0] * edge_width)


def widen_creases(log_shading: Array, edge_width: float) -> Array:
    """Return the (H, W) log shading to add that spreads the darkness of the deepest thin creases."""
    cores = np.minimum(log_shading - blur(log_shading, SOFTENED[0] * edge_width) + np.float32(DEEP_CREASE), 0)
    return SPREAD * (blur(cores, SOFTENED[0] * edge_width) - cores)


def outline_occlusion(photo: Image, solid: Mask, log_shading: Array) -> Array:
    """Darken a garment toward its silhouette, where the photo's own shading does not.

    An edge of the selection that runs across unbroken cloth is no silhouette, and gets no shade.

    Args:
        photo: linear RGBA of any size, with the same frame.
        solid: (H, W) bool, the selection.
        log_shading: (H, W), 0 where fully lit.

    Returns:
        (H, W) log shading to add, 0 or less.
    """
    shape = bounded_shape(solid.shape, OUTLINE_PIXELS)
    share = resize(solid, shape)
    inside, outside = dilate_mask(share > 0.5, -1), dilate_mask(share < 0.5, -1)
    if not (inside.any() and outside.any()):
        return np.zeros_like(log_shading)
    stride = max(1, len(photo) // (2 * shape[0]))
    small_photo = resize(photo[::stride, ::stride], shape)
    colours = to_srgb(small_photo * small_photo[..., 3:])
    difference = np.abs(inpaint_pull_push(colours, inside) - inpaint_pull_push(colours, outside)).max(2)
    size = float(share.sum()) ** 0.5
    edge = (~inside & ~outside) + np.float32(1e-6)
    visible = smoothstep(weighted_blur(difference, edge, SIDE[0] * size), *VISIBLE_OUTLINE)
    small = resize(log_shading, shape)
    shaded = weighted_blur(small, inside + np.float32(1e-6), SIDE[0] * size) - blur(small, 1.0)
    needed = visible * (1 - smoothstep(shaded, 0, 2 * SILHOUETTE[1])) * (1 - smoothstep(-blur(small, 1.0), *IN_SHADE))
    depth = distance_inside(solid) / np.float32(solid.sum() ** 0.5)
    return -resize(needed, solid.shape) * sum(dark * np.exp(-depth / width) for width, dark in (SILHOUETTE, SIDE))
