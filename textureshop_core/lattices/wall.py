"""Laying a new texture on a flat, rigid surface: square to its own lines, and in its true proportions.

A homography to the lattice leaves the texture's axes open. The lattice's own may be the diagonals of staggered windows,
and perspective hides the angle between them. This is not in the paper.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur, central_differences, inpaint_pull_push, interpolate_at, pixel_grid
from .geometric_field import GeometricField
from .lattice import LINK_STEPS
from .plane import Plane

# What tells a wall from cloth that lies nearly flat, or a curved facade. Errors are in tiles.
FLAT_QUANTILE, MAX_FLAT_ERROR = 0.8, 0.08
GROSS_ERROR, MAX_GROSS_SHARE = 0.4, 0.05

FOCAL_LENGTH = 1.0  # over the photo's longer side: an ordinary lens. The wall's lines correct the angle that it gives
MIN_DEPTH = 0.1  # the homography's denominator over its median: keeps the horizon away
FULL_SIZE_QUANTILE = 0.7  # of the surface's magnification: where the texture has its nominal size
SAMPLING = 3  # one pixel in this many is used, each way

# The histogram of line directions on the wall.
EDGE_SIGMA = 1.0  # in pixels
DIRECTIONS, DIRECTION_SIGMA = 360, 3.0  # bins in half a turn, and their smoothing
MIN_PEAK = 1.5  # over the histogram's mean
MAX_TURN = np.radians(30)  # from upright or level: lines beyond this are diagonals, as a fence's are
MAX_FRONTAL_TURN = np.radians(15)  # the same without perspective, where the picture's own upright is a good guide
MAX_SHEAR = np.radians(25)  # from a right angle: two families within this are taken to be square
MIN_PERSPECTIVE = 1.3  # the ratio of far to near depth, below which the angle that the photo shows is the true one
MIN_LINE = 2.5  # over the histogram's mean: on a curved surface, a lower peak may be only the sides of motifs
UPRIGHT_BONUS = 0.2  # in those units, for a direction that is level or upright in the picture

MEDIAN_WINDOW = 15  # in pixels of the rectified light, across one tile
MAX_RECTIFIED_SIDE = 1200


def find_wall(geometry: GeometricField) -> Plane | None:
    """Return the plane of the main piece, on the working image, if all of that lies on one."""
    plane = Plane.of(geometry.pieces[0])
    if plane is None or np.quantile(plane.errors, FLAT_QUANTILE) > MAX_FLAT_ERROR:
        return None
    return plane if (plane.errors > GROSS_ERROR).mean() < MAX_GROSS_SHARE else None


def wall_coordinates(plane: Plane, shape: tuple[int, ...]) -> Array:
    """Return each pixel's lattice coordinates (H, W, 2) on a plane. They stay finite past its horizon."""
    *position, depth = np.einsum("ij,hwj->ihw", plane.homography, np.dstack([pixel_grid(shape), np.ones(shape[:2])]))
    depth = np.where(depth > MIN_DEPTH, depth, MIN_DEPTH**2 / (2 * MIN_DEPTH - np.minimum(depth, MIN_DEPTH)))
    return (np.dstack(position) / depth[..., None]).astype(np.float32)


def estimate_wall_basis(plane: Plane, geometry: GeometricField, photo_size: Array, centre: Array) -> Array:
    """Return the basis (2, 2) of a wall's lattice as it is seen from in front, in the working image's pixels.

    Args:
        plane: The wall.
        geometry: Its geometric field.
        photo_size: The whole photo's width and height (2,), in those pixels.
        centre: Its middle (2,), through which the camera is taken to look.
    """
    focal = FOCAL_LENGTH * photo_size.max()
    camera = np.array([[focal, 0, centre[0]], [0, focal, centre[1]], [0, 0, 1]])
    in_space = np.linalg.solve(camera, np.linalg.inv(plane.homography))[:, :2]
    basis = np.linalg.cholesky(in_space.T @ in_space).T

    some = np.s_[::SAMPLING, ::SAMPLING]
    image, places = geometry.working_image, wall_coordinates(plane, geometry.confidence.shape)
    inside = image.inside[some] if image.inside[some].any() else np.ones_like(image.inside[some])
    jacobians = np.stack(central_differences(places), -1)[some][inside].astype(float)
    typical = np.median(jacobians, 0)
    basis[1] *= np.sign(np.linalg.det(typical)) or 1
    down = basis @ typical[:, 1]
    basis = np.array([[down[1], -down[0]], down]) @ basis

    gradients = _colour_gradients(geometry)[some][inside]
    depths = pixel_grid(image.inside.shape)[some][inside] @ plane.homography[2, :2] + plane.homography[2, 2]
    sheared = depths.max() > MIN_PERSPECTIVE * depths.min()
    basis = _square_to_lines(_direction_histogram(basis @ jacobians, gradients), shear=sheared) @ basis
    return basis / np.quantile(np.abs(np.linalg.det(basis @ jacobians)), 1 - FULL_SIZE_QUANTILE) ** 0.5


def square_to_lattice(basis: Array, places: Array, geometry: GeometricField) -> Array:
    """Return a curved surface's `basis` (2, 2), turned and sheared so that the texture runs along the pattern's lines.

    Those are the lattice's rows and columns, or its diagonals if more edges follow them, or else if they are more
    upright. `places` (H, W, 2) are the
    surface's lattice coordinates.
    """
    some, inside = np.s_[::SAMPLING, ::SAMPLING], geometry.working_image.inside[::SAMPLING, ::SAMPLING]
    jacobians = np.stack(central_differences(places), -1)[some][inside].astype(float)
    histogram = _direction_histogram(basis @ jacobians, _colour_gradients(geometry)[some][inside])
    links = basis @ LINK_STEPS.T
    edges = histogram[np.rint(np.arctan2(links[1], links[0]) / np.pi * DIRECTIONS).astype(int) % DIRECTIONS]
    uprightness = np.cos(4 * np.arctan2(links[1], links[0]))
    merits = edges.clip(MIN_LINE) + UPRIGHT_BONUS * uprightness
    pair = links[:, 2:] if merits[2:].min() > merits[:2].mean() else links[:, :2]
    pair = pair[:, np.argsort(np.abs(pair[1]) / np.hypot(*pair), kind="stable")]  # the more level one first
    turned = np.diag(np.hypot(*pair) * np.copysign(1, np.diag(pair))) @ np.linalg.inv(pair)
    return turned @ basis / abs(np.linalg.det(turned)) ** 0.5


def _colour_gradients(geometry: GeometricField) -> Array:
    return np.stack(central_differences(blur(geometry.working_image.features, EDGE_SIGMA)), -1)


def _direction_histogram(jacobians: Array, gradients: Array) -> Array:
    """Weigh each direction on the wall, from the maps (n, 2, 2) to it and the image's gradients (n, C, 2)."""
    x, y = np.einsum("nij,ncj->inc", jacobians, gradients[..., ::-1] * (1, -1))
    bins = np.rint(np.arctan2(y, x) / np.pi * DIRECTIONS).astype(int) % DIRECTIONS
    counts = np.bincount(bins.ravel(), (gradients**2).sum(2).ravel(), DIRECTIONS)
    smooth = blur(np.tile(counts, 3)[None], DIRECTION_SIGMA)[0, DIRECTIONS:-DIRECTIONS]
    return smooth / (smooth.mean() + 1e-12)


def _square_to_lines(histogram: Array, *, shear: bool) -> Array:
    """Return the map (2, 2) that makes the strongest lines level and upright, if they are nearly so."""
    angles = np.arange(DIRECTIONS) * np.pi / DIRECTIONS
    peaks = histogram * (histogram >= np.maximum(np.roll(histogram, 1), np.roll(histogram, -1)).clip(MIN_PEAK))

    def strongest_near(angle: float, within: float) -> tuple[float, float]:
        turns = (angles - angle + np.pi / 2) % np.pi - np.pi / 2
        best = int(np.argmax(strengths := peaks * (np.abs(turns) < within)))
        return float(strengths[best]), angle + float(turns[best] * (strengths[best] > 0))

    reach = MAX_TURN if shear else MAX_FRONTAL_TURN
    (level_strength, level), (upright_strength, upright) = (strongest_near(axis, reach) for axis in (0, np.pi / 2))
    if level_strength > upright_strength:
        upright = strongest_near(level + np.pi / 2, MAX_SHEAR * shear)[1]
    else:
        level = strongest_near(upright - np.pi / 2, MAX_SHEAR * shear)[1]
    return np.linalg.inv([[np.cos(level), np.cos(upright)], [np.sin(level), np.sin(upright)]])


def median_over_tiles(light: Array, plane: Plane, geometry: GeometricField) -> Array:
    """Filter a wall's log light (H, W) by its median over a tile, in the straightened texture (section 3.2).

    A flat wall has no folds, so whatever is smaller than a tile is a window's reflection or a stain. The edge of a
    shadow that falls across several tiles stays.
    """
    inside, places = geometry.working_image.inside, wall_coordinates(plane, light.shape)
    cells = geometry.pieces[0].cells
    low = np.maximum(places[inside].min(0), cells.min(0) - np.ptp(cells, axis=0))
    extent = (np.minimum(places[inside].max(0), cells.max(0) + np.ptp(cells, axis=0)) - low).clip(1)
    density = min(MEDIAN_WINDOW, MAX_RECTIFIED_SIDE / extent.max())
    grid = pixel_grid(tuple((extent[::-1] * density).astype(int) + 2)) / density + low
    points = cv2.perspectiveTransform(grid, np.linalg.inv(plane.homography)).clip(-1, max(light.shape))
    seen = cv2.remap(inside.astype(np.float32), points.astype(np.float32), None, cv2.INTER_NEAREST)
    darkest, span = float(light.min()), float(np.ptp(light)) + 1e-6
    levels = np.rint((inpaint_pull_push(interpolate_at(light, points), seen) - darkest).clip(0, span) * (255 / span))
    median = blur(cv2.medianBlur(levels.astype(np.uint8), MEDIAN_WINDOW), 1.0) * np.float32(span / 255) + darkest
    return interpolate_at(median, (places - low) * density)
