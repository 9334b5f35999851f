"""Bending a flattening so that the new fabric's rows and columns follow the garment's old stripes or checks.

The old lines say how far the flattening's steps must turn on the fabric. Each fabric coordinate is then fitted to the
turned steps by least squares, with a heavy penalty on any slope along a trusted line, and with bounds on its slope
across it. The fit is by the alternating direction method of multipliers (ADMM): a Poisson solve, then a step per pixel.

Directions and gradients are complex, x + iy in the picture and u + iv on the fabric.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import inpaint_pull_push, interpolate_at, pixel_grid, resize, smoothstep
from ..imaging.threads import parallel_map
from ..shape.stripes import Lines, as_complex, as_pairs, half_angle, unit_length
from .guide import Panels
from .sewn_grid import SewnGrid
from .wrap import Flattening, label_means

GRID_SIZE = 150  # the garment's size, in pixels, where the fit is made; lines are not measured more finely
BIAS = np.radians(30)  # lines further than this from rows and columns, over the whole garment, are meant to be diagonal
CROSSWISE = np.radians(60)  # a panel whose stripes turn further than this from the garment's was cut across the grain
AGREEING = 0.15, 0.3  # the length of a panel's mean direction, from no trust to full; zigzags and swirls have none
TURN_WIDTH = 0.03  # of the garment's size. Broader turns of the lines turn the fabric; narrower ones only shear it
TURN_REACH = 0.25  # of the garment's size: how far a turn carries on into cloth without lines
TURN_ROUNDS = 3
LEAST_PULL = 1e-4  # keeps the solve well posed where trusted lines run square to the guess
ON_COURSE = -0.3, 0.4  # cosine of a line's phase against the broad turn, from no trust to full
FOLLOWING = 25.0  # the weight of a slope along a trusted line, beside 1 for a change of scale across it
GUIDING = 0.0, 0.3  # the trust over which the penalty turns from the flattening's direction to the lines' own
SEAM_TURN = 4.0  # radians per garment size: lines that turn this fast meet at a seam or crease, where cloth may slip
SLACKEST = 0.1  # the weight of the flattening's own steps there
SCALE_RANGE = 0.65, 1.7  # bounds the slope across the lines, over the flattening's own
ROUNDS = 5
PENALTY = 4.0  # ADMM's rho; it converges soonest near the geometric mean of the weights
ROUGHLY = 0.3  # the tolerance of a solve whose error the next round takes up
CLOSELY = 0.01
TINY = 1e-9


@dataclass(frozen=True)
class _Family:
    """Lines, per pixel: their unit `tangent` in the picture, `heading` on the fabric in radians, and the `trust`."""

    tangent: Array
    heading: Array
    trust: Mask


def align_to_pattern(flattening: Flattening, panels: Panels, lines: Sequence[Lines]) -> Flattening:
    """Return the flattening, corrected to follow an old pattern wherever that can be trusted.

    Each panel stays where it is on average, and keeps its cuts and overhangs. One with a grain stroke is unchanged.

    Args:
        flattening: the prior, on the working grid.
        panels: its panels.
        lines: none, one family for stripes, or two for a check, on any grid that spans the same frame.
    """
    free = (panels.labels > 0) & ~np.isin(panels.labels, panels.labels[panels.grain != 0])
    if not lines or not free.any():
        return flattening
    fine = SewnGrid.of(panels, free)
    stride = max(1, round(fine.size / GRID_SIZE))
    grid, labels = fine.reduced(stride), panels.labels[::stride, ::stride]
    right, down = (step[::stride, ::stride] for step in fine.steps_without_jumps(flattening.position))
    families = [_on_fabric(family, right, down, free, stride) for family in lines]
    symmetry = 2 * len(families)  # the pattern's lines look alike this many times in a full turn
    cut, off, belief = _panel_angles(families, labels, symmetry)
    families = [replace(family, heading=family.heading - cut, trust=family.trust * belief) for family in families]
    if not any(family.trust.any() for family in families):
        return flattening
    turn = _broad_turn(families, off, symmetry, grid)

    frame = np.exp(-1j * cut).astype(np.complex64)  # in which stripes are rows, however they run on the new fabric
    u, v = parallel_map(
        lambda axis: _correction(
            right * frame / axis, down * frame / axis, turn, _family_across(axis, families, turn), grid
        ),
        (1 + 0j, 1j),
    )
    gradients = frame.real * u + frame.imag * v, frame.real * v - frame.imag * u
    u, v = parallel_map(
        lambda gradient: fine.integral(_enlarged(gradient, grid.inside, stride, free.shape), CLOSELY), gradients
    )
    change = u + 1j * v
    change -= label_means(change, panels.labels)
    rotation = unit_length(_enlarged(np.exp(-1j * turn), grid.inside, stride, free.shape))
    return Flattening(
        np.where(free, flattening.position + change, flattening.position),
        np.where(free, flattening.turn * rotation, flattening.turn),
    )


def _enlarged(field: Array, inside: Mask, stride: int, shape: tuple[int, ...]) -> Array:
    """Interpolate a complex field that was sampled at every `stride`th pixel of a grid of this shape."""
    return as_complex(interpolate_at(inpaint_pull_push(as_pairs(field), inside), pixel_grid(shape) / stride))


def _wrapped(angle: Array, symmetry: int) -> Array:
    """Return the smallest angle that is the same for a pattern which looks alike `symmetry` times in a full turn."""
    period = np.float32(2 * np.pi / symmetry)
    return angle - period * np.rint(angle / period)


def _on_fabric(lines: Lines, right: Array, down: Array, free: Mask, stride: int) -> _Family:
    """Sample lines at every `stride`th pixel of the working grid, where the fabric's steps are `right` and `down`."""

    def sampled(field: Array) -> Array:
        return resize(field, free.shape)[::stride, ::stride]

    tangent = 1j * half_angle(unit_length(as_complex(sampled(as_pairs(lines.orientation)))))
    heading = np.angle(tangent.real * right + tangent.imag * down)
    return _Family(tangent, heading, sampled(lines.confidence) * free[::stride, ::stride])


def _panel_angles(families: list[_Family], labels: Array, symmetry: int) -> tuple[Array, Array, Mask]:
    """Return, per pixel: the heading that its panel's lines should have, how far they are off it, and the belief."""
    votes = np.sum([family.trust * np.exp(1j * symmetry * family.heading) for family in families], 0)
    overall = np.angle(votes.sum()) / symmetry
    off_axis = _wrapped(overall, 4)
    cut = np.float32(overall if abs(off_axis) > BIAS else overall - off_axis)
    trust = label_means(np.sum([family.trust for family in families], 0), labels).real
    mean = label_means(votes, labels) / (trust + TINY)
    off = _wrapped(np.angle(mean) / symmetry - cut, symmetry)
    crosswise = np.where(np.abs(off) > CROSSWISE, np.copysign(np.float32(np.pi / 2), off), 0)
    return cut + crosswise, off - crosswise, smoothstep(np.abs(mean), *AGREEING)


def _broad_turn(families: list[_Family], turn: Array, symmetry: int, grid: SewnGrid) -> Array:
    """Return the smooth angle by which the lines are off their heading, starting from a guess at it.

    Lines have no arrow, so each round reads them as the angle nearest to the last. A turn thus grows outward from the
    cloth that agrees, and never flips by half a turn on the way.
    """
    for _ in range(TURN_ROUNDS):
        misses = [_wrapped(family.heading - turn, symmetry) for family in families]
        weights = [
            family.trust * (1 + np.cos(symmetry * miss)) / 2 for family, miss in zip(families, misses, strict=True)
        ]
        pull = np.sum([weight * (turn + miss) for weight, miss in zip(weights, misses, strict=True)], 0)
        total = np.sum(weights, 0) + (TURN_WIDTH / TURN_REACH) ** 2 * (1 - np.max([f.trust for f in families], 0))
        total += np.float32(LEAST_PULL)
        solver = PoissonSolver(grid.weights[0], grid.weights[1], total / (TURN_WIDTH * grid.size) ** 2)
        turn = solver.solve(0.0, 0.0, pull / total, start=turn, tolerance=CLOSELY)
    return turn


def _family_across(axis: complex, families: list[_Family], turn: Array) -> _Family | None:
    """Return the lines on which a coordinate is constant: 1 for u, 1j for v. `heading` becomes the turn they ask for.

    A check's two families may change places from one panel to the next, so each pixel takes the nearer one.
    """
    if len(families) == 1 and axis == 1:
        return None
    symmetry, wanted = 2 * len(families), np.float32(np.pi / 2 * axis.real)
    best = _Family(families[0].tangent, turn, np.zeros_like(turn))
    for family in families:
        miss = _wrapped(family.heading - wanted - turn, 2)
        trust = family.trust * smoothstep(np.cos((symmetry * miss).clip(-np.pi, np.pi)), *ON_COURSE)
        better = trust > best.trust
        best = _Family(
            np.where(better, family.tangent, best.tangent),
            np.where(better, turn + trust * miss, best.heading),
            np.maximum(trust, best.trust),
        )
    return best


def _correction(right: Array, down: Array, turn: Array, lines: _Family | None, grid: SewnGrid) -> Array:
    """Return what to add to the gradient of the coordinate that is the real part of the steps `right` and `down`."""
    prior = right.real + 1j * down.real
    angle = turn if lines is None else lines.heading
    wanted = np.cos(angle) * prior + np.sin(angle) * (right.imag + 1j * down.imag)
    slope = np.abs(wanted) + np.float32(TINY)
    across = wanted / slope
    stiffness = np.maximum(1 / (1 + (np.abs(grid.gradient(turn)) * grid.size / SEAM_TURN) ** 2), SLACKEST)
    following = np.zeros_like(slope)
    if lines is not None:
        following, normal = FOLLOWING * lines.trust, 1j * lines.tangent
        normal *= np.copysign(np.float32(1), (normal * across.conj()).real)
        across = unit_length(across + smoothstep(lines.trust, *GUIDING) * (normal - across))

    # The step per pixel works on a gradient's parts across the lines (real) and along them (imaginary).
    give = PENALTY / (PENALTY + stiffness), PENALTY / (PENALTY + stiffness + following)
    change, dual = grid.integral(wanted - prior, CLOSELY), np.zeros_like(prior)
    for _ in range(ROUNDS):
        gradient = (prior + grid.gradient(change)) * across.conj()
        free = gradient + dual
        bounded = (slope + give[0] * (free.real - slope)).clip(SCALE_RANGE[0] * slope, SCALE_RANGE[1] * slope)
        allowed = as_complex(np.dstack([bounded, give[1] * free.imag]))
        dual = free - allowed
        change += grid.integral((allowed - dual - gradient) * across, ROUGHLY)
    return grid.gradient(change)
