"""The `wrap` method: one continuous parameterization of each panel.

Equations 6 and 7 of Fang and Hart, "Textureshop", give each pixel's steps on the fabric, up to a rotation in its
tangent plane. The paper accumulates them within small patches. Here the rotations and positions of a whole panel are
found alternately, by least squares.

Steps and positions on the fabric are complex, u + iv. A link joins a pixel to its right or lower neighbour.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import blur, smoothstep, weighted_blur
from ..shape.occlusion_boundaries import OcclusionBoundaries
from .foreshortening import fabric_steps
from .guide import Panels
from .labels import label_means
from .panel_solver import PanelSolver

# The solve
ROUNDS = 4  # of positions, then rotations: each costs two Poisson solves
STEEP_POWER = 3.0  # a step's error grows as the surface turns away, so its weight falls as nz to this power
CREASE_BEND = 0.1  # the squared difference of two normals that halves their link's weight: less lets creases slip more
MIN_LINK_WEIGHT = 2e-3  # keeps cloth that is joined only across an occlusion boundary from drifting
ANCHOR_WEIGHT = 1e-8  # fixes each panel's free translation without distorting it
ROTATION_SIGMA = 1.5  # in grid pixels: more removes noise from the rotations, and their detail with it
MAX_ROTATION_RATE = 0.2  # radians per pixel: faster rotation is taken for noise in the normals
# Relative tolerances: tighter is slower, and is only worth it for the positions that are returned.
ROTATION_TOLERANCE, INTERIM_TOLERANCE, FINAL_TOLERANCE, SINGLE_SOLVE_TOLERANCE = 1e-2, 3e-3, 3e-4, 1e-3

# Folds on a known body
FOLD_REACH = 0.06  # of the garment's size: how far from a fold it still rotates the fabric
SAG = 0.7  # how far a ridge hangs down, over how far it stands out. Without it, rows cross upright folds dead straight
MAX_SAG = 0.5  # so that the fabric never runs backward
MAX_STEP = 2.5  # in pixels of fabric: a fold on a steep part of the body would crush stripes to hairlines
CLEAR_FOLDS = 0.06, 0.2  # the typical lean of the folds' normals, from ripples that may be noise to folds that sag
FACING = 0.5, 0.8  # the body's nz, from its outline, where a lean is no fold, to its front

PANEL_SHIFT = 0.137  # of the garment's size: how far apart on the fabric panels are cut, so that seams show
GOLDEN_ANGLE = 2.4  # radians between the shifts of successive panels, so that no two are alike


@dataclass(frozen=True)
class Flattening:
    """A parameterization on the working grid.

    Attributes:
        position: (h, w) complex, each pixel's u + iv on the fabric, in grid pixels.
        turn: (h, w) complex, of length 1: the rotation that was applied to the pixel's `fabric_steps`.
    """

    position: Array
    turn: Array


def flatten(normals: Array, panels: Panels, occlusions: OcclusionBoundaries | None = None) -> Flattening:
    """Parameterize each panel with as little stretch as its normals allow (after section 4.1).

    Args:
        normals: (h, w, 3) unit vectors; x points right, y down and z toward the camera.
        panels: the cuts and the grain, on the same grid.
        occlusions: the occlusion boundaries, at which the parameterization skips the hidden fabric.

    Returns:
        Positions in grid pixels. The largest panel of each island keeps its mean position, and the rest are shifted.
    """
    pixel_steps = fabric_steps(normals)
    steps, weights = _link_constraints(pixel_steps, normals, panels, occlusions)
    solver = PanelSolver(panels.labels, weights[0], weights[1], ANCHOR_WEIGHT)

    rotation = _initial_rotation(PoissonSolver(weights[0], weights[1], ANCHOR_WEIGHT), pixel_steps)
    position = _places(normals.shape) * (panels.labels > 0)
    for done in range(ROUNDS):
        rotation = rotation / _unit(label_means(rotation, panels.labels))
        position = _solve_positions(
            solver, steps, rotation, position, INTERIM_TOLERANCE if done < ROUNDS - 1 else FINAL_TOLERANCE
        )
        rotation = _fit_rotation(position, steps, weights)
    if panels.grain.any():
        rotation = rotation * _rotation_to_grain(rotation, pixel_steps, panels)
        position = _solve_positions(solver, steps, rotation, position, FINAL_TOLERANCE)
    return Flattening(_recentre_panels(position, panels), rotation)


def flatten_over_body(
    body_steps: tuple[Array, Array],
    body_normals: Array,
    normals: Array,
    panels: Panels,
    occlusions: OcclusionBoundaries | None,
) -> Flattening:
    """Parameterize a surface whose steps on the fabric are known for its smooth body, but not for its folds.

    Args:
        body_steps: two (h, w) complex fields, as from `fabric_steps`, that hold where there is no fold.
        body_normals: (h, w, 3) unit normals without the folds.
        normals: (h, w, 3) unit normals with them.
        panels: the cuts and the grain, on the same grid.
        occlusions: the occlusion boundaries, if any.

    Returns:
        Positions in grid pixels, up to a translation of each panel, which the caller chooses.
    """
    folded, smooth = fabric_steps(normals), fabric_steps(body_normals)
    # Each folded step is a mix of the two smooth ones (Cramer's rule). The same mix is taken of the body's steps.
    area = _cross(*smooth)
    right, down = (
        _cross(step, smooth[1]) / area * body_steps[0] + _cross(smooth[0], step) / area * body_steps[1]
        for step in folded
    )
    heading, sag = _unit(body_steps[0] - 1j * body_steps[1]), _sag(normals, body_normals, panels.labels > 0)
    right, down = (right + sag[..., 0] * down) * heading.conj(), (down + sag[..., 1] * down) * heading.conj()
    pixel_steps = right * (MAX_STEP / np.abs(right).clip(MAX_STEP)), down * (MAX_STEP / np.abs(down).clip(MAX_STEP))
    steps, weights = _link_constraints(pixel_steps, normals, panels, occlusions)
    # Folds rotate the fabric only near themselves. Farther off, the body's steps already say how it runs.
    reach = max(1.0, FOLD_REACH * float(np.count_nonzero(panels.labels)) ** 0.5)
    rates = (
        with_folds - without
        for with_folds, without in zip(_rotation_rates(folded), _rotation_rates(smooth), strict=True)
    )
    solver = PoissonSolver(weights[0], weights[1], reach**-2)
    rotation = heading * _turned(solver.solve(*rates, tolerance=ROTATION_TOLERANCE))
    if panels.grain.any():
        rotation = rotation * _rotation_to_grain(rotation, pixel_steps, panels)
    panel_solver = PanelSolver(panels.labels, weights[0], weights[1], ANCHOR_WEIGHT)
    start = _places(normals.shape) * (panels.labels > 0)
    return Flattening(_solve_positions(panel_solver, steps, rotation, start, SINGLE_SOLVE_TOLERANCE), rotation)


def _places(shape: tuple[int, ...]) -> Array:
    """Return (h, w) complex64: each pixel's own x + iy."""
    return np.add.outer(1j * np.arange(shape[0], dtype=np.float32), np.arange(shape[1], dtype=np.float32))


def _sag(normals: Array, body_normals: Array, inside: Mask) -> Array:
    """Return (H, W, 2): how much further down the fabric each step right and down goes, since cloth sags in ridges."""
    sigma = FOLD_REACH * float(inside.sum()) ** 0.5
    facing = smoothstep(body_normals[..., 2], *FACING) * inside + np.float32(1e-6)
    folds = normals[..., :2] - body_normals[..., :2]
    folds = (folds - weighted_blur(folds, facing, sigma)) * facing[..., None]
    depth = np.sqrt(weighted_blur(_squared_length(folds), facing, sigma / 2))
    return (SAG * smoothstep(depth, *CLEAR_FOLDS)[..., None] * folds).clip(-MAX_SAG, MAX_SAG)


def _link_constraints(
    pixel_steps: tuple[Array, Array], normals: Array, panels: Panels, occlusions: OcclusionBoundaries | None
) -> tuple[list[Array], list[Array]]:
    """Return the step on the fabric along each link across and down, and its weight."""
    steps, weights = [], []
    for axis, (a, b) in enumerate(GRID_EDGES):
        bend = _squared_length(normals[a] - normals[b])
        weight = np.minimum(normals[a][..., 2], normals[b][..., 2]).clip(0) ** STEEP_POWER
        weight = weight / (1 + (bend / CREASE_BEND) ** 2)
        step = 0.5 * (pixel_steps[axis][a] + pixel_steps[axis][b])
        if occlusions is not None:
            step, weight = step + occlusions.hidden[axis], weight * occlusions.hold[axis]
        steps.append(step)
        weights.append((weight + MIN_LINK_WEIGHT) * panels.sewn[axis])
    return steps, weights


def _squared_length(vectors: Array) -> Array:
    return np.einsum("hwk,hwk->hw", vectors, vectors)


def _cross(a: Array, b: Array) -> Array:
    return (a.conj() * b).imag


def _unit(values: Array) -> Array:
    size = np.abs(values)
    unit = (values * (1 / np.maximum(size, 1e-12))).astype(np.complex64, copy=False)  # complex division is slow
    unit[~(size > 1e-12)] = 1
    return unit


def _initial_rotation(solver: PoissonSolver, pixel_steps: tuple[Array, Array]) -> Array:
    """Return the rotations that best make the steps integrable. On unstretched cloth they do so exactly."""
    return _turned(solver.solve(*_rotation_rates(pixel_steps), tolerance=ROTATION_TOLERANCE))


def _turned(angles: Array) -> Array:
    """Return exp(i angles), several times quicker than NumPy's complex exponential."""
    return np.cos(angles) + 1j * np.sin(angles)


def _rotation_rates(pixel_steps: tuple[Array, Array]) -> tuple[Array, Array]:
    """Return the change of rotation, in radians along each link across and down, that cancels the steps' curl."""
    right, down = pixel_steps
    curl = np.gradient(right, axis=0) - np.gradient(down, axis=1) if min(right.shape) > 1 else np.zeros_like(right)
    rates = [
        (-(curl * step.conj()).real / _cross(right, down)).clip(-MAX_ROTATION_RATE, MAX_ROTATION_RATE)
        for step in pixel_steps
    ]
    across, downward = ((rate[a] + rate[b]) / 2 for rate, (a, b) in zip(rates, GRID_EDGES, strict=True))
    return across, downward


def _solve_positions(solver: PanelSolver, steps: list[Array], rotation: Array, start: Array, tolerance: float) -> Array:
    """Integrate the rotated steps."""
    across, down = (step * _unit(rotation[a] + rotation[b]) for step, (a, b) in zip(steps, GRID_EDGES, strict=True))
    return solver.solve(across, down, start, tolerance)


def _fit_rotation(position: Array, steps: list[Array], weights: list[Array]) -> Array:
    """Return the smoothed rotations that best map the steps onto the differences of `position`."""
    agreement = np.zeros_like(position)
    for step, weight, (a, b) in zip(steps, weights, GRID_EDGES, strict=True):
        product = weight * (position[b] - position[a]) * step.conj()
        agreement[a] += product
        agreement[b] += product
    return _unit(blur(agreement.real, ROTATION_SIGMA) + 1j * blur(agreement.imag, ROTATION_SIGMA))


def _rotation_to_grain(rotation: Array, pixel_steps: tuple[Array, Array], panels: Panels) -> Array:
    """Return the smoothest further rotation that points the fabric's v axis along each stroke."""
    guided, stroke = panels.grain != 0, np.sqrt(panels.grain)
    heading = rotation * (stroke.real * pixel_steps[0] + stroke.imag * pixel_steps[1])
    # A stroke has no arrow, so angles are doubled until each panel has chosen the way that hangs more downward.
    doubled = _unit(-(heading.conj() ** 2)) * guided
    typical = _unit(label_means(doubled, panels.labels))
    rest = np.angle(doubled * typical.conj()) * guided
    across, down = (sewn.astype(np.float32) for sewn in panels.sewn)
    spread = PoissonSolver(across, down, guided + 1e-7).solve(0.0, 0.0, rest)
    return np.exp(0.5j * (np.angle(typical) + spread)).astype(np.complex64)


def _recentre_panels(position: Array, panels: Panels) -> Array:
    """Move each panel back to its mean position in the picture, then set it apart from its neighbours."""
    inside = panels.labels > 0
    position = position + label_means(_places(inside.shape) - position, panels.labels)
    return position + panel_shifts(panels, cv2.connectedComponents(inside.astype(np.uint8), connectivity=4)[1])


def panel_shifts(panels: Panels, groups: Array) -> Array:
    """Return complex shifts (H, W) that set each panel apart from the others of its group. The largest stays."""
    areas = np.bincount(panels.labels.ravel())
    group_of = np.zeros(len(areas), np.intp)
    group_of[panels.labels] = groups
    by_area = np.argsort(-areas, kind="stable")
    shifts = PANEL_SHIFT * areas[1:].sum() ** 0.5 * np.exp(1j * GOLDEN_ANGLE * np.argsort(by_area))
    shifts[by_area[np.unique(group_of[by_area], return_index=True)[1]]] = 0
    return shifts.astype(np.complex64)[panels.labels]
