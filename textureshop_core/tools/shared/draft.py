"""The first picture of a tool that lays a fabric: the swatch lying flat, under the photo's own brightness.

It stands in for the result while the garment is analysed. So it uses no kernel and no model, and imports little.
"""

import cv2
import numpy as np

from ...imaging.arrays import Array, Box, Image, Mask
from ...imaging.colour import luminance
from ...imaging.layers import Layer
from ...imaging.resample import resize, scaled_shape, weighted_blur
from ...surface.placement import TextureTransform, automatic_scale, compose_affine
from ...toolkit.fields import Pair
from .fields import Placement

BLACK_LEVEL = 0.01  # added to the brightness, so that noise in black cloth does not pass for folds
FULLY_LIT = 0.8  # the quantile of brightness at which the fabric shows its own colour
SHADING_RANGE = 0.15, 1.15  # what lies beyond is more likely a print than a shadow or a highlight


def flat_fabric(
    photo: Image,
    mask: Mask | None,
    texture: Image,
    *,
    scale: float | None,
    angle: float,
    offset: Pair,
    shading: float,
    blur: float,
    placement: Placement = "fabric",
    reduction: float = 1.0,
) -> Layer | None:
    """Return the draft as a masked layer, or None if nothing is selected.

    Args:
        photo: (H, W, 4) linear RGBA.
        mask: (H, W) the selection.
        texture: linear RGBA.
        scale: the pattern's size, or None for the automatic one. This and the next three are the tool's options.
        angle: anticlockwise, in degrees.
        offset: in percent of the selection.
        shading: an exponent on the photo's brightness.
        blur: the sigma by which that is smoothed, as a share of the garment's size: more hides an old pattern.
        placement: whether the texture is a fabric, or artwork that is laid once or repeated.
        reduction: how many of the final picture's pixels one of the photo's spans.
    """
    coverage = (photo[..., 3] > 0) * (np.float32(1) if mask is None else mask.clip(0, 1))
    box = Box.around(coverage)
    if box.empty:
        return None
    coverage = coverage[box.slices]
    size = float(coverage.sum(dtype=np.float64) / coverage.max()) ** 0.5
    if scale is None:
        scale = automatic_scale(texture.shape, size * reduction) if placement == "fabric" else 1.0
    extent = np.array(box[2:]) / size
    x, y = np.array(offset) / 100 * extent
    to_flat = np.column_stack([np.eye(2) / size, 0.5 / size - extent / 2])
    matrix = compose_affine(TextureTransform(scale, angle, (x, y)).matrix(texture.shape), to_flat)
    pixels = _sample(texture, matrix, box, repeats=placement != "print")
    if placement == "fabric":
        pixels[..., 3] = 1
    pixels[..., :3] *= _shading(photo[box.slices], coverage, blur * size)[..., None] ** np.float32(shading)
    return Layer("Draft", box, pixels, coverage)


def _sample(texture: Image, matrix: Array, box: Box, *, repeats: bool) -> Image:
    """Read a texture through a (2, 3) matrix from the box's pixels to its own. It is reduced first, against moiré."""
    small = resize(texture, scaled_shape(texture.shape, min(1.0, 1 / float(np.hypot(*matrix[:, 0])))))
    factor = np.divide(small.shape[1::-1], texture.shape[1::-1])
    return cv2.warpAffine(
        small,
        compose_affine(np.column_stack([np.diag(factor), (factor - 1) / 2]), matrix),
        box[2:],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_WRAP if repeats else cv2.BORDER_CONSTANT,
    )


def _shading(photo: Image, coverage: Mask, sigma: float) -> Array:
    brightness = weighted_blur(luminance(photo).clip(0) + np.float32(BLACK_LEVEL), coverage + np.float32(1e-6), sigma)
    levels = brightness[coverage >= coverage.max() / 2]
    rank = int(FULLY_LIT * (len(levels) - 1))
    return (brightness / np.partition(levels, rank)[rank]).clip(*SHADING_RANGE)
