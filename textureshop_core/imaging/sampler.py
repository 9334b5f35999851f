"""The sampler: a texture read through a map of coordinates, filtered over each pixel's footprint.

Reduction uses Heckbert's elliptical weighted average on a pyramid; enlargement is Catmull-Rom. Coordinates are in
texture pixels, with whole numbers at their centres.
"""

import math
from typing import Literal

import cv2
import numpy as np

from .arrays import Array, Image, Mask
from .compiled import kernel
from .resample import resize

Edges = Literal["repeat", "mirror", "clear"]
EDGES = ("repeat", "mirror", "clear")

FILTER_SIGMA = 0.5  # in output pixels: less is sharper and lets moiré through
FILTER_REACH = 2.4  # in sigmas
MAX_ANISOTROPY = 10.0  # longer footprints are widened, which bounds their cost
JUMP = 1.5  # a step that differs from the footprint by this many footprints is a break in the map
JUMP_SHARE = 0.3  # the weight of the fabric beyond a break, which smooths its staircase
_BELL = np.exp(-0.5 * FILTER_REACH**2 * np.linspace(0, 1, 257))
_BELL = (_BELL - _BELL[-1]).astype(np.float32)
IDENTITY = np.eye(2, 3)


class Sampler:
    """An RGBA texture, ready to be read at any scale. Beyond its `edges` it repeats, is mirrored or is clear."""

    def __init__(self, texture: Image, edges: Edges) -> None:
        self._edges = EDGES.index(edges)
        level = np.dstack([texture[..., :3] * texture[..., 3:], texture[..., 3]]).astype(np.float32)
        levels = [level]
        while max(level.shape[:2]) > 1:
            border = {"repeat": cv2.BORDER_WRAP, "mirror": cv2.BORDER_REFLECT, "clear": cv2.BORDER_REFLECT}[edges]
            soft = cv2.GaussianBlur(cv2.copyMakeBorder(level, 1, 1, 1, 1, border), (3, 3), 0.6)[1:-1, 1:-1]
            level = resize(soft, ((level.shape[0] + 1) // 2, (level.shape[1] + 1) // 2))
            levels.append(level)
        starts = np.cumsum([0] + [a.shape[0] * a.shape[1] for a in levels])
        self._layout = np.array([(start, a.shape[1], a.shape[0]) for start, a in zip(starts, levels, strict=False)])
        self._texels = np.concatenate([a.reshape(-1, 4) for a in levels])

    def sample(self, uv: Array, where: Mask, matrix: Array = IDENTITY) -> Image:
        """Return straight RGBA at `matrix` (2, 3) times `uv` (H, W, 2); clear outside the bool mask `where`."""
        out = np.zeros((*where.shape, 4), np.float32)
        _sample(
            self._texels, self._layout.astype(np.int64), self._edges, np.ascontiguousarray(uv, np.float32),
            np.ascontiguousarray(where), np.ascontiguousarray(matrix, np.float64), out,
        )
        return out


@kernel
def gentler_step(uv: Array, where: Mask, y: int, x: int, dy: int, dx: int) -> tuple[float, float]:
    """Return the map's change per pixel along (dy, dx). Beside a break, only the side that has none counts."""
    after = y + dy < uv.shape[0] and x + dx < uv.shape[1] and where[y + dy, x + dx]
    before = y - dy >= 0 and x - dx >= 0 and where[y - dy, x - dx]
    au = av = bu = bv = 0.0
    if after:
        au, av = uv[y + dy, x + dx, 0] - uv[y, x, 0], uv[y + dy, x + dx, 1] - uv[y, x, 1]
    if before:
        bu, bv = uv[y, x, 0] - uv[y - dy, x - dx, 0], uv[y, x, 1] - uv[y - dy, x - dx, 1]
    if after and (not before or au * au + av * av < bu * bu + bv * bv):
        return au, av
    return bu, bv


@kernel
def _sample(texels: Array, layout: Array, edges: int, uv: Array, where: Mask, m: Array, out: Image) -> None:
    total = np.zeros(4, np.float32)
    for y in range(uv.shape[0]):
        for x in range(uv.shape[1]):
            if not where[y, x]:
                continue
            ux, vx = gentler_step(uv, where, y, x, 0, 1)
            uy, vy = gentler_step(uv, where, y, x, 1, 0)
            a, b = m[0, 0] * ux + m[0, 1] * vx, m[0, 0] * uy + m[0, 1] * vy
            c, d = m[1, 0] * ux + m[1, 1] * vx, m[1, 0] * uy + m[1, 1] * vy
            limit = JUMP**2 * (ux * ux + vx * vx + uy * uy + vy * vy)
            total[:] = 0
            weight = 0.0
            for dy, dx in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
                if not (0 <= y + dy < uv.shape[0] and 0 <= x + dx < uv.shape[1] and where[y + dy, x + dx]):
                    continue
                u, v = uv[y + dy, x + dx, 0] - dx * ux - dy * uy, uv[y + dy, x + dx, 1] - dx * vx - dy * vy
                own = dy == 0 and dx == 0
                if own or (u - uv[y, x, 0]) ** 2 + (v - uv[y, x, 1]) ** 2 > limit:
                    share = 1.0 if own else JUMP_SHARE
                    _filtered(texels, layout, edges, m[0, 0] * u + m[0, 1] * v + m[0, 2],
                              m[1, 0] * u + m[1, 1] * v + m[1, 2],
                              a * a + b * b, a * c + b * d, c * c + d * d, share, total)
                    weight += share
            if total[3] > 1e-5:
                for k in range(3):
                    out[y, x, k] = total[k] / total[3]
                out[y, x, 3] = min(1.0, total[3] / weight + 1e-6)


@kernel
def _filtered(
    texels: Array, layout: Array, edges: int, u: float, v: float, uu: float, uv: float, vv: float,
    share: float, total: Array,
) -> None:
    """Add the average over the footprint whose second moments are (uu, uv, vv)."""
    spread = math.sqrt(0.25 * (uu - vv) ** 2 + uv * uv)
    major, minor = 0.5 * (uu + vv) + spread, 0.5 * (uu + vv) - spread
    reduced = min(1.0, max(0.0, major - 1.0))
    if reduced < 1:
        _cubic(texels, layout[0, 1], layout[0, 2], edges, u, v, share * (1 - reduced), total)
    if reduced == 0:
        return
    widening = max(0.0, max(1.0, major / MAX_ANISOTROPY**2) - minor)
    keep = max(0.0, 1 - widening / max(2 * spread, 1e-12))
    minor += widening
    uu, uv, vv = major + keep * (uu - major), keep * uv, major + keep * (vv - major)
    level = 0
    while minor > 6.25 * 4.0**level and level < len(layout) - 1:
        level += 1
    start, width, height = layout[level, 0], layout[level, 1], layout[level, 2]
    su, sv = width / layout[0, 1], height / layout[0, 2]
    reach = (FILTER_SIGMA * FILTER_REACH) ** 2
    # Past the pyramid's top a footprint only grows over more copies of one pixel.
    shrink = reach * min(1.0, 625.0 / max(uu * su * su, vv * sv * sv))
    uu, uv, vv = uu * su * su * shrink, uv * su * sv * shrink, vv * sv * sv * shrink
    floor = max(0.0, 1.0 - (uu * vv - uv * uv) / max(uu, vv))
    _ellipse(texels, start, width, height, edges, (u + 0.5) * su - 0.5, (v + 0.5) * sv - 0.5,
             uu + floor, uv, vv + floor, share * reduced * (shrink / reach if edges == 2 else 1.0), total)


@kernel
def _index(i: int, size: int, edges: int) -> int:
    """Bring an index inside the texture; -1 is clear."""
    if 0 <= i < size:
        return i
    if edges == 0:
        return i % size
    if edges == 1:
        i %= 2 * size
        return min(i, 2 * size - 1 - i)
    return -1


@kernel
def _ellipse(
    texels: Array, start: int, width: int, height: int, edges: int, u: float, v: float,
    uu: float, uv: float, vv: float, share: float, total: Array,
) -> None:
    if edges == 0:
        u, v = u % width, v % height
    slant, breadth, tall = uv / vv, uu - uv * uv / vv, math.sqrt(vv)
    per_row, per_column = 1 / vv, 1 / breadth
    r = g = b = a = weights = np.float32(0)
    for j in range(math.ceil(v - tall), math.floor(v + tall) + 1):
        used, row = (j - v) ** 2 * per_row, _index(j, height, edges)
        middle, half = u + slant * (j - v), math.sqrt(max(0.0, 1 - used) * breadth)
        for i in range(math.ceil(middle - half), math.floor(middle + half) + 1):
            weight = _BELL[min(256, int(256 * (used + (i - middle) ** 2 * per_column)))]
            column = _index(i, width, edges)
            weights += weight
            if row >= 0 and column >= 0:
                k = start + row * width + column
                r, g = r + weight * texels[k, 0], g + weight * texels[k, 1]
                b, a = b + weight * texels[k, 2], a + weight * texels[k, 3]
    share /= max(float(weights), 1e-12)
    total[0] += share * r
    total[1] += share * g
    total[2] += share * b
    total[3] += share * a


@kernel
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    return (t * (t * (1 - 0.5 * t) - 0.5), t * t * (1.5 * t - 2.5) + 1, t * (t * (2 - 1.5 * t) + 0.5),
            t * t * (0.5 * t - 0.5))


@kernel
def _cubic(texels: Array, width: int, height: int, edges: int, u: float, v: float, share: float, total: Array) -> None:
    if edges == 0:
        u, v = u % width, v % height
    left, top = math.floor(u), math.floor(v)
    across, down = _catmull_rom(u - left), _catmull_rom(v - top)
    r = g = b = a = 0.0
    for j in range(4):
        row = _index(top + j - 1, height, edges)
        for i in range(4):
            column = _index(left + i - 1, width, edges)
            if row >= 0 and column >= 0:
                k, weight = row * width + column, across[i] * down[j]
                r, g = r + weight * texels[k, 0], g + weight * texels[k, 1]
                b, a = b + weight * texels[k, 2], a + weight * texels[k, 3]
    total[0] += share * r
    total[1] += share * g
    total[2] += share * b
    total[3] += share * a
