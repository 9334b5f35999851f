"""A sheet of cloth, gathered, pinned and dropped: position-based dynamics on a grid of particles."""

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.compiled import kernel

KINDS = ("hanging", "stretched", "lying", "covering", "worn")
SIDE = 80  # particles along each side of a sheet that measures 1 x 1
STEPS, SWEEPS, DAMPING = 420, 4, 0.975


def smooth_noise(random: np.random.Generator, side: int, sigma_x: float, sigma_y: float) -> Array:
    """Return a square of noise with unit variance; the sigmas are shares of its side."""
    fy, fx = np.fft.fftfreq(2 * side)[:, None] * side, np.fft.rfftfreq(2 * side) * side
    envelope = np.exp(-2 * np.pi**2 * ((fx * sigma_x) ** 2 + (fy * sigma_y) ** 2))
    field = np.fft.irfft2(np.fft.rfft2(random.standard_normal((2 * side, 2 * side))) * envelope)[:side, :side]
    return (field - field.mean()) / field.std()


def drape(kind: str, random: np.random.Generator) -> Array:
    """Return the particles (SIDE, SIDE, 3) of a settled sheet: x right, y down, z toward the viewer."""
    between = random.uniform
    v, u = np.indices((SIDE, SIDE)) / (SIDE - 1) - 0.5
    pinned, gap = np.zeros((SIDE, SIDE), bool), int(random.integers(8, 28))
    stops = np.unique(np.r_[0, SIDE - 1, (np.arange(0, SIDE, gap) + random.integers(-3, 4, -(-SIDE // gap))) % SIDE])
    width, height, warp = between(0.84, 0.98), between(0.84, 0.98), between(0.002, 0.015)
    ripple = between(0.003, 0.012) * smooth_noise(random, SIDE, *between(0.025, 0.1, 2))
    floor, bodies, pull = -9.0, np.zeros((0, 6)), np.array([0, 0, -1.0])
    if kind == "hanging":
        width, height, warp, pull = between(0.62, 0.92), 1.0, 0.002, np.array([0, 1.0, 0])
        ripple = between(0.006, 0.016) * smooth_noise(random, SIDE, between(0.018, 0.05), between(0.15, 0.6))
        u = u * (1 + between(-0.1, 0.4) * v * (random.random() < 0.4))
        pinned[0, stops] = True
        pinned[stops[:, None], [0, -1]] = random.random() < 0.75
    elif kind == "stretched":
        width, height, pull = between(0.7, 0.92), between(0.78, 1.0), np.array([between(-0.3, 0.3), 1, 0])
        ripple += between(-0.03, 0.1) * np.cos(np.pi * u)
        v = v + between(-0.2, 0.2) * u * (random.random() < 0.4)
        pinned[stops[: random.integers(1, 9), None], [0, -1]] = True
    elif kind == "lying":
        floor, ripple = 0.0, np.abs(ripple)
        pinned[stops[:, None], [0, -1]] = pinned[[[0], [-1]], stops] = True
        pinned |= random.random(pinned.shape) < between(-0.002, 0.002)
    elif kind == "covering":
        radii = between(0.12, 0.33, (random.integers(1, 4), 1)) * between(0.8, 1.2, 3)
        bodies = np.column_stack([between(-0.1, 0.1, (len(radii), 2)) * len(radii), -radii[:, 2], radii])
        floor, ripple = -between(0.08, 0.3), 0.3 * ripple
    else:
        arc, depth, pull = between(1.6, 2.8), between(0.5, 0.9), np.array([0, 1, -0.25])
        radius = between(0.68, 0.92) / arc / (0.5 + depth / 2)
        ripple += depth * radius * np.cos(arc * u)
        u, width = radius * np.sin(arc * u), 1.0
        v = v + between(-0.15, 0.15) * u
        bodies = np.array(
            [[0, 0, 0, 0.93 * radius, 3, 0.9 * depth * radius]]
            + [
                [
                    between(-0.6, 0.6) * radius,
                    between(-0.35, 0.3),
                    0.6 * depth * radius,
                    *between(0.25, 0.42, 3) * radius,
                ]
                for _ in range(3)
            ]
        )
        pinned[0, stops] = pinned[stops[:, None], [0, -1]] = True
        pinned[-1, stops] = random.random() < 0.5
    x = np.stack([width * u, height * v, ripple], 2)
    x[..., :2] += warp * np.dstack([smooth_noise(random, SIDE, 0.13, 0.13) for _ in range(2)])
    _settle(
        x,
        (~pinned).astype(np.float64),
        between(4e-6, 1.2e-5) * pull,
        bodies,
        floor,
        between(0.2, 0.7),
        float(np.exp(between(-2.8, 0))),
    )
    return cv2.GaussianBlur(x, (0, 0), 0.7, borderType=cv2.BORDER_REPLICATE)[2:-2, 2:-2]


@kernel
def _settle(x: Array, mobility: Array, pull: Array, bodies: Array, floor: float, shear: float, bend: float) -> None:
    """`bodies` are ellipsoids, as a centre and three radii."""
    previous = x.copy()
    for _ in range(STEPS):
        for i in range(SIDE):
            for j in range(SIDE):
                for k in range(3):
                    speed, previous[i, j, k] = DAMPING * (x[i, j, k] - previous[i, j, k]) + pull[k], x[i, j, k]
                    x[i, j, k] += mobility[i, j] * speed
        for sweep in range(SWEEPS):
            for di, dj, firmness in (
                (0, 3, bend),
                (3, 0, bend),
                (0, 2, bend),
                (2, 0, bend),
                (1, 1, shear),
                (1, -1, shear),
                (0, 1, 1.0),
                (1, 0, 1.0),
            ):
                _tighten(x, mobility, di, dj, firmness, sweep % 2)
        for i in range(SIDE):
            for j in range(SIDE):
                x[i, j, 2] = max(x[i, j, 2], floor)
                for b in range(len(bodies)):
                    depth = 0.0
                    for k in range(3):
                        depth += ((x[i, j, k] - bodies[b, k]) / bodies[b, 3 + k]) ** 2
                    if depth < 1:
                        for k in range(3):
                            x[i, j, k] = bodies[b, k] + (x[i, j, k] - bodies[b, k]) / np.sqrt(depth)


@kernel
def _tighten(x: Array, mobility: Array, di: int, dj: int, firmness: float, first: int) -> None:
    # Alternate rows and columns, since a sweep in reading order would lean every fold the same way.
    rest, stride = np.hypot(di, dj) / (SIDE - 1), 2 * max(di, dj)
    for turn in range(stride):
        phase = stride - 1 - turn if first else turn
        for i in range(phase if di else 0, SIDE - di, stride if di else 1):
            for j in range(max(0, -dj) if di else phase, SIDE - max(0, dj), 1 if di else stride):
                a, b = mobility[i, j], mobility[i + di, j + dj]
                dx, dy = x[i + di, j + dj, 0] - x[i, j, 0], x[i + di, j + dj, 1] - x[i, j, 1]
                dz = x[i + di, j + dj, 2] - x[i, j, 2]
                share = firmness * (1 - rest / np.sqrt(dx * dx + dy * dy + dz * dz + 1e-18)) / max(a + b, 1.0)
                for k, d in enumerate((dx, dy, dz)):
                    x[i, j, k] += a * share * d
                    x[i + di, j + dj, k] -= b * share * d
