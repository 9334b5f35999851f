"""Dividing a texture into cells, such as its stones or berries, along the joints between them. Not in the paper."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid, resize
from .features import periodic_blur

REDUCTION = 2  # cells are found at 1 / this of the working size, in whose pixels these lengths are
LIGHTING_SIGMA = 10.0
JOINT_SIGMAS = (0.6, 1.2)  # the widths of joint that are looked for
SHADOW_SHARE = 0.15  # how far a dark place counts as a joint, whatever its shape
SEED_SIGMA, SEED_REACH = 2.7, 4  # a cell grows from a place with the fewest joints within this reach: more is coarser
STEP_COST = 0.02  # of a step where there is no joint: more makes rounder cells, which follow the joints less well
LIGHT_JOINT_GAIN = 1.1  # light joints must be this much clearer than dark ones, or highlights would be taken for them
SWEEPS = 4  # over the picture, alternately forward and back: more lets a cell grow round more corners
DIRECTIONS = 32  # in which an outline is measured
OUTLINE_SIGMA = 1.2  # in directions: less keeps sharper corners, and shears a cell's inside more
MIN_RADIUS = 0.8  # of a cell's standard deviation
NOISE_CONTRAST = 0.002  # in sRGB values


class Cells(NamedTuple):
    """Star-shaped cells. A point of an outline is centre + axes @ (radius * direction).

    Attributes:
        centres: (n, 2), x, y in pixels.
        axes: (n, 2, 2), the square root of each cell's covariance.
        radii: (n, DIRECTIONS), at even angles from x toward y.
    """

    centres: Array
    axes: Array
    radii: Array


def find_cells(values: Image) -> Cells:
    """Divide periodic premultiplied sRGB (h, w, 4) along its dark joints, or its light ones if they are clearer."""
    grey = resize(luminance(values), (len(values) // REDUCTION, values.shape[1] // REDUCTION))
    tones = grey - periodic_blur(grey, LIGHTING_SIGMA)
    tones /= tones.std() + NOISE_CONTRAST
    curvatures = [_curvatures(tones, sigma) for sigma in JOINT_SIGMAS]
    shadows = -SHADOW_SHARE * periodic_blur(tones, JOINT_SIGMAS[0])
    dark, light = (
        _divide(sum((sign * mean + spread).clip(0) for mean, spread in curvatures) + sign * shadows) for sign in (1, -1)
    )
    return _measure(*(light if light[0] > LIGHT_JOINT_GAIN * dark[0] else dark)[1:])


def shortest_offsets(offsets: Array, sides: Array) -> Array:
    """Return offsets (..., 2) on a torus with these sides, each by the shorter way round."""
    return offsets - sides * np.rint(offsets / sides)


def _curvatures(tones: Array, sigma: float) -> tuple[Array, Array]:
    """Return the mean of the Hessian's eigenvalues at a scale, and half their difference."""
    padded = cv2.copyMakeBorder(periodic_blur(tones, sigma), 1, 1, 1, 1, cv2.BORDER_WRAP)
    xx, yy, xy = (cv2.Sobel(padded, -1, *order, scale=sigma**2 / 4)[1:-1, 1:-1] for order in ((2, 0), (0, 2), (1, 1)))
    return (xx + yy) / 2, np.sqrt(((xx - yy) / 2) ** 2 + xy**2)


def _divide(joints: Array) -> tuple[float, Array, Array]:
    """Give each pixel to the seed that reaches it across the fewest joints.

    Returns:
        The mean strength of the joints on the borders; each pixel's label (h, w); and the seeds (n, 2) as x, y.
    """
    soft, square = periodic_blur(joints, SEED_SIGMA), np.ones((2 * SEED_REACH + 1,) * 2, np.uint8)
    soft += np.random.default_rng(0).random(soft.shape, np.float32) * np.float32(
        1e-5
    )  # breaks the ties of a plain area
    lowest = cv2.erode(np.pad(soft, SEED_REACH, "wrap"), square)[SEED_REACH:-SEED_REACH, SEED_REACH:-SEED_REACH]
    rows, columns = np.nonzero(soft == lowest)
    labels, distances = np.zeros(soft.shape, np.int32), np.full(soft.shape, np.inf, np.float32)
    labels[rows, columns], distances[rows, columns] = np.arange(len(rows)), 0
    _spread_labels((STEP_COST + joints.clip(0) ** 2).astype(np.float32), distances, labels)
    borders = (labels != np.roll(labels, 1, 0)) | (labels != np.roll(labels, 1, 1))
    return float(joints[borders].sum()) / max(1, int(borders.sum())), labels, np.column_stack([columns, rows])


@kernel
def _spread_labels(costs: Array, distances: Array, labels: Array) -> None:
    """Find geodesic distances on a torus by raster sweeps, and carry each seed's label along."""
    height, width = costs.shape
    for sweep in range(SWEEPS):
        for row in range(height):
            y = height - 1 - row if sweep % 2 else row
            before = (y + (1 if sweep % 2 else height - 1)) % height
            for column in range(width):
                x = width - 1 - column if sweep % 2 else column
                left, right = x - 1 if x else width - 1, x + 1 if x + 1 < width else 0
                last = right if sweep % 2 else left
                for v, u, length in ((y, last, 1.0), (before, x, 1.0), (before, left, 2**0.5), (before, right, 2**0.5)):
                    distance = distances[v, u] + np.float32(length) * (costs[y, x] + costs[v, u])
                    if distance < distances[y, x]:
                        distances[y, x], labels[y, x] = distance, labels[v, u]


def _measure(labels: Array, seeds: Array) -> Cells:
    """Describe each label's pixels. A radius comes from the area of its sector, so stray pixels hardly move it."""
    sides, count, owners = np.array(labels.shape[::-1], np.float32), len(seeds), labels.ravel()
    offsets = shortest_offsets(pixel_grid(labels.shape).reshape(-1, 2) - seeds.astype(np.float32)[owners], sides)
    areas = np.bincount(owners, minlength=count).clip(1)
    means = np.column_stack([np.bincount(owners, each, count) / areas for each in offsets.T])
    x, y = (each - mean.astype(np.float32)[owners] for each, mean in zip(offsets.T, means.T, strict=True))
    xx, xy, yy = (np.bincount(owners, each, count) / areas for each in (x * x, x * y, y * y))
    variances, turns = np.linalg.eigh(np.stack([xx, xy, xy, yy], 1).reshape(-1, 2, 2) + np.eye(2) / 4)
    axes = np.einsum("nik,nk,njk->nij", turns, np.sqrt(variances), turns)
    a, b, _, d = (each[owners] for each in np.linalg.inv(axes).reshape(-1, 4).T.astype(np.float32))
    sectors = np.rint(np.arctan2(b * x + d * y, a * x + b * y) * (DIRECTIONS / (2 * np.pi))).astype(int) % DIRECTIONS
    shares = np.bincount(owners * DIRECTIONS + sectors, minlength=count * DIRECTIONS).reshape(count, -1)
    radii = np.sqrt(shares / np.linalg.det(axes)[:, None] * DIRECTIONS / np.pi)
    radii = cv2.GaussianBlur(np.tile(radii, 3), (0, 1), OUTLINE_SIGMA)[:, DIRECTIONS:-DIRECTIONS]
    return Cells(REDUCTION * (seeds + means + 0.5) - 0.5, REDUCTION * axes, np.maximum(radii, MIN_RADIUS))
