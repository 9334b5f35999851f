"""The sampler: a texture read through a map of coordinates, filtered over each pixel's footprint.

Reduction uses Heckbert's elliptical weighted average on a pyramid; enlargement is Catmull-Rom. Coordinates are in
texture pixels, with whole numbers at their centres.
"""

import math
from typing import Any, Literal

import cv2
import numpy as np

from .arrays import Array, Image, Mask
from .compiled import kernel
from .resample import resize

Edges = Literal["repeat", "mirror", "clear"]
Colour = tuple[Any, Any, Any, Any]  # float32, multiplied by alpha
EDGES = ("repeat", "mirror", "clear")

FILTER_SIGMA = 0.5  # in output pixels: less is sharper and lets moiré through
FILTER_REACH = 2.4  # in sigmas
MAX_ANISOTROPY = 10.0  # longer footprints are widened, which bounds their cost
JUMP = 1.5  # a step that differs from the footprint by this many footprints is a break in the map
JUMP_SHARE = 0.3  # the weight of the fabric beyond a break, which smooths its staircase
_BELL = np.exp(-0.5 * FILTER_REACH**2 * np.linspace(0, 1, 257))
_BELL = (_BELL - _BELL[-1]).astype(np.float32)
IDENTITY = np.eye(2, 3)
NOTHING = (np.float32(0),) * 4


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
        self._texels = np.concatenate([a.ravel() for a in levels])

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
    (m0, m1, m2), (m3, m4, m5) = m[0], m[1]
    for y in range(uv.shape[0]):
        for x in range(uv.shape[1]):
            if not where[y, x]:
                continue
            ux, vx = gentler_step(uv, where, y, x, 0, 1)
            uy, vy = gentler_step(uv, where, y, x, 1, 0)
            a, b, c, d = m0 * ux + m1 * vx, m0 * uy + m1 * vy, m3 * ux + m4 * vx, m3 * uy + m4 * vy
            limit = JUMP**2 * (ux * ux + vx * vx + uy * uy + vy * vy)
            reduced, level, uu, across, vv, cover = _footprint(
                layout, edges, a * a + b * b, a * c + b * d, c * c + d * d)
            total, weight = NOTHING, 0.0
            for dy, dx in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)):
                if not (0 <= y + dy < uv.shape[0] and 0 <= x + dx < uv.shape[1] and where[y + dy, x + dx]):
                    continue
                u, v = uv[y + dy, x + dx, 0] - dx * ux - dy * uy, uv[y + dy, x + dx, 1] - dx * vx - dy * vy
                own = dy == 0 and dx == 0
                if not (own or (u - uv[y, x, 0]) ** 2 + (v - uv[y, x, 1]) ** 2 > limit):
                    continue
                u, v, share = m0 * u + m1 * v + m2, m3 * u + m4 * v + m5, 1.0 if own else JUMP_SHARE
                weight += share
                if reduced < 1:
                    total = _plus(total, share * (1 - reduced), _cubic(texels, layout[0, 1], layout[0, 2], edges, u, v))
                if reduced > 0:
                    width, height = layout[level, 1], layout[level, 2]
                    if level:
                        u, v = (u + 0.5) * width / layout[0, 1] - 0.5, (v + 0.5) * height / layout[0, 2] - 0.5
                    total = _plus(total, share * reduced * cover,
                                  _ellipse(texels, layout[level, 0], width, height, edges, u, v, uu, across, vv))
            red, green, blue, alpha = total
            if alpha > 1e-5:
                out[y, x, 0], out[y, x, 1], out[y, x, 2] = red / alpha, green / alpha, blue / alpha
                out[y, x, 3] = min(1.0, alpha / weight + 1e-6)


@kernel
def _footprint(
    layout: Array, edges: int, uu: float, uv: float, vv: float
) -> tuple[float, int, float, float, float, float]:
    """From a footprint's second moments, return how much it reduces the texture (0 to 1), the pyramid's level, the
    moments of its ellipse on that level, and the share of the footprint that the ellipse covers."""
    spread = math.sqrt(0.25 * (uu - vv) ** 2 + uv * uv)
    major, minor = 0.5 * (uu + vv) + spread, 0.5 * (uu + vv) - spread
    reduced = min(1.0, max(0.0, major - 1.0))
    if reduced == 0:
        return 0.0, 0, 0.0, 0.0, 0.0, 0.0
    widening = max(0.0, max(1.0, major / MAX_ANISOTROPY**2) - minor)
    keep = max(0.0, 1 - widening / max(2 * spread, 1e-12))
    minor += widening
    uu, uv, vv = major + keep * (uu - major), keep * uv, major + keep * (vv - major)
    level = 0
    while minor > 6.25 and level < len(layout) - 1:
        level, minor = level + 1, minor / 4
    if level:
        su, sv = layout[level, 1] / layout[0, 1], layout[level, 2] / layout[0, 2]
        uu, uv, vv = uu * su * su, uv * su * sv, vv * sv * sv
    # Past the pyramid's top a footprint only grows over more copies of one pixel.
    shrink = 1.0 if max(uu, vv) <= 625 else 625 / max(uu, vv)
    reach = shrink * (FILTER_SIGMA * FILTER_REACH) ** 2
    uu, uv, vv = uu * reach, uv * reach, vv * reach
    floor = max(0.0, 1.0 - (uu * vv - uv * uv) / max(uu, vv))
    return reduced, level, uu + floor, uv, vv + floor, shrink if edges == 2 else 1.0


@kernel
def _plus(total: Colour, weight: float, colour: Colour) -> Colour:
    w = np.float32(weight)
    return total[0] + w * colour[0], total[1] + w * colour[1], total[2] + w * colour[2], total[3] + w * colour[3]


@kernel
def _texel(texels: Array, index: int) -> Colour:
    k = np.uint64(4 * index)  # unsigned, so that no code is made for counting from the end
    return texels[k], texels[k + np.uint64(1)], texels[k + np.uint64(2)], texels[k + np.uint64(3)]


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
def _near(u: float, size: int, edges: int) -> float:
    """Return the place in the texture that looks the same, so that few indices need dividing."""
    return u - size * np.floor(u / size) if edges == 0 else u


@kernel
def _ellipse(
    texels: Array, start: int, width: int, height: int, edges: int, u: float, v: float, uu: float, uv: float, vv: float
) -> Colour:
    u, v, per_row = _near(u, width, edges), _near(v, height, edges), 1 / vv
    slant, breadth, tall = uv * per_row, uu - uv * uv * per_row, math.sqrt(vv)
    per_column, total, weights = 1 / breadth, NOTHING, np.float32(0)
    for j in range(math.ceil(v - tall), math.floor(v + tall) + 1):
        used, row = (j - v) ** 2 * per_row, _index(j, height, edges)
        middle, half = u + slant * (j - v), math.sqrt(max(0.0, 1 - used) * breadth)
        for i in range(math.ceil(middle - half), math.floor(middle + half) + 1):
            weight = _BELL[np.uint64(min(256, int(256 * (used + (i - middle) ** 2 * per_column))))]
            column = _index(i, width, edges)
            weights += weight
            if row >= 0 and column >= 0:
                total = _plus(total, weight, _texel(texels, start + row * width + column))
    return _plus(NOTHING, 1 / max(float(weights), 1e-12), total)


@kernel
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    return (t * (t * (1 - 0.5 * t) - 0.5), t * t * (1.5 * t - 2.5) + 1, t * (t * (2 - 1.5 * t) + 0.5),
            t * t * (0.5 * t - 0.5))


@kernel
def _cubic(texels: Array, width: int, height: int, edges: int, u: float, v: float) -> Colour:
    u, v = _near(u, width, edges), _near(v, height, edges)
    left, top = math.floor(u), math.floor(v)
    across, down = _catmull_rom(u - left), _catmull_rom(v - top)
    total, is_inside = NOTHING, 1 <= left < width - 2
    for j in range(4):
        row, line = _index(top + j - 1, height, edges), NOTHING
        if row < 0:
            continue
        for i in range(4):
            column = left + i - 1 if is_inside else _index(left + i - 1, width, edges)
            if column >= 0:
                line = _plus(line, across[i], _texel(texels, row * width + column))
        total = _plus(total, down[j], line)
    return total
