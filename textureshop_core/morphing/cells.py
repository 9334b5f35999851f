"""Dividing a texture into cells, such as its stones or berries, along the joints between them. Not in the paper."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance
from ..imaging.compiled import kernel
from ..imaging.resample import resize
from .features import periodic_blur

REDUCTION = 2  # cells are found at 1 / this of the working size, in whose pixels these lengths are
LIGHTING_SIGMA = 10.0
JOINT_SIGMAS = (0.6, 1.2)  # the widths of joint that are looked for
SHADOW_SHARE = 0.15  # how far a dark place counts as a joint, whatever its shape
SEED_SIGMA, SEED_REACH = 2.7, 4  # a cell grows from a place with the fewest joints within this reach: more is coarser
STEP_COST = 0.02  # of a step where there is no joint: more makes rounder cells, which follow the joints less well
LIGHT_JOINT_GAIN = 1.1  # light joints must be this much clearer than dark ones, or highlights would be taken for them
SWEEPS = 4  # over the picture, alternately forward and back: more lets a cell grow round more corners
WEAK_BORDER = 0.85  # of the mean border's strength: two cells with a weaker one between them are parts of one shape
SHORT_BORDER = 2.0  # a border counts as weak only if it is well longer than this, so cells do not join at a corner
MAX_MERGED_AREA = 520  # more keeps larger shapes whole, and joins more that are separate
NOISE_CONTRAST = 0.002  # in sRGB values


class Cells(NamedTuple):
    """A texture's cells, at 1 / REDUCTION of its size.

    Attributes:
        labels: (h, w), each pixel's cell, numbered from 0.
        joints: (h, w), how much each pixel looks like a joint.
        is_mortared: Whether the joints are light, and not shadows.
    """

    labels: Array
    joints: Array
    is_mortared: bool = False

    @property
    def clarity(self) -> float:
        """The joints' strength on the borders over their mean strength. Rock has under 2, and brick over 3."""
        return _border_strength(self) / (float(self.joints.mean()) + 1e-9)

    def enlarged(self, shape: tuple[int, ...]) -> Array:
        """Return the labels at the texture's own `shape`, with the borders found again at that size."""
        labels, borders = (
            cv2.resize(each, shape[1::-1], interpolation=cv2.INTER_NEAREST)
            for each in (self.labels, find_borders(self.labels).astype(np.uint8))
        )
        distances = np.where(borders, np.float32(np.inf), np.float32(0))
        _spread_labels(_step_costs(resize(self.joints, labels.shape)), distances, labels)
        return labels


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
    is_mortared = _border_strength(light) > LIGHT_JOINT_GAIN * _border_strength(dark)
    return _merged(light if is_mortared else dark)._replace(is_mortared=is_mortared)


def find_borders(labels: Array) -> Array:
    """Tell which pixels of a periodic map touch another label."""
    return np.logical_or.reduce([labels != np.roll(labels, step, axis) for step in (1, -1) for axis in (0, 1)])


def cell_means(labels: Array, values: Array) -> Array:
    """Return the mean of a map (h, w) in each cell."""
    flat = labels.ravel()
    return (np.bincount(flat, values.ravel()) / np.bincount(flat).clip(1)).astype(np.float32)


def _border_strength(cells: Cells) -> float:
    borders = find_borders(cells.labels)
    return float(cells.joints[borders].sum()) / max(1, int(borders.sum()))


def _step_costs(joints: Array) -> Array:
    return (STEP_COST + joints**2).astype(np.float32)


def _curvatures(tones: Array, sigma: float) -> tuple[Array, Array]:
    """Return the mean of the Hessian's eigenvalues at a scale, and half their difference."""
    padded = cv2.copyMakeBorder(periodic_blur(tones, sigma), 1, 1, 1, 1, cv2.BORDER_WRAP)
    xx, yy, xy = (cv2.Sobel(padded, -1, *order, scale=sigma**2 / 4)[1:-1, 1:-1] for order in ((2, 0), (0, 2), (1, 1)))
    return (xx + yy) / 2, np.sqrt(((xx - yy) / 2) ** 2 + xy**2)


def _divide(joints: Array) -> Cells:
    """Give each pixel to the seed that reaches it across the fewest joints."""
    soft, square = periodic_blur(joints, SEED_SIGMA), np.ones((2 * SEED_REACH + 1,) * 2, np.uint8)
    soft += np.float32(1e-5) * np.random.default_rng(0).random(soft.shape, np.float32)  # breaks a plain area's ties
    lowest = cv2.erode(np.pad(soft, SEED_REACH, "wrap"), square)[SEED_REACH:-SEED_REACH, SEED_REACH:-SEED_REACH]
    rows, columns = np.nonzero(soft == lowest)
    labels, distances = np.zeros(soft.shape, np.int32), np.full(soft.shape, np.inf, np.float32)
    labels[rows, columns], distances[rows, columns] = np.arange(len(rows)), 0
    cells = Cells(labels, joints.clip(0))
    _spread_labels(_step_costs(cells.joints), distances, labels)
    return cells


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


def _merged(cells: Cells) -> Cells:
    """Join cells across their weakest borders first, since a long or marked shape has several seeds."""
    labels, joints = cells.labels, cells.joints
    areas = np.bincount(labels.ravel())
    count, keys, strengths = len(areas), [], []
    for axis in (0, 1):
        others = np.roll(labels, 1, axis)
        border = labels != others
        keys.append(np.minimum(labels, others)[border] * count + np.maximum(labels, others)[border])
        strengths.append(np.maximum(joints, np.roll(joints, 1, axis))[border])
    pairs, which, lengths = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    totals = np.bincount(which, np.concatenate(strengths))
    relative = (totals * lengths.sum() / (totals.sum() + 1e-9) + SHORT_BORDER) / lengths
    owners = np.arange(count)
    for pair in pairs[np.argsort(relative, kind="stable")[: np.count_nonzero(relative < WEAK_BORDER)]]:
        kept, joined = owners[pair // count], owners[pair % count]
        if kept != joined and areas[kept] + areas[joined] < MAX_MERGED_AREA:
            areas[kept] += areas[joined]
            owners[owners == joined] = kept
    return Cells(np.unique(owners, return_inverse=True)[1].astype(np.int32)[labels], joints)
