"""Resizing, filtering, hole filling and morphology, mostly as thin wrappers of OpenCV.

Arrays are (H, W) or (H, W, C), and lengths are in pixels. The weighted functions ignore pixels whose weight is 0.
"""

from collections.abc import Callable

import cv2
import numpy as np

from .arrays import Array, Box, Image, Mask
from .threads import parallel_map

MAX_DIRECT_SIGMA = 6.0  # wider blurs run on a reduced copy, which is quicker and slightly less exact
REDUCED_SIGMA = 3  # the blur's width on that copy; less makes the copy smaller, and its pixels begin to show
MAX_COPIED_PIXELS = 1 << 20  # a larger array is shrunk in strips, where it would otherwise have to be copied
STRIP_PIXELS = 1 << 17  # small enough to stay in the processor's cache


def resize(array: Array, shape: tuple[int, ...], *, smooth: bool = False) -> Array:
    """Resize to `shape` (rows, columns), pixel centres aligned: averaging down, bilinear (or bicubic) up."""
    is_packed = array.dtype == np.float32 and array[:1].flags.c_contiguous
    if not is_packed and _shrinks_in_strips(array, shape):
        return reduce_by_strips(lambda rows: array[rows], array.shape, shape)
    array = array.astype(np.float32, copy=False)
    if array.shape[:2] == shape[:2]:
        return array
    shrinking = shape[0] <= array.shape[0] and shape[1] <= array.shape[1]
    method = cv2.INTER_AREA if shrinking else cv2.INTER_CUBIC if smooth else cv2.INTER_LINEAR
    return cv2.resize(array, (shape[1], shape[0]), interpolation=method).reshape(*shape[:2], *array.shape[2:])


def _shrinks_in_strips(array: Array, shape: tuple[int, ...]) -> bool:
    height, width = array.shape[:2]
    return height * width > MAX_COPIED_PIXELS and shape[0] < height and shape[1] <= width


def reduce_by_strips(values: Callable[[slice], Array], full: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """Return the float32 area average at `shape` of a picture of shape `full`, whose `values` come by rows."""
    strips = Box(0, 0, full[1], full[0]).strips(STRIP_PIXELS)
    narrow = parallel_map(lambda box: resize(values(box.slices[0]), (box.height, shape[1])), strips)
    return resize(np.concatenate(narrow), shape)


def scaled_shape(shape: tuple[int, ...], factor: float) -> tuple[int, int]:
    return max(1, round(shape[0] * factor)), max(1, round(shape[1] * factor))


def bounded_shape(shape: tuple[int, ...], pixels: float) -> tuple[int, int]:
    """Return `shape`, reduced if need be to about this many pixels."""
    return scaled_shape(shape, min(1.0, (pixels / (shape[0] * shape[1])) ** 0.5))


def blur(array: Array, sigma: float) -> Array:
    """Return a float32 Gaussian blur, with the edges mirrored."""
    array = array.astype(np.float32, copy=False)
    if sigma > MAX_DIRECT_SIGMA:
        factor = REDUCED_SIGMA / sigma
        return resize(blur(resize(array, scaled_shape(array.shape, factor)), REDUCED_SIGMA), array.shape, smooth=False)
    return cv2.GaussianBlur(array, (0, 0), max(sigma, 1e-3), borderType=cv2.BORDER_REFLECT).reshape(array.shape)


def broadcast_weight(weight: Mask, array: Array) -> Array:
    """Reshape an (H, W) weight so that it broadcasts against `array`."""
    return weight.astype(np.float32, copy=False).reshape(weight.shape + (1,) * (array.ndim - 2))


def repeat_channels(weight: Array, like: Array) -> Array:
    """Return an (H, W) weight as float32 with the channels of an image. NumPy broadcasts over so few very slowly."""
    weight = weight.astype(np.float32, copy=False)
    return weight if like.ndim == 2 else cv2.merge([weight] * like.shape[2]).reshape(*weight.shape, -1)


def weighted_blur(array: Array, weight: Mask, sigma: float) -> Array:
    """Blur by normalised convolution: each pixel counts by its (H, W) `weight`."""
    weight = broadcast_weight(weight, array)
    return blur(array * weight, sigma) / np.maximum(blur(weight, sigma), 1e-12)


def weighted_resize(array: Array, weight: Mask, shape: tuple[int, ...]) -> tuple[Array, Mask]:
    """Return the weighted average at another size, and the weight at that size."""
    if _shrinks_in_strips(array, shape):
        total = reduce_by_strips(lambda rows: _weighted(array[rows], weight[rows]), array.shape, shape)
    else:
        total = resize(_weighted(array, weight), shape)
    resized_weight = resize(weight, shape)
    return total / repeat_channels(np.maximum(resized_weight, 1e-12), total), resized_weight


def _weighted(array: Array, weight: Mask) -> Array:
    """Multiply a channel at a time, which is several times quicker than broadcasting over so short an axis."""
    product = np.empty(array.shape, np.float32)
    for channel in np.ndindex(array.shape[2:]):
        np.multiply(array[..., *channel], weight, out=product[..., *channel])
    return product


def resize_with_alpha(image: Image, shape: tuple[int, ...]) -> tuple[Image, Mask]:
    """Return the RGB and the alpha of RGBA at another size, without the colours that transparent pixels hide."""
    if image.shape[:2] == shape[:2] or image[..., 3].min() < 1:
        return weighted_resize(image[..., :3], image[..., 3], shape)
    small = resize(image, shape)
    return np.ascontiguousarray(small[..., :3]), np.ascontiguousarray(small[..., 3])


def inpaint_pull_push(array: Array, known: Mask) -> Array:
    """Inpaint smoothly by pull-push: average the known pixels down a pyramid, and fill the holes on the way back up.

    Args:
        array: (H, W) or (H, W, C) values, which must be finite even in the holes.
        known: (H, W) confidence, from 0 in a hole to 1 where the value is kept.

    Returns:
        A float32 array of the same shape.
    """
    if max(array.shape[:2]) == 1 or known.min() >= 1:
        return array.astype(np.float32, copy=False)
    coarse, coarse_weight = weighted_resize(array, known, ((array.shape[0] + 1) // 2, (array.shape[1] + 1) // 2))
    around = resize(inpaint_pull_push(coarse, np.minimum(2 * coarse_weight, 1)), array.shape)
    weight = repeat_channels(known, array)
    return array * weight + around * (1 - weight)


def distance_inside(mask: Mask) -> Array:
    """Return each pixel's distance to the nearest pixel outside a bool mask. The frame's edge is not outside."""
    if mask.all():
        return np.full(mask.shape, sum(mask.shape), np.float32)
    return cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)


def nearest_in_mask(mask: Mask) -> tuple[Array, Array]:
    """Return the row and column of each pixel's nearest pixel in a bool mask that is not empty."""
    outside = (~mask).astype(np.uint8)
    _, labels = cv2.distanceTransformWithLabels(outside, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)
    rows, columns = np.nonzero(mask)
    return rows[labels - 1], columns[labels - 1]


def dilate_mask(mask: Mask, radius: float) -> Mask:
    """Dilate a bool mask by a disc of this radius, or erode it if `radius` is negative."""
    return distance_inside(~mask) <= radius if radius >= 0 and mask.any() else mask & (distance_inside(mask) > -radius)


def smoothstep(values: Array, low: float | Array, high: float | Array) -> Array:
    """Return the smoothstep of the values: 0 at `low` and 1 at `high`. `low` may be the greater."""
    t = np.clip((values - low) / (high - low), 0, 1).astype(np.float32, copy=False)
    return t * t * (3 - 2 * t)


def central_differences(array: Array) -> tuple[Array, Array]:
    """Return the x and y derivatives per pixel, by central differences, with y downward."""
    array = array.astype(np.float32, copy=False)
    return (
        cv2.Sobel(array, -1, 1, 0, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE),
        cv2.Sobel(array, -1, 0, 1, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE),
    )


def upsample_box(array: Array, shape: tuple[int, ...], box: Box) -> Array:
    """Return `box` of the array enlarged bilinearly to `shape`. A pixel's value does not depend on the box."""
    if array.shape[:2] == shape[:2]:
        return array[box.slices]
    above, below, down = _neighbours(np.arange(box.y, box.y + box.height), len(array), shape[0], array.ndim)
    left, right, across = _neighbours(np.arange(box.x, box.x + box.width), array.shape[1], shape[1], array.ndim - 1)
    # The few rows are widened first, so that the work at full size is on whole rows, which is quick.
    first = above.min(initial=len(array))
    rows = array[first : below.max(initial=0) + 1]
    rows = _interpolate(rows.take(left, 1), rows.take(right, 1), across)
    return _interpolate(rows.take(above - first, 0), rows.take(below - first, 0), down)


def upsample_at(array: Array, shape: tuple[int, ...], rows: Array, columns: Array) -> Array:
    """Return the pixels (N, ...) at these rows and columns (N,) of the array, enlarged as by `upsample_box`."""
    above, below, down = _neighbours(rows, len(array), shape[0], array.ndim - 1)
    left, right, across = _neighbours(columns, array.shape[1], shape[1], array.ndim - 1)
    upper, lower = (_interpolate(array[row, left], array[row, right], across) for row in (above, below))
    return _interpolate(upper, lower, down)


def _neighbours(pixels: Array, length: int, enlarged: int, dimensions: int) -> tuple[Array, Array, Array]:
    """Return the indices on either side of these pixels of an enlarged axis, and the fraction between them."""
    position = ((pixels + 0.5) * length / enlarged - 0.5).clip(0, length - 1)
    before = position.astype(np.intp)
    fraction = (position - before).astype(np.float32).reshape(-1, *[1] * (dimensions - 1))
    return before, np.minimum(before + 1, length - 1), fraction


def _interpolate(low: Array, high: Array, fraction: Array) -> Array:
    """Return the values a `fraction` of the way from `low` to `high`, which may be overwritten."""
    high = high.astype(np.result_type(high, fraction), copy=False)
    high -= low
    high *= fraction
    high += low
    return high


def interpolate_at(array: Array, places: Array, *, smooth: bool = False) -> Array:
    """Interpolate `array` at (H, W, 2) positions x, y: bilinear, or bicubic if `smooth`. The edges are clamped."""
    return cv2.remap(
        array,
        places.astype(np.float32, copy=False),
        None,
        cv2.INTER_CUBIC if smooth else cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )


def local_range(array: Array, radius: float) -> Array:
    """Return the morphological gradient: the maximum minus the minimum in a square of this radius."""
    side = 2 * round(radius) + 1
    return cv2.morphologyEx(array, cv2.MORPH_GRADIENT, np.ones((side, side), np.uint8))


def disc(radius: float) -> Array:
    """Return a round structuring element."""
    y, x = np.ogrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    return (x * x + y * y <= radius * radius).astype(np.uint8)


def pixel_grid(shape: tuple[int, ...]) -> Array:
    """Return (H, W, 2) float32: each pixel's own x, y."""
    return np.dstack(list(np.indices(shape[:2], np.float32)[::-1]))
