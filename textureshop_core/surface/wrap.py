"""The `wrap` method: one continuous flattening of each panel.

Equations 6 and 7 of Fang and Hart give each pixel's steps on the fabric, up to a turn in its plane. The turns and the
positions are found alternately, by least squares.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import blur, pixel_grid, smoothstep, weighted_blur
from ..imaging.threads import parallel_map
from ..shape.overhangs import Overhangs
from .foreshortening import fabric_steps
from .guide import Panels

ROUNDS = 4
STEEP_POWER = 3.0  # a step's error grows as the surface turns away, so its weight falls as nz to this power
WEAKEST_LINK = 2e-3  # keeps cloth that is joined only across a break from drifting
TURN_SMOOTHING = 1.5  # in grid pixels
FOLD_REACH = 0.06  # of the garment's size: how far from a fold it still turns the fabric, where the body is known
SAG = 0.7  # how far a ridge hangs down, over how far it stands out. Without it, rows cross upright folds dead straight
LONGEST_STEP = 2.5  # in pixels of fabric: a fold on a steep part of the body would crush stripes to hairlines
MOST_SAG = 0.5  # so that the fabric never runs backward
CLEAR_FOLDS = 0.06, 0.2  # the typical lean of the folds' normals, from ripples that may be noise to folds that sag
FACING = 0.5, 0.8  # the body's nz, from its outline, where a lean is no fold, to its front
PANEL_SHIFT = 0.137  # of the garment's size: panels are cut from different places on the bolt


@dataclass(frozen=True)
class Flattening:
    """Complex fields on the working grid: each pixel's `position` on the fabric, and the `turn` of its steps there."""

    position: Array
    turn: Array


def flatten(normals: Array, panels: Panels, overhangs: Overhangs | None = None) -> Flattening:
    """Lay the surface flat. Positions are in grid pixels, and on average each panel stays where it is."""
    pixel_steps = fabric_steps(normals)
    steps, weights = _links(pixel_steps, normals, panels, overhangs)
    solver = PoissonSolver(weights[0], weights[1], 1e-8)

    turn = _first_turn(solver, pixel_steps)
    position = (pixel_grid(normals.shape) @ np.array([1, 1j], np.complex64)) * (panels.labels > 0)
    for done in range(ROUNDS):
        turn = turn / _unit(label_means(turn, panels.labels))
        position = _positions(solver, steps, turn, position, 3e-3 if done < ROUNDS - 1 else 3e-4)
        turn = _best_turn(position, steps, weights)
    if panels.grain.any():
        turn = turn * _turn_to_grain(turn, pixel_steps, panels)
        position = _positions(solver, steps, turn, position, 3e-4)
    return Flattening(_placed(position, panels), turn)


def flatten_along(
    body_steps: tuple[Array, Array], body_normals: Array, normals: Array, panels: Panels, overhangs: Overhangs | None
) -> Flattening:
    """Lay a surface flat whose steps on the fabric are known for its smooth body, but not for its folds.

    `body_steps` are complex, as from `fabric_steps`, and hold where the `normals` equal the `body_normals`.
    Each panel's position is found only up to a shift, which the caller chooses.
    """
    folded, smooth = fabric_steps(normals), fabric_steps(body_normals)
    # Each folded step is a mix of the two smooth ones (Cramer's rule). The same mix is taken of the body's steps.
    area = _cross(*smooth)
    right, down = (
        (_cross(step, smooth[1]) * body_steps[0] + _cross(smooth[0], step) * body_steps[1]) / area for step in folded
    )
    heading, sag = _unit(body_steps[0] - 1j * body_steps[1]), _sag(normals, body_normals, panels.labels > 0)
    right, down = (right + sag[..., 0] * down) / heading, (down + sag[..., 1] * down) / heading
    pixel_steps = right / (np.abs(right) / LONGEST_STEP).clip(1), down / (np.abs(down) / LONGEST_STEP).clip(1)
    steps, weights = _links(pixel_steps, normals, panels, overhangs)
    # Folds turn the fabric only near themselves. Farther off, the body's steps already say how it runs.
    reach = max(1.0, FOLD_REACH * float(np.count_nonzero(panels.labels)) ** 0.5)
    rates = (with_folds - without for with_folds, without in zip(_turn_rates(folded), _turn_rates(smooth), strict=True))
    turn = heading * np.exp(1j * PoissonSolver(weights[0], weights[1], reach**-2).solve(*rates, tolerance=1e-2))
    if panels.grain.any():
        turn = turn * _turn_to_grain(turn, pixel_steps, panels)
    start = (pixel_grid(normals.shape) @ np.array([1, 1j], np.complex64)) * (panels.labels > 0)
    position = _positions(PoissonSolver(weights[0], weights[1], 1e-8), steps, turn, start, 1e-3)
    return Flattening(position, turn)


def _sag(normals: Array, body_normals: Array, inside: Mask) -> Array:
    """Return (H, W, 2): how much further down the fabric each step right and down goes, since cloth sags in ridges."""
    sigma = FOLD_REACH * float(inside.sum()) ** 0.5
    facing = smoothstep(body_normals[..., 2], *FACING) * inside + np.float32(1e-6)
    folds = normals[..., :2] - body_normals[..., :2]
    folds = (folds - weighted_blur(folds, facing, sigma)) * facing[..., None]
    depth = np.sqrt(weighted_blur(_squared_length(folds), facing, sigma / 2))
    return (SAG * smoothstep(depth, *CLEAR_FOLDS)[..., None] * folds).clip(-MOST_SAG, MOST_SAG)


def _links(
    pixel_steps: tuple[Array, Array], normals: Array, panels: Panels, overhangs: Overhangs | None
) -> tuple[list[Array], list[Array]]:
    """Return the step on the fabric along each link across and down, and how firmly it holds."""
    steps, weights = [], []
    for axis, (a, b) in enumerate(GRID_EDGES):
        bend = _squared_length(normals[a] - normals[b])
        weight = np.minimum(normals[a][..., 2], normals[b][..., 2]).clip(0) ** STEEP_POWER / (1 + (bend / 0.1) ** 2)
        step = (pixel_steps[axis][a] + pixel_steps[axis][b]) / 2
        if overhangs is not None:
            step, weight = step + overhangs.hidden[axis], weight * overhangs.hold[axis]
        steps.append(step)
        weights.append((weight + WEAKEST_LINK) * panels.sewn[axis])
    return steps, weights


def _squared_length(vectors: Array) -> Array:
    return np.einsum("hwk,hwk->hw", vectors, vectors)


def _cross(a: Array, b: Array) -> Array:
    return (a.conj() * b).imag


def _unit(values: Array) -> Array:
    size = np.abs(values)
    return np.where(size > 1e-12, values / np.maximum(size, 1e-12), 1).astype(np.complex64)


def label_means(values: Array, labels: Array) -> Array:
    """Return at each pixel the mean of complex `values` (H, W) over all pixels with its label."""
    flat = labels.ravel()
    sums = np.bincount(flat, values.real.ravel()) + 1j * np.bincount(flat, values.imag.ravel())
    return (sums / np.bincount(flat).clip(1)).astype(np.complex64)[labels]


def _first_turn(solver: PoissonSolver, pixel_steps: tuple[Array, Array]) -> Array:
    """Return the turns that best make the steps round every pixel close up. On cloth that never stretched, they do."""
    return np.exp(1j * solver.solve(*_turn_rates(pixel_steps), tolerance=1e-2))


def _turn_rates(pixel_steps: tuple[Array, Array]) -> tuple[Array, Array]:
    """Return the change of those turns, in radians, along each link across and down."""
    right, down = pixel_steps
    gap = np.gradient(right, axis=0) - np.gradient(down, axis=1) if min(right.shape) > 1 else np.zeros_like(right)
    rates = [(-(gap * step.conj()).real / _cross(right, down)).clip(-0.2, 0.2) for step in pixel_steps]
    across, downward = ((rate[a] + rate[b]) / 2 for rate, (a, b) in zip(rates, GRID_EDGES, strict=True))
    return across, downward


def _positions(solver: PoissonSolver, steps: list[Array], turn: Array, start: Array, tolerance: float) -> Array:
    across, down = (step * _unit(turn[a] + turn[b]) for step, (a, b) in zip(steps, GRID_EDGES, strict=True))
    u, v = parallel_map(
        lambda part: solver.solve(part(across), part(down), part(start), start=part(start), tolerance=tolerance),
        (np.real, np.imag),
    )
    return u + 1j * v


def _best_turn(position: Array, steps: list[Array], weights: list[Array]) -> Array:
    agreement = np.zeros_like(position)
    for step, weight, (a, b) in zip(steps, weights, GRID_EDGES, strict=True):
        product = weight * (position[b] - position[a]) * step.conj()
        agreement[a] += product
        agreement[b] += product
    return _unit(blur(agreement.real, TURN_SMOOTHING) + 1j * blur(agreement.imag, TURN_SMOOTHING))


def _turn_to_grain(turn: Array, pixel_steps: tuple[Array, Array], panels: Panels) -> Array:
    """Return the smoothest further turn that points the fabric's v axis along each stroke."""
    guided, stroke = panels.grain != 0, np.sqrt(panels.grain)
    heading = turn * (stroke.real * pixel_steps[0] + stroke.imag * pixel_steps[1])
    # A stroke has no arrow, so angles are doubled until each panel has chosen the way that hangs more downward.
    doubled = _unit(-(heading.conj() ** 2)) * guided
    typical = _unit(label_means(doubled, panels.labels))
    rest = np.angle(doubled * typical.conj()) * guided
    across, down = (sewn.astype(np.float32) for sewn in panels.sewn)
    spread = PoissonSolver(across, down, guided + 1e-7).solve(0.0, 0.0, rest)
    return np.exp(0.5j * (np.angle(typical) + spread)).astype(np.complex64)


def _placed(position: Array, panels: Panels) -> Array:
    inside = panels.labels > 0
    position = position + label_means(pixel_grid(inside.shape) @ np.array([1, 1j]) - position, panels.labels)
    return position + panel_shifts(panels, cv2.connectedComponents(inside.astype(np.uint8), connectivity=4)[1])


def panel_shifts(panels: Panels, groups: Array) -> Array:
    """Return complex shifts (H, W) that set each panel apart from the others of its group. The largest stays."""
    areas = np.bincount(panels.labels.ravel())
    group_of = np.zeros(len(areas), np.intp)
    group_of[panels.labels] = groups
    by_area = np.argsort(-areas, kind="stable")
    shifts = PANEL_SHIFT * areas[1:].sum() ** 0.5 * np.exp(2.4j * np.argsort(by_area))
    shifts[by_area[np.unique(group_of[by_area], return_index=True)[1]]] = 0
    return shifts.astype(np.complex64)[panels.labels]
