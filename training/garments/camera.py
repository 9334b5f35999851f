"""A pinhole camera, and what it sees of triangle meshes."""

from dataclasses import dataclass

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.compiled import kernel

from .dynamics import surface_near

RINGS, SEGMENTS = 20, 14  # of a capsule's mesh


@dataclass(frozen=True)
class Camera:
    """It looks at `target` from `distance`, after the scene is turned about it by `rotation` (3, 3)."""

    target: Array
    rotation: Array
    distance: float

    @classmethod
    def orbiting(cls, target: Array, yaw: float, pitch: float, roll: float, distance: float) -> "Camera":
        turns = [cv2.Rodrigues(np.array(vector, float))[0] for vector in ((0, 0, roll), (pitch, 0, 0), (0, yaw, 0))]
        return cls(target, turns[0] @ turns[1] @ turns[2], distance)

    def project(self, points: Array) -> Array:
        """Return (N, 3): x and y on the plane through the target, and the height above it, all in metres."""
        seen = (points - self.target) @ self.rotation.T
        seen[:, :2] *= self.distance / (self.distance - seen[:, 2:])
        return seen


def vertex_normals(positions: Array, triangles: Array) -> Array:
    corners = positions[triangles]
    faces, normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), np.zeros_like(positions)
    for axis in range(3):
        normals[:, axis] = np.bincount(triangles.ravel(), faces[:, axis].repeat(3), len(positions))
    return normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-12)


def capsule_mesh(capsules: Array) -> tuple[Array, Array, Array, Array]:
    """Return the vertices, normals and triangles of capsules (N, 9), and the capsule of each triangle."""
    start, axis = capsules[:, None, None, :3], (capsules[:, 3:6] - capsules[:, :3] + 1e-6)[:, None, None]
    along = axis / np.linalg.norm(axis, axis=-1, keepdims=True)
    first = np.cross(along, [0.31, 0.17, 0.93])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    stage = np.linspace(-1, 2, RINGS)[:, None, None]
    share, around = stage.clip(0, 1), np.linspace(0, 2 * np.pi, SEGMENTS)[:, None]
    latitude = np.pi / 2 * (stage - share)
    normals = np.sin(latitude) * along + np.cos(latitude) * (
        np.cos(around) * first + np.sin(around) * np.cross(along, first)
    )
    radius = capsules[:, 6, None, None, None] * (1 - share) + capsules[:, 7, None, None, None] * share
    index = np.arange(normals.size // 3).reshape(normals.shape[:3])
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)
    vertices, normals = (start + share * axis + radius * normals).reshape(-1, 3), normals.reshape(-1, 3)
    owner = triangles[:, 0] // (RINGS * SEGMENTS)
    _merge(vertices, normals, capsules, capsules[:, 8].astype(np.int64).repeat(RINGS * SEGMENTS))
    return vertices, normals, triangles, owner


@kernel
def _merge(vertices: Array, normals: Array, capsules: Array, parts: Array) -> None:
    """Move the vertices that are near the smooth union of their part's capsules onto it."""
    for i in range(len(vertices)):
        distance, nx, ny, nz = surface_near(vertices[i, 0], vertices[i, 1], vertices[i, 2], capsules, parts[i])
        if -0.03 < distance < 0.03:
            for k, n in enumerate((nx, ny, nz)):
                vertices[i, k] -= distance * n
                normals[i, k] = n


@kernel
def rasterize(corners: Array, values: Array, depth: Array, index: Array, out: Array) -> None:
    """Draw triangles, given as `corners` (T, 3, 3) in pixels, where they are nearer than `depth` (H, W).

    Each pixel drawn takes its triangle's `index`, and `values` (T, 3, C) interpolated into `out` (H, W, C).
    """
    for t in range(len(corners)):
        p, q, r = corners[t, 0], corners[t, 1], corners[t, 2]
        area = (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        if abs(area) < 1e-9:
            continue
        top, left = max(0, int(np.ceil(min(p[1], q[1], r[1])))), max(0, int(np.ceil(min(p[0], q[0], r[0]))))
        for y in range(top, min(depth.shape[0], int(max(p[1], q[1], r[1])) + 1)):
            for x in range(left, min(depth.shape[1], int(max(p[0], q[0], r[0])) + 1)):
                at_p = ((q[0] - x) * (r[1] - y) - (q[1] - y) * (r[0] - x)) / area
                at_q = ((r[0] - x) * (p[1] - y) - (r[1] - y) * (p[0] - x)) / area
                at_r = 1 - at_p - at_q
                z = at_p * p[2] + at_q * q[2] + at_r * r[2]
                if min(at_p, at_q, at_r) > -1e-6 and z > depth[y, x]:
                    depth[y, x], index[y, x] = z, t
                    for k in range(values.shape[2]):
                        out[y, x, k] = at_p * values[t, 0, k] + at_q * values[t, 1, k] + at_r * values[t, 2, k]
