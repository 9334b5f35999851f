"""What a camera sees of a sheet or of a carved object: depth, normals, and positions on the fabric."""

from dataclasses import dataclass

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array, Mask
from textureshop_core.imaging.compiled import kernel
from textureshop_core.imaging.resample import blur, central_differences, inpaint_pull_push, resize
from textureshop_core.shape.normals import normalise, normals_from_slopes

from .cloth import smooth_noise

FAR = -1e6


@dataclass(frozen=True)
class View:
    """Lengths are in pixels; normals have y down."""

    depth: Array
    normals: Array
    mask: Mask
    uv: Array

    def halved(self) -> "View":
        shape = len(self.mask) // 2, len(self.mask) // 2
        return View(
            resize(self.depth, shape) / 2,
            normalise(resize(self.normals, shape)),
            resize(self.mask, shape) > 0.99,
            resize(self.uv, shape) / 2,
        )


def view_sheet(sheet: Array, side: int, turn: tuple[float, float, float] = (0, 0, 0), zoom: float = 0.92) -> View:
    """Look at a sheet, turned by a rotation vector, with its longer side spanning `zoom` of the picture."""
    count = 2 * len(sheet)
    points = np.einsum(
        "ijk,lk->ijl", resize(sheet, (count, count), smooth=True)[2:-2, 2:-2], cv2.Rodrigues(np.array(turn, float))[0]
    )
    low, high = points.min((0, 1)), points.max((0, 1))
    points = (points - (low + high) / 2) * zoom * side / (high - low)[:2].max() + [side / 2, side / 2, 0]
    along_u, along_v = np.gradient(points, axis=1), np.gradient(points, axis=0)
    uv = np.dstack(np.indices(points.shape[:2])[::-1]) * np.median(np.linalg.norm(along_u, axis=2))
    seen = np.full((side, side, 8), FAR)
    _draw(np.dstack([points, normalise(np.cross(along_u, along_v)), uv]), seen)
    mask = seen[..., 2] > FAR
    seen[~mask] = 0, 0, points[..., 2].min(), 0, 0, 1, 0, 0
    seen = seen.astype(np.float32)
    return View(seen[..., 2], normalise(seen[..., 3:6] * np.where(seen[..., 5:6] < 0, -1, 1)), mask, seen[..., 6:])


@kernel
def _draw(mesh: Array, seen: Array) -> None:
    for i in range(len(mesh) - 1):
        for j in range(len(mesh) - 1):
            p, r = mesh[i, j], mesh[i + 1, j + 1]
            for q in (mesh[i, j + 1], mesh[i + 1, j]):
                area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
                top, left = max(0, int(np.ceil(min(p[1], q[1], r[1])))), max(0, int(np.ceil(min(p[0], q[0], r[0]))))
                for y in range(top, min(len(seen), int(max(p[1], q[1], r[1])) + 1)):
                    for x in range(left, min(len(seen), int(max(p[0], q[0], r[0])) + 1)):
                        at_p = ((q[0] - x) * (r[1] - y) - (q[1] - y) * (r[0] - x)) / area
                        at_q = ((r[0] - x) * (p[1] - y) - (r[1] - y) * (p[0] - x)) / area
                        at_r = 1 - at_p - at_q
                        if min(at_p, at_q, at_r) > -1e-7 and at_p * p[2] + at_q * q[2] + at_r * r[2] > seen[y, x, 2]:
                            for k in range(mesh.shape[2]):
                                seen[y, x, k] = at_p * p[k] + at_q * q[k] + at_r * r[k]


def view_carving(random: np.random.Generator, side: int) -> View:
    """Look at a figure of rounded limbs, with knobs and grooves on it."""
    between = random.uniform
    y, x = (np.indices((side, side), np.float32) / side - 0.5).astype(np.float32)
    bend = between(0, 0.02)
    x, y = (a + bend * resize(smooth_noise(random, 32, 0.1, 0.1), a.shape, smooth=True) for a in (x, y))
    depth, mask = np.full(x.shape, -0.25, np.float32), np.zeros(x.shape, bool)
    limbs = int(random.integers(1, 9))
    for part in range(limbs + int(random.integers(0, 22)) * (limbs > 1)):
        size = between(0.22, 0.4) if part == 0 else between(0.07, 0.24) if part < limbs else between(0.015, 0.09)
        centre, level = between(-0.08, 0.08, 2), 0.0
        if part:
            index = random.choice(np.flatnonzero(mask))
            centre = np.array([x.flat[index], y.flat[index]]).clip(size - 0.48, 0.48 - size)
            level = depth.flat[index] - between(0.1, 0.8) * size
        angle, stretch, power = between(0, np.pi), between(1, 1.5 if part == 0 else 2), random.choice([2, 2, 2.5, 3.5])
        along = (np.cos(angle) * (x - centre[0]) + np.sin(angle) * (y - centre[1])) / (size * stretch**0.4)
        across = (np.cos(angle) * (y - centre[1]) - np.sin(angle) * (x - centre[0])) / (size / stretch**0.6)
        inner = 1 - np.abs(along) ** power - np.abs(across) ** power
        top = level + size * (between(0.55, 1.1) * inner.clip(0) ** (1 / power) + between(-0.2, 0.2) * along)
        depth, mask = np.where(inner > 0, np.maximum(depth, top), depth).astype(np.float32), mask | (inner > 0)
    depth = blur(
        inpaint_pull_push(depth, mask) * mask + ~mask * (inpaint_pull_push(depth, mask) - 0.03),
        between(0.002, 0.008) * side,
    )
    for _ in range(random.integers(0, 3) * (limbs > 1)):
        scale = between(0.015, 0.06)
        noise = resize(smooth_noise(random, 96, *(scale * between(0.6, 2.5, 2))), x.shape, smooth=True)
        relief = (noise, np.tanh(3 * np.abs(noise)), np.tanh(4 * noise - 2))[random.integers(3)]
        depth += between(0.05, 0.22) * scale * relief * resize(smooth_noise(random, 32, 0.15, 0.15), x.shape).clip(0, 1)
    depth = (depth * side).astype(np.float32)
    return View(
        np.where(mask, depth, depth[mask].min()),
        normals_from_slopes(np.dstack(central_differences(depth))),
        mask,
        np.dstack([x, y]),
    )
