"""A smoothly curved surface, such as a tower or a board seen through a wide lens. This is not in the paper.

The geometric field passes through every point, so it kinks at one that is a little off, as those at the rim are. A
surface with no folds is better served by a trend plus a few broad Gaussian bumps, which may pass such points by. And
bricks or scales stray from their places even on a plane, so a bend must predict them far better than it does.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import central_differences, interpolate_at, resize
from .geometric_field import GeometricField
from .lattice import Lattice
from .perspective import fit_plane
from .plane import Plane, project
from .wall import wall_coordinates

MIN_POINTS = 20  # fewer fit any surface
MIN_MAIN_SHARE = 0.8  # of all points, that the main piece must have to stand for the rest

# The fits tried, stiffest first: the bumps' sigma as a share of the image's longer side, and the ridge penalty.
BROAD_FITS = ((0.2, 1.0), (0.2, 0.1), (0.2, 0.01), (0.2, 0.001))
KNOT_SPACING = 0.87  # in sigmas
ROUNDS = 8  # of reweighting

# Errors are in tiles.
OUTLIER_ERROR = 0.05  # halves a point's weight, unless twice the median error is more
ERROR_QUANTILE = 0.75  # of the points: the rest may lie at the rim, or on a collar
CLOSE_ERROR, LOOSE_ERROR = 0.045, 0.25  # no softer fit is tried after one within the first
ASTRAY_ERROR = 0.2  # where the geometric field is further off, and more than tiles stray, the pattern breaks
MIN_AREA_RATIO = 0.02  # of the median magnification: below this the fit is about to fold over

# What tells a plane whose tiles stray from a curved surface.
BEND_QUANTILE = 0.9  # of the points' errors: a rounded corner may hold few of them
MAX_JITTER = 0.35  # the plane's error
BEND_ADVANTAGE = 2.4  # how many times better a bend must predict a point that is left out of its fit

# The trend of a strongly curved surface, from the sizes and shapes of its tiles.
FRAME_FIT = 0.14, 0.1  # as in BROAD_FITS
STRAY_TILES = 0.02  # at each end of the range of their shapes
EXTRAPOLATION = np.array([0.4, 0.05, 0.05, 0.1])  # beyond that range: log length, angle, shear and log aspect
TREND_PIXELS = 130 * 130


class SmoothSurface(NamedTuple):
    """Each pixel's lattice coordinates (H, W, 2), the share of the pattern `astray` of them, and any `plane`."""

    places: Array
    astray: float
    plane: Plane | None = None


def fit_smooth_surface(geometry: GeometricField, *, tiles_differ: bool) -> SmoothSurface | None:
    """Fit the stiffest surface that follows the lattice, on the working image. Return None if it has folds.

    Where the tiles differ, the geometric field's detail is not to be believed, so that a looser fit is better than it.
    """
    piece, inside = geometry.pieces[0], geometry.working_image.inside
    total = sum(len(each.points) for each in geometry.pieces)
    if piece.stripes or len(piece.points) < max(MIN_POINTS, MIN_MAIN_SHARE * total):
        return None
    height, width = inside.shape
    side, size = max(height, width), geometry.tile_size
    tile_areas = (interpolate_at(size.local, piece.points[None])[0] / size.median) ** 2
    on_trend, trend = fit_plane(piece.points, piece.cells.astype(float), (height, width))
    plane = _robust_plane(piece)
    if plane is not None and np.quantile(plane.errors, BEND_QUANTILE) > MAX_JITTER:
        plane = None
    if plane is None and tiles_differ and len(piece.tiles()) >= MIN_POINTS:
        trend = _integrate_frames(piece, (height, width))
        on_trend = interpolate_at(trend, piece.points[None].astype(np.float32))[0]
        shift = np.median(piece.cells - on_trend, 0)
        on_trend, trend = on_trend + shift, trend + shift
    fits = [
        (sigma, _fit_bumps(_terms(piece.points / side, sigma), piece.cells - on_trend, tile_areas, ridge))
        for sigma, ridge in BROAD_FITS
    ]
    fits = [(sigma, fit) for sigma, fit in fits if fit.error <= (LOOSE_ERROR if tiles_differ else CLOSE_ERROR)]

    def surface(places: Array, fit: _Fit, plane: Plane | None = None) -> SmoothSurface:
        limit = max(ASTRAY_ERROR, 2 * fit.blind_error * tiles_differ)
        astray = (np.linalg.norm(places - geometry.places, axis=2) > limit) * geometry.confidence
        return SmoothSurface(places, float(astray[inside].mean()), plane)

    if not fits:
        return None
    best = min((fit for _, fit in fits), key=lambda fit: fit.blind_error)
    if plane is not None and np.quantile(plane.errors, BEND_QUANTILE) < BEND_ADVANTAGE * best.blind_error:
        return surface(wall_coordinates(plane, inside.shape), best, plane)
    found = None
    for sigma, fit in fits:
        bend = _bump_field(fit.heights, sigma, np.arange(width) / side, np.arange(height) / side)
        places = (trend + bend).astype(np.float32)
        areas = np.linalg.det(np.stack(central_differences(places), -1)[inside]) * size.local[inside] ** 2
        if (areas * np.sign(np.median(areas))).min() > MIN_AREA_RATIO * abs(np.median(areas)):
            found = surface(places, fit)
            if fit.error < CLOSE_ERROR or plane is None:
                break
    return found


def _robust_plane(piece: Lattice) -> Plane | None:
    """Return the homography that fits all but the furthest points, if there is one."""
    cells, kept = piece.cells.astype(float), np.ones(len(piece.cells), bool)
    for _ in range(ROUNDS):
        homography = cv2.findHomography(piece.points[kept], cells[kept])[0]
        if homography is None or np.linalg.matrix_rank(homography) < 3:
            return None
        errors = np.linalg.norm(project(homography, piece.points) - cells, axis=1)
        kept = errors <= np.quantile(errors, ERROR_QUANTILE)
    return Plane(homography / np.median(piece.points @ homography[2, :2] + homography[2, 2]), errors)


def _integrate_frames(piece: Lattice, shape: tuple[int, int]) -> Array:
    """Return lattice coordinates (H, W, 2), up to a shift, in which tiles change size and shape smoothly.

    Large tiles cover much of the picture with few points, so a fit to the points alone swirls among them. The
    logarithms of the tiles' sides carry on steadily.
    """
    corners, side = piece.points[piece.tiles()], max(shape)
    first, second, third, fourth = (corners @ (1, 1j)).T
    along_i, along_j = (second - first + third - fourth) / 2 + 1e-9, (fourth - first + third - second) / 2
    heading, ratio = along_i.mean(), along_j / along_i
    hand = np.copysign(1, np.median(ratio.imag))
    turn = np.log(along_i / heading)
    shapes = np.column_stack([turn.real, turn.imag, ratio.real, np.log(np.abs(ratio.imag) + 1e-3)])
    centres = corners.mean(1) / side
    linear = np.column_stack([centres, np.ones(len(centres))])
    slope = np.linalg.lstsq(linear, shapes)[0]
    heights = _fit_bumps(_terms(centres, FRAME_FIT[0]), shapes - linear @ slope, linear[:, 2], FRAME_FIT[1]).heights

    zoom = max(1, round((shape[0] * shape[1] / TREND_PIXELS) ** 0.5))
    x, y = (((np.arange(length // zoom + 3) - 0.5) * zoom - 0.5) / side for length in shape[::-1])  # with a margin
    field = _bump_field(heights, FRAME_FIT[0], x, y) + x[:, None] * slope[0] + y[:, None, None] * slope[1] + slope[2]
    low, high = np.quantile(shapes, (STRAY_TILES, 1 - STRAY_TILES), 0)
    length, angle, shear, aspect = np.moveaxis(field.clip(low - EXTRAPOLATION, high + EXTRAPOLATION), 2, 0)
    along_i, ratio = heading * np.exp(length + 1j * angle) / zoom, shear + 1j * hand * np.exp(aspect)
    # A coordinate's gradient is square to the other vector.
    gradients = -1j * ratio / (along_i.conj() * ratio.imag), 1j / (along_i.conj() * ratio.imag)
    coordinates = []
    for gradient in gradients:
        across, down = ((gradient[a] + gradient[b]) / 2 for a, b in GRID_EDGES)
        solver = PoissonSolver(np.abs(across) ** -2, np.abs(down) ** -2, 1e-9)  # so that errors are relative
        coordinates.append(solver.solve(across.real, down.imag))
    enlarged = resize(np.dstack(coordinates), (len(y) * zoom, len(x) * zoom))
    return np.ascontiguousarray(enlarged[zoom : zoom + shape[0], zoom : zoom + shape[1]])


class _Fit(NamedTuple):
    """The bumps' `heights` (K, C), most points' `error`, and the error of a point that was left out of the fit."""

    heights: Array
    error: float
    blind_error: float


def _fit_bumps(terms: Array, bend: Array, importance: Array, ridge: float) -> _Fit:
    """Fit bumps (N, K) to `bend` (N, C) robustly."""
    weights = importance
    for _ in range(ROUNDS):
        weighted = terms * weights[:, None]
        inverse = np.linalg.inv(np.einsum("ni,nj->ij", weighted, terms) + ridge * np.eye(terms.shape[1]))
        heights = np.einsum("ij,jc->ic", inverse, np.einsum("ni,nc->ic", weighted, bend))
        errors = np.linalg.norm(np.einsum("ni,ic->nc", terms, heights) - bend, axis=1)
        weights = importance / (1 + (errors / max(OUTLIER_ERROR, 2 * np.median(errors))) ** 2)
    blind = errors / (1 - (np.einsum("ni,ij->nj", weighted, inverse) * terms).sum(1))
    return _Fit(heights, float(np.quantile(errors, ERROR_QUANTILE)), float(np.quantile(blind, BEND_QUANTILE)))


def _terms(points: Array, sigma: float) -> Array:
    """Return each bump's value (N, K) at points (N, 2) from 0 to 1."""
    return (_bumps(points[:, 1], sigma)[:, :, None] * _bumps(points[:, 0], sigma)[:, None]).reshape(len(points), -1)


def _bump_field(heights: Array, sigma: float, x: Array, y: Array) -> Array:
    """Return the sum (H, W, C) of bumps of these heights (K, C), at columns `x` and rows `y` from 0 to 1."""
    across, down = _bumps(x, sigma), _bumps(y, sigma)
    along_rows = np.einsum("wj,ijc->iwc", across, heights.reshape(down.shape[1], -1, heights.shape[1]))
    return np.einsum("hi,iwc->hwc", down, along_rows)


def _bumps(positions: Array, sigma: float) -> Array:
    """Return each knot's weight (N, knots) at positions from 0 to 1. The knots reach a sigma beyond both ends."""
    knots = np.linspace(-sigma, 1 + sigma, round((1 / sigma + 2) / KNOT_SPACING) + 1)
    return np.exp(-(((positions[:, None] - knots) / sigma) ** 2) / 2)
