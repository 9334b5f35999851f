"""Resizing, blurring and filling that never read the pixels a mask leaves out."""

import cv2
import numpy as np

from .arrays import Array, Box, Mask

LARGEST_DIRECT_SIGMA = 6.0  # wider blurs run on a reduced copy


def resize(array: Array, shape: tuple[int, ...], *, smooth: bool = False) -> Array:
    """Resize to `shape` (rows, columns), pixel centres aligned: averaging down, bilinear (or bicubic) up."""
    array = array.astype(np.float32, copy=False)
    if array.shape[:2] == shape[:2]:
        return array
    shrinking = shape[0] <= array.shape[0] and shape[1] <= array.shape[1]
    method = cv2.INTER_AREA if shrinking else cv2.INTER_CUBIC if smooth else cv2.INTER_LINEAR
    return cv2.resize(array, (shape[1], shape[0]), interpolation=method).reshape(*shape[:2], *array.shape[2:])


def scaled_shape(shape: tuple[int, ...], factor: float) -> tuple[int, int]:
    return max(1, round(shape[0] * factor)), max(1, round(shape[1] * factor))


def bounded_shape(shape: tuple[int, ...], pixels: float) -> tuple[int, int]:
    """Return `shape`, reduced if need be to about this many pixels."""
    return scaled_shape(shape, min(1.0, (pixels / (shape[0] * shape[1])) ** 0.5))


def blur(array: Array, sigma: float) -> Array:
    array = array.astype(np.float32, copy=False)
    if sigma > LARGEST_DIRECT_SIGMA:
        factor = 3 / sigma
        return resize(blur(resize(array, scaled_shape(array.shape, factor)), 3), array.shape, smooth=False)
    return cv2.GaussianBlur(array, (0, 0), max(sigma, 1e-3), borderType=cv2.BORDER_REFLECT).reshape(array.shape)


def per_channel(weight: Mask, array: Array) -> Array:
    """Shape an (H, W) weight so that it multiplies `array`."""
    return weight.astype(np.float32, copy=False).reshape(weight.shape + (1,) * (array.ndim - 2))


def weighted_blur(array: Array, weight: Mask, sigma: float) -> Array:
    weight = per_channel(weight, array)
    return blur(array * weight, sigma) / np.maximum(blur(weight, sigma), 1e-12)


def weighted_resize(array: Array, weight: Mask, shape: tuple[int, ...]) -> tuple[Array, Mask]:
    """Return the weighted average at another size, and the weight at that size."""
    total, small = resize(array * per_channel(weight, array), shape), resize(weight, shape)
    return total / np.maximum(per_channel(small, array), 1e-12), small


def fill(array: Array, known: Mask) -> Array:
    """Continue `array` smoothly over the pixels where `known` is below 1, by pull-push."""
    weight = per_channel(known, array)
    if max(array.shape[:2]) == 1 or weight.min() >= 1:
        return array.astype(np.float32, copy=False)
    coarse, coarse_weight = weighted_resize(array, known, ((array.shape[0] + 1) // 2, (array.shape[1] + 1) // 2))
    around = resize(fill(coarse, np.minimum(2 * coarse_weight, 1)), array.shape)
    return array * weight + around * (1 - weight)


def distance_inside(mask: Mask) -> Array:
    """Return each pixel's distance to the nearest pixel outside a bool mask. The frame's edge is not outside."""
    if mask.all():
        return np.full(mask.shape, sum(mask.shape), np.float32)
    return cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)


def nearest(mask: Mask) -> tuple[Array, Array]:
    """Return the row and column of each pixel's nearest pixel in a bool mask that is not empty."""
    outside = (~mask).astype(np.uint8)
    _, labels = cv2.distanceTransformWithLabels(outside, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)
    rows, columns = np.nonzero(mask)
    return rows[labels - 1], columns[labels - 1]


def grow(mask: Mask, radius: float) -> Mask:
    """Dilate a bool mask, or erode it if `radius` is negative."""
    return distance_inside(~mask) <= radius if radius >= 0 and mask.any() else mask & (distance_inside(mask) > -radius)


def ramp(values: Array, low: float | Array, high: float | Array) -> Array:
    """Go smoothly from 0 at `low` to 1 at `high`."""
    t = np.clip((values - low) / (high - low), 0, 1).astype(np.float32, copy=False)
    return t * t * (3 - 2 * t)


def slopes(array: Array) -> tuple[Array, Array]:
    """Return the change per pixel to the right and downward."""
    array = array.astype(np.float32, copy=False)
    return (
        cv2.Sobel(array, -1, 1, 0, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE),
        cv2.Sobel(array, -1, 0, 1, ksize=1, scale=0.5, borderType=cv2.BORDER_REPLICATE),
    )


def enlarged_part(array: Array, shape: tuple[int, ...], box: Box) -> Array:
    """Return `box` of the array enlarged bilinearly to `shape`. A pixel's value does not depend on the box."""
    if array.shape[:2] == shape[:2]:
        return array[box.slices]
    for axis, first, count in ((0, box.y, box.height), (1, box.x, box.width)):
        last = array.shape[axis] - 1
        position = ((np.arange(first, first + count) + 0.5) * (last + 1) / shape[axis] - 0.5).clip(0, last)
        before = position.astype(np.intp)
        share = (position - before).astype(np.float32).reshape(-1, *[1] * (array.ndim - axis - 1))
        low = array.take(before, axis)
        array = low + share * (array.take(np.minimum(before + 1, last), axis) - low)
    return array


def looked_up(array: Array, places: Array, *, smooth: bool = False) -> Array:
    """Return a smooth field at (H, W, 2) places x, y, bilinear or bicubic. Past its edge it holds its last value."""
    return cv2.remap(array, places.astype(np.float32, copy=False), None,
                     cv2.INTER_CUBIC if smooth else cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def spread(array: Array, radius: float) -> Array:
    """Return the range of the values within a square of this radius."""
    side = 2 * round(radius) + 1
    return cv2.morphologyEx(array, cv2.MORPH_GRADIENT, np.ones((side, side), np.uint8))


def disc(radius: float) -> Array:
    """Return a round structuring element."""
    y, x = np.ogrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    return (x * x + y * y <= radius * radius).astype(np.uint8)


def pixel_grid(shape: tuple[int, ...]) -> Array:
    """Return each pixel's own (x, y)."""
    return np.dstack(list(np.indices(shape[:2], np.float32)[::-1]))
