"""Cloth that settles under gravity on moving capsules (Müller et al., "Position Based Dynamics", 2007).

Cloth does not collide with itself. Layers are kept apart by bounds on their positions instead.
"""

from dataclasses import dataclass

import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.compiled import kernel

from .figure import TORSO
from .sewing import Mesh

STEPS = 420
SEWING, MOVING = 0.1, 0.6  # the shares of the time by which the seams have closed, and the pose is reached
GRAVITY = 4e-5  # in metres per step squared: more settles sooner, and stretches the cloth
DAMPING = 0.965
CONTACT_STEPS = 3  # a contact plane is reused for this many steps
BLEND = 0.04  # the torso's capsules merge over this distance


@dataclass(frozen=True)
class Material:
    """Stiffnesses from 0 to 1, and the share of its sliding that friction takes from a vertex in contact."""

    stretch: float
    shear: float
    bend: float
    friction: float


@dataclass
class Rig:
    """What holds each vertex. All are (V, 3) but `parts`, the bits of the capsules that it collides with.

    A vertex moves with `pin` strength on each axis from `start` to `end`, and stays between `low` and `high`.
    """

    gravity: Array
    parts: Array
    pin: Array
    start: Array
    end: Array
    low: Array
    high: Array

    @classmethod
    def free(cls, positions: Array, down: tuple[float, float, float]) -> "Rig":
        zeros = np.zeros_like(positions)
        return cls(
            zeros + down,
            np.zeros(len(positions), np.int64),
            zeros.copy(),
            positions.copy(),
            positions.copy(),
            zeros - 9,
            zeros + 9,
        )


def settle(mesh: Mesh, material: Material, rig: Rig, keyframes: Array, gap: float, gather: Array) -> Array:
    """Return the vertices (V, 3) at rest, `gap` away from capsules that move through `keyframes` (K, N, 9).

    `gather` (P,) shortens the weft at each pattern point, as elastic does.
    """
    sides = np.vstack([mesh.triangles[:, order] for order in ([0, 1, 2], [1, 2, 0], [2, 0, 1])])
    sides[:, :2].sort(1)
    sides = sides[np.lexsort((sides[:, 1], sides[:, 0]))]
    repeated = np.r_[False, (sides[1:, :2] == sides[:-1, :2]).all(1)]
    edges, hinges = sides[~repeated, :2], np.column_stack([sides[repeated], sides[np.roll(repeated, -1), 2]])
    # A random order keeps the folds from all leaning the way of the sweep.
    edges, hinges = (np.random.default_rng(0).permutation(rows) for rows in (edges, hinges))

    step = mesh.uv[edges[:, 1]] - mesh.uv[edges[:, 0]]
    bias = (2 * step.prod(1) / (step**2).sum(1)) ** 2
    rest = np.hypot(step[:, 0] * gather[edges].mean(1), step[:, 1])
    firmness = np.where(gather[edges].max(1) < 1, 1, material.stretch + bias * (material.shear - material.stretch))
    # The weights under which a hinge's four flat points cancel measure its bend (Bergou et al., 2006).
    corners = np.concatenate([mesh.uv[hinges], np.ones((len(hinges), 4, 1))], 2)
    weights = np.column_stack([(-1) ** k * np.linalg.det(np.delete(corners, k, 1)) for k in range(4)])
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)

    positions = mesh.positions.copy()
    _simulate(
        positions,
        mesh.vertex[edges],
        rest,
        firmness,
        mesh.vertex[hinges],
        weights,
        material.bend,
        material.friction,
        GRAVITY * rig.gravity,
        rig.parts,
        rig.pin,
        rig.start,
        rig.end,
        rig.low,
        rig.high,
        keyframes,
        gap,
    )
    return positions


@kernel
def surface_near(x: float, y: float, z: float, capsules: Array, parts: int) -> tuple[float, float, float, float]:
    """Return a point's signed distance from the capsules of some `parts`, and the outward direction."""
    best, bx, by, bz, best_part = 9.0, 0.0, 0.0, 1.0, 0
    for c in range(len(capsules)):
        part = int(capsules[c, 8])
        if not part & parts:
            continue
        px, py, pz = x - capsules[c, 0], y - capsules[c, 1], z - capsules[c, 2]
        ax, ay, az = capsules[c, 3] - capsules[c, 0], capsules[c, 4] - capsules[c, 1], capsules[c, 5] - capsules[c, 2]
        t = min(1.0, max(0.0, (px * ax + py * ay + pz * az) / (ax * ax + ay * ay + az * az + 1e-12)))
        px, py, pz = px - t * ax, py - t * ay, pz - t * az
        reach = np.sqrt(px * px + py * py + pz * pz) + 1e-12
        distance = reach - capsules[c, 6] - t * (capsules[c, 7] - capsules[c, 6])
        blend = BLEND if part == TORSO and best_part == TORSO else 0.004
        share = min(1.0, max(0.0, 0.5 + 0.5 * (best - distance) / blend))
        if share > 0:
            best += share * (distance - best) - 0.6 * blend * share * (1 - share)
            bx, by, bz = bx + share * (px / reach - bx), by + share * (py / reach - by), bz + share * (pz / reach - bz)
            best_part = part if share > 0.5 else best_part
    size = np.sqrt(bx * bx + by * by + bz * bz) + 1e-12
    return best, bx / size, by / size, bz / size


@kernel
def _simulate(
    x: Array,
    edges: Array,
    rest: Array,
    firmness: Array,
    hinges: Array,
    weights: Array,
    bend: float,
    friction: float,
    gravity: Array,
    parts: Array,
    pin: Array,
    start: Array,
    end: Array,
    low: Array,
    high: Array,
    keyframes: Array,
    gap: float,
) -> None:
    previous, planes = x.copy(), np.zeros((len(x), 4))
    for step in range(STEPS):
        sewn = step > SEWING * STEPS
        moved = min(1.0, max(0.0, (step / STEPS - SEWING) / (MOVING - SEWING)))
        damping = DAMPING if sewn else 0.5
        for i in range(len(x)):
            for k in range(3):
                speed, previous[i, k] = damping * (x[i, k] - previous[i, k]) + sewn * gravity[i, k], x[i, k]
                x[i, k] += speed
        if step % CONTACT_STEPS == 0:
            key = min(int(moved * (len(keyframes) - 1)), len(keyframes) - 2)
            now = keyframes[key] + (moved * (len(keyframes) - 1) - key) * (keyframes[key + 1] - keyframes[key])
            for i in range(len(x)):
                distance, nx, ny, nz = surface_near(x[i, 0], x[i, 1], x[i, 2], now, parts[i])
                planes[i, 0], planes[i, 1], planes[i, 2] = nx, ny, nz
                planes[i, 3] = nx * x[i, 0] + ny * x[i, 1] + nz * x[i, 2] - distance + gap
        _flatten_hinges(x, hinges, weights, bend)
        for _ in range(2):
            _restore_lengths(x, edges, rest, firmness)
            for i in range(len(x)):
                depth = planes[i, 3] - planes[i, 0] * x[i, 0] - planes[i, 1] * x[i, 1] - planes[i, 2] * x[i, 2]
                grip = friction * (sewn and (depth > 0 or x[i, 2] < low[i, 2]))
                for k in range(3):
                    x[i, k] += max(depth, 0.0) * planes[i, k]
                    x[i, k] += grip * (1 - planes[i, k] ** 2) * (previous[i, k] - x[i, k])
                    x[i, k] += pin[i, k] * (start[i, k] + moved * (end[i, k] - start[i, k]) - x[i, k])
                    x[i, k] += 0.3 * (min(high[i, k], max(low[i, k], x[i, k])) - x[i, k])


@kernel
def _restore_lengths(x: Array, edges: Array, rest: Array, firmness: Array) -> None:
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        dx, dy, dz = x[b, 0] - x[a, 0], x[b, 1] - x[a, 1], x[b, 2] - x[a, 2]
        share = 0.5 * firmness[e] * (1 - rest[e] / np.sqrt(dx * dx + dy * dy + dz * dz + 1e-12))
        x[a, 0], x[a, 1], x[a, 2] = x[a, 0] + share * dx, x[a, 1] + share * dy, x[a, 2] + share * dz
        x[b, 0], x[b, 1], x[b, 2] = x[b, 0] - share * dx, x[b, 1] - share * dy, x[b, 2] - share * dz


@kernel
def _flatten_hinges(x: Array, hinges: Array, weights: Array, bend: float) -> None:
    for h in range(len(hinges)):
        a, b, c, d = hinges[h, 0], hinges[h, 1], hinges[h, 2], hinges[h, 3]
        wa, wb, wc, wd = weights[h, 0], weights[h, 1], weights[h, 2], weights[h, 3]
        for k in range(3):
            error = bend * (wa * x[a, k] + wb * x[b, k] + wc * x[c, k] + wd * x[d, k])
            x[a, k] -= wa * error
            x[b, k] -= wb * error
            x[c, k] -= wc * error
            x[d, k] -= wd * error
