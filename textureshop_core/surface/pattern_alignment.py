"""Bending a flattening so that the new fabric's rows and columns follow the garment's old stripes or checks.

The old lines say how far the flattening's steps must rotate on the fabric. Each fabric coordinate is then fitted to the
rotated steps by least squares, with a heavy penalty on any slope along a reliable line, and with bounds on its slope
across it. The fit is by the alternating direction method of multipliers (ADMM): a Poisson solve, then a step per pixel.

This is not in the Textureshop paper.

Directions and gradients are complex, x + iy in the picture and u + iv on the fabric.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import inpaint_pull_push, interpolate_at, pixel_grid, resize, smoothstep
from ..imaging.threads import parallel_map
from ..shape.line_field import LineField, as_complex, as_pairs, half_angle, unit_length
from .flattening import Flattening
from .guide import Panels
from .labels import label_means
from .panel_grid import PanelGrid

GRID_SIZE = 150  # the garment's size, in pixels, where the fit is made; lines are not measured more finely
# Lines further than this from rows and columns, over the whole garment, are meant to be diagonal.
BIAS_CUT_ANGLE = np.radians(30)
# A panel whose stripes turn further than this from the garment's was cut across the grain.
CROSS_GRAIN_ANGLE = np.radians(60)
# The length of a panel's mean direction, from no weight to full; zigzags and swirls have none.
COHERENCE_RANGE = 0.15, 0.3
ROTATION_WIDTH = 0.03  # of the garment's size. Broader bends rotate the fabric; narrower ones only shear it
ROTATION_REACH = 0.25  # of the garment's size: how far a rotation carries on into cloth without lines
ROTATION_ROUNDS = 3  # more lets a rotation grow further from the first guess
MIN_DATA_WEIGHT = 1e-4  # keeps the solve well posed where trusted lines run square to the guess
INLIER_RANGE = -0.3, 0.4  # cosine of a line's phase against the smooth rotation, from no weight to full
LINE_WEIGHT = 25.0  # the weight of a slope along a trusted line, beside 1 for a change of scale across it
GUIDE_RANGE = 0.0, 0.3  # the confidence over which the penalty turns from the flattening's direction to the lines' own
# Radians per garment size: lines that turn this fast meet at a seam or crease, where cloth may slip.
SEAM_CURVATURE = 4.0
MIN_STIFFNESS = 0.1  # the weight of the flattening's own steps there
SCALE_RANGE = 0.65, 1.7  # bounds the slope across the lines, over the flattening's own
ADMM_ROUNDS = 5  # more follows the lines more exactly, at one Poisson solve each
PENALTY = 4.0  # ADMM's rho; it converges soonest near the geometric mean of the weights
LOOSE_TOLERANCE = 0.3  # the tolerance of a solve whose error the next round takes up
TIGHT_TOLERANCE = 0.01  # and of one whose result is kept
EPSILON = 1e-9


@dataclass(frozen=True)
class _LineFamily:
    """Lines, per pixel: unit `tangent` in the picture, `heading` on the fabric in radians, and `confidence`."""

    tangent: Array
    heading: Array
    confidence: Mask


def align_to_pattern(
    flattening: Flattening, panels: Panels, lines: Sequence[LineField], fixed: Mask | None = None
) -> Flattening:
    """Return the flattening, corrected to follow an old pattern wherever that can be trusted.

    Each panel stays where it is on average, and keeps its cuts and jumps. One with a grain stroke is unchanged.

    Args:
        flattening: the prior, on the working grid.
        panels: its panels.
        lines: none, one family for stripes, or two for a check, on any grid that spans the same frame.
        fixed: (h, w) bool. Panels that lie mostly in it are unchanged too.

    Returns:
        A flattening on the same grid, or the prior itself if there is nothing to follow.
    """
    free = (panels.labels > 0) & ~np.isin(panels.labels, panels.labels[panels.grain != 0])
    if fixed is not None:
        free &= label_means(fixed, panels.labels).real < 0.5
    if not lines or not free.any():
        return flattening
    fine = PanelGrid.of(panels, free)
    stride = max(1, round(fine.size / GRID_SIZE))
    grid, labels = fine.subsample(stride), panels.labels[::stride, ::stride]
    right, down = (step[::stride, ::stride] for step in fine.steps_without_jumps(flattening.position))
    families = [_lines_on_fabric(family, right, down, free, stride) for family in lines]
    symmetry = 2 * len(families)  # the pattern's lines look alike this many times in a full turn
    cut, off, coherence = _panel_angles(families, labels, symmetry)
    families = [
        replace(family, heading=family.heading - cut, confidence=family.confidence * coherence) for family in families
    ]
    if not any(family.confidence.any() for family in families):
        return flattening
    rotation = _smooth_rotation(families, off, symmetry, grid)

    frame = np.exp(-1j * cut).astype(np.complex64)  # in which stripes are rows, however they run on the new fabric
    u, v = parallel_map(
        lambda axis: _gradient_correction(
            right * frame / axis, down * frame / axis, rotation, _family_across(axis, families, rotation), grid
        ),
        (1 + 0j, 1j),
    )
    gradients = frame.real * u + frame.imag * v, frame.real * v - frame.imag * u
    u, v = parallel_map(
        lambda gradient: fine.integrate(_upsample(gradient, grid.inside, stride, free.shape), TIGHT_TOLERANCE),
        gradients,
    )
    change = u + 1j * v
    change -= label_means(change, panels.labels)
    phasor = unit_length(_upsample(np.exp(-1j * rotation), grid.inside, stride, free.shape))
    return Flattening(
        np.where(free, flattening.position + change, flattening.position),
        np.where(free, flattening.turn * phasor, flattening.turn),
    )


def _upsample(field: Array, inside: Mask, stride: int, shape: tuple[int, ...]) -> Array:
    """Interpolate a complex field that was sampled at every `stride`th pixel of a grid of this shape."""
    return as_complex(interpolate_at(inpaint_pull_push(as_pairs(field), inside), pixel_grid(shape) / stride))


def _wrap_angle(angle: Array, symmetry: int) -> Array:
    """Return the smallest angle that is the same for a pattern which looks alike `symmetry` times in a full turn."""
    period = np.float32(2 * np.pi / symmetry)
    return angle - period * np.rint(angle / period)


def _lines_on_fabric(lines: LineField, right: Array, down: Array, free: Mask, stride: int) -> _LineFamily:
    """Sample lines at every `stride`th pixel of the working grid, where the fabric's steps are `right` and `down`."""

    def sampled(field: Array) -> Array:
        return resize(field, free.shape)[::stride, ::stride]

    tangent = 1j * half_angle(unit_length(as_complex(sampled(as_pairs(lines.orientation)))))
    heading = np.angle(tangent.real * right + tangent.imag * down)
    return _LineFamily(tangent, heading, sampled(lines.confidence) * free[::stride, ::stride])


def _panel_angles(families: list[_LineFamily], labels: Array, symmetry: int) -> tuple[Array, Array, Mask]:
    """Return, per pixel: the heading that its panel's lines should have, their angle off it, and their coherence."""
    votes = np.sum([family.confidence * np.exp(1j * symmetry * family.heading) for family in families], 0)
    overall = np.angle(votes.sum()) / symmetry
    off_axis = _wrap_angle(overall, 4)
    cut = np.float32(overall if abs(off_axis) > BIAS_CUT_ANGLE else overall - off_axis)
    confidence = label_means(np.sum([family.confidence for family in families], 0), labels).real
    mean = label_means(votes, labels) / (confidence + EPSILON)
    off = _wrap_angle(np.angle(mean) / symmetry - cut, symmetry)
    crosswise = np.where(np.abs(off) > CROSS_GRAIN_ANGLE, np.copysign(np.float32(np.pi / 2), off), 0)
    return cut + crosswise, off - crosswise, smoothstep(np.abs(mean), *COHERENCE_RANGE)


def _smooth_rotation(families: list[_LineFamily], rotation: Array, symmetry: int, grid: PanelGrid) -> Array:
    """Return the smooth angle by which the lines are off their heading, starting from a guess at it.

    Lines are unsigned, so each round reads them as the angle nearest to the last. A rotation thus grows from the
    cloth that agrees, and never flips by half a turn on the way.
    """
    for _ in range(ROTATION_ROUNDS):
        residuals = [_wrap_angle(family.heading - rotation, symmetry) for family in families]
        weights = [
            family.confidence * (1 + np.cos(symmetry * residual)) / 2
            for family, residual in zip(families, residuals, strict=True)
        ]
        weighted_sum = np.sum(
            [weight * (rotation + residual) for weight, residual in zip(weights, residuals, strict=True)], 0
        )
        unlined = 1 - np.max([family.confidence for family in families], 0)
        total = np.sum(weights, 0) + (ROTATION_WIDTH / ROTATION_REACH) ** 2 * unlined
        total += np.float32(MIN_DATA_WEIGHT)
        solver = PoissonSolver(grid.weights[0], grid.weights[1], total / (ROTATION_WIDTH * grid.size) ** 2)
        rotation = solver.solve(0.0, 0.0, weighted_sum / total, start=rotation, tolerance=TIGHT_TOLERANCE)
    return rotation


def _family_across(axis: complex, families: list[_LineFamily], rotation: Array) -> _LineFamily | None:
    """Return the lines on which a coordinate is constant: 1 for u, 1j for v. `heading` becomes their rotation.

    A check's two families may change places from one panel to the next, so each pixel takes the nearer one.
    """
    if len(families) == 1 and axis == 1:
        return None
    symmetry, wanted = 2 * len(families), np.float32(np.pi / 2 * axis.real)
    best = _LineFamily(families[0].tangent, rotation, np.zeros_like(rotation))
    for family in families:
        residual = _wrap_angle(family.heading - wanted - rotation, 2)
        confidence = family.confidence * smoothstep(np.cos((symmetry * residual).clip(-np.pi, np.pi)), *INLIER_RANGE)
        better = confidence > best.confidence
        best = _LineFamily(
            np.where(better, family.tangent, best.tangent),
            np.where(better, rotation + confidence * residual, best.heading),
            np.maximum(confidence, best.confidence),
        )
    return best


def _gradient_correction(
    right: Array, down: Array, rotation: Array, lines: _LineFamily | None, grid: PanelGrid
) -> Array:
    """Return what to add to the gradient of the coordinate that is the real part of the steps `right` and `down`."""
    prior = right.real + 1j * down.real
    angle = rotation if lines is None else lines.heading
    wanted = np.cos(angle) * prior + np.sin(angle) * (right.imag + 1j * down.imag)
    slope = np.abs(wanted) + np.float32(EPSILON)
    across = wanted / slope
    stiffness = np.maximum(1 / (1 + (np.abs(grid.gradient(rotation)) * grid.size / SEAM_CURVATURE) ** 2), MIN_STIFFNESS)
    line_weight = np.zeros_like(slope)
    if lines is not None:
        line_weight, normal = LINE_WEIGHT * lines.confidence, 1j * lines.tangent
        normal *= np.copysign(np.float32(1), (normal * across.conj()).real)
        across = unit_length(across + smoothstep(lines.confidence, *GUIDE_RANGE) * (normal - across))
    return _fit_by_admm(prior, wanted, across, stiffness, line_weight, grid)


def _fit_by_admm(
    prior: Array, wanted: Array, across: Array, stiffness: Array, line_weight: Array, grid: PanelGrid
) -> Array:
    """Return the integrable change that takes the gradient `prior` nearest to `wanted`, within SCALE_RANGE.

    `across` is the lines' unit normal. `stiffness` weighs every error, and `line_weight` adds to those along the lines.
    """
    slope = np.abs(wanted) + np.float32(EPSILON)
    # The step per pixel works on a gradient's parts across the lines (real) and along them (imaginary).
    shrinkage = PENALTY / (PENALTY + stiffness), PENALTY / (PENALTY + stiffness + line_weight)
    change, dual = grid.integrate(wanted - prior, TIGHT_TOLERANCE), np.zeros_like(prior)
    for _ in range(ADMM_ROUNDS):
        gradient = (prior + grid.gradient(change)) * across.conj()
        unconstrained = gradient + dual
        bounded = (slope + shrinkage[0] * (unconstrained.real - slope)).clip(
            SCALE_RANGE[0] * slope, SCALE_RANGE[1] * slope
        )
        allowed = as_complex(np.dstack([bounded, shrinkage[1] * unconstrained.imag]))
        dual = unconstrained - allowed
        change += grid.integrate((allowed - dual - gradient) * across, LOOSE_TOLERANCE)
    return grid.gradient(change)
