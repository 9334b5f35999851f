"""Texture filtering: a texture is read through a map of coordinates, and averaged over each pixel's footprint.

Minification uses Heckbert's elliptical weighted average (EWA) on a mipmap. Magnification is Catmull-Rom bicubic.
Coordinates are in texels, with whole numbers at their centres.
"""

import math
from typing import Any, Literal

import cv2
import numpy as np

from .arrays import Array, Image, Mask
from .compiled import intrinsic, kernel
from .resample import resize

Edges = Literal["repeat", "mirror", "clear"]
Colour = tuple[Any, Any, Any, Any]  # float32, multiplied by alpha
EDGES = ("repeat", "mirror", "clear")
REPEAT, MIRROR, CLEAR = range(3)  # the same, for kernels
Moments = tuple[float, float, float]  # of an ellipse in the texture: uu, uv and vv, in texels²

FILTER_SIGMA = 0.5  # in output pixels: less is sharper and lets moiré through
FILTER_RADIUS = 2.4  # in sigmas: more is nearer to a true Gaussian, and reads more texels
MAX_ANISOTROPY = 10.0  # longer footprints are widened, which blurs them but bounds their cost
MAX_MINOR_MOMENT = 6.25  # texels²: a wider footprint moves to a coarser level, which is quicker but softer
MAX_MAJOR_MOMENT = 625  # texels²: the longest footprint that those two limits allow
MIPMAP_SIGMA = 0.6  # of the blur before each halving, in texels: less is sharper and aliases more
DISCONTINUITY = 1.5  # a neighbour that is off by this many footprints lies across a seam or an occlusion boundary
DISCONTINUITY_WEIGHT = 0.3  # of such a neighbour: more antialiases the boundary further, and blurs it
GAUSSIAN_STEPS = 256  # of the filter's table, which is indexed by the squared radius
_GAUSSIAN = np.exp(-0.5 * FILTER_RADIUS**2 * np.linspace(0, 1, GAUSSIAN_STEPS + 1))
_GAUSSIAN = (_GAUSSIAN - _GAUSSIAN[-1]).astype(np.float32)
NEIGHBOURS = (0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)  # the pixel itself comes first
IDENTITY = np.eye(2, 3)
TRANSPARENT = (np.float32(0),) * 4


class Sampler:
    """A texture's mipmap, ready to be read at any scale.

    Args:
        texture: (H, W, 4) linear RGB with straight alpha.
        edges: Whether, beyond its edges, the texture repeats, is mirrored or is transparent.
    """

    def __init__(self, texture: Image, edges: Edges) -> None:
        self._edges = EDGES.index(edges)
        level = np.dstack([texture[..., :3] * texture[..., 3:], texture[..., 3]]).astype(np.float32)
        levels = [level]
        while max(level.shape[:2]) > 1:
            border = {"repeat": cv2.BORDER_WRAP, "mirror": cv2.BORDER_REFLECT, "clear": cv2.BORDER_REFLECT}[edges]
            blurred = cv2.GaussianBlur(cv2.copyMakeBorder(level, 1, 1, 1, 1, border), (3, 3), MIPMAP_SIGMA)[1:-1, 1:-1]
            level = resize(blurred, ((level.shape[0] + 1) // 2, (level.shape[1] + 1) // 2))
            levels.append(level)
        starts = np.cumsum([0] + [a.shape[0] * a.shape[1] for a in levels])
        self._layout = np.array([(start, a.shape[1], a.shape[0]) for start, a in zip(starts, levels, strict=False)])
        self._texels = np.concatenate([a.ravel() for a in levels])

    def sample(self, uv: Array, where: Mask, matrix: Array = IDENTITY) -> Image:
        """Filter the texture at each pixel of a coordinate map.

        Args:
            uv: (H, W, 2) coordinates. Their differences between neighbours give each pixel's footprint.
            where: (H, W) bool, the pixels to sample. The coordinates of the others have no effect.
            matrix: (2, 3) affine transform from `uv` to the texture's x, y in texels.

        Returns:
            (H, W, 4) float32 linear RGB with straight alpha, which is transparent outside `where`.
        """
        out = np.zeros((*where.shape, 4), np.float32)
        _sample(
            self._texels,
            self._layout.astype(np.int64),
            self._edges,
            np.ascontiguousarray(uv, np.float32),
            np.ascontiguousarray(where),
            np.ascontiguousarray(matrix, np.float64),
            out,
        )
        return out


@kernel
def one_sided_derivative(uv: Array, where: Mask, y: int, x: int, dy: int, dx: int) -> tuple[float, float]:
    """Return the map's derivative along (dy, dx): the smaller one-sided difference, which never crosses a seam."""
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
    """Fill `out`. A row of `layout` is a mipmap level's first texel, width and height; `m` is the affine matrix."""
    (m0, m1, m2), (m3, m4, m5) = m[0], m[1]
    for y in range(uv.shape[0]):
        for x in range(uv.shape[1]):
            if not where[y, x]:
                continue
            ux, vx = one_sided_derivative(uv, where, y, x, 0, 1)
            uy, vy = one_sided_derivative(uv, where, y, x, 1, 0)
            # The Jacobian from output pixels to texels.
            a, b, c, d = m0 * ux + m1 * vx, m0 * uy + m1 * vy, m3 * ux + m4 * vx, m3 * uy + m4 * vy
            limit = DISCONTINUITY**2 * (ux * ux + vx * vx + uy * uy + vy * vy)
            minification, level, ellipse, coverage = _footprint(
                layout, edges, a * a + b * b, a * c + b * d, c * c + d * d
            )
            total, weight = TRANSPARENT, 0.0
            count = 1 if _is_smooth(uv, y, x, (ux, vx, uy, vy), limit) else len(NEIGHBOURS)
            # Sample the pixel, and each neighbour that lies across a discontinuity, extrapolated to this pixel.
            for neighbour in range(count):
                dy, dx = NEIGHBOURS[neighbour]
                if not (0 <= y + dy < uv.shape[0] and 0 <= x + dx < uv.shape[1] and where[y + dy, x + dx]):
                    continue
                u, v = uv[y + dy, x + dx, 0] - dx * ux - dy * uy, uv[y + dy, x + dx, 1] - dx * vx - dy * vy
                is_centre = dy == 0 and dx == 0
                if not (is_centre or (u - uv[y, x, 0]) ** 2 + (v - uv[y, x, 1]) ** 2 > limit):
                    continue
                u, v = m0 * u + m1 * v + m2, m3 * u + m4 * v + m5
                share = 1.0 if is_centre else DISCONTINUITY_WEIGHT
                weight += share
                if minification < 1:
                    colour = _filter_bicubic(texels, layout[0, 1], layout[0, 2], edges, u, v)
                    total = _add_weighted(total, share * (1 - minification), colour)
                if minification > 0:
                    width, height = layout[level, 1], layout[level, 2]
                    if level:
                        u, v = (u + 0.5) * width / layout[0, 1] - 0.5, (v + 0.5) * height / layout[0, 2] - 0.5
                    colour = _filter_ewa(texels, (layout[level, 0], width, height), edges, u, v, ellipse)
                    total = _add_weighted(total, share * minification * coverage, colour)
            red, green, blue, alpha = total
            if alpha > 1e-5:
                out[y, x, 0], out[y, x, 1], out[y, x, 2] = red / alpha, green / alpha, blue / alpha
                out[y, x, 3] = min(1.0, alpha / weight + 1e-6)


@kernel
def _is_smooth(uv: Array, y: int, x: int, steps: tuple[float, float, float, float], limit: float) -> bool:
    """Tell whether all four neighbours lie well within a squared distance of where the derivatives put them."""
    if not (0 < y < uv.shape[0] - 1 and 0 < x < uv.shape[1] - 1):
        return False
    (ux, vx, uy, vy), u, v = steps, uv[y, x, 0], uv[y, x, 1]
    error = (uv[y, x + 1, 0] - ux - u) ** 2 + (uv[y, x + 1, 1] - vx - v) ** 2
    error += (uv[y, x - 1, 0] + ux - u) ** 2 + (uv[y, x - 1, 1] + vx - v) ** 2
    error += (uv[y + 1, x, 0] - uy - u) ** 2 + (uv[y + 1, x, 1] - vy - v) ** 2
    error += (uv[y - 1, x, 0] + uy - u) ** 2 + (uv[y - 1, x, 1] + vy - v) ** 2
    return bool(error < limit)


@kernel
def _footprint(layout: Array, edges: int, uu: float, uv: float, vv: float) -> tuple[float, int, Moments, float]:
    """Choose the filter for a footprint with the given second moments.

    Returns:
        How much the texture is minified, from 0 (use bicubic) to 1 (use EWA); the mipmap level; the filter's ellipse on
        that level; and the fraction of the footprint that the ellipse covers.
    """
    half_gap = math.sqrt(0.25 * (uu - vv) ** 2 + uv * uv)
    major, minor = 0.5 * (uu + vv) + half_gap, 0.5 * (uu + vv) - half_gap
    minification = min(1.0, max(0.0, major - 1.0))
    if minification == 0:
        return 0.0, 0, (0.0, 0.0, 0.0), 0.0
    widening = max(0.0, max(1.0, major / MAX_ANISOTROPY**2) - minor)
    keep = max(0.0, 1 - widening / max(2 * half_gap, 1e-12))
    minor += widening
    uu, uv, vv = major + keep * (uu - major), keep * uv, major + keep * (vv - major)
    level = 0
    while minor > MAX_MINOR_MOMENT and level < len(layout) - 1:
        level, minor = level + 1, minor / 4
    if level:
        su, sv = layout[level, 1] / layout[0, 1], layout[level, 2] / layout[0, 2]
        uu, uv, vv = uu * su * su, uv * su * sv, vv * sv * sv
    # Past the mipmap's last level, a larger footprint would only cover more copies of one texel.
    shrink = 1.0 if max(uu, vv) <= MAX_MAJOR_MOMENT else MAX_MAJOR_MOMENT / max(uu, vv)
    reach = shrink * (FILTER_SIGMA * FILTER_RADIUS) ** 2
    uu, uv, vv = uu * reach, uv * reach, vv * reach
    floor = max(0.0, 1.0 - (uu * vv - uv * uv) / max(uu, vv))  # keeps the ellipse from falling between texels
    return minification, level, (uu + floor, uv, vv + floor), shrink if edges == CLEAR else 1.0


@kernel
def _add_weighted(total: Colour, weight: float, colour: Colour) -> Colour:
    w = np.float32(weight)
    return total[0] + w * colour[0], total[1] + w * colour[1], total[2] + w * colour[2], total[3] + w * colour[3]


@kernel
def _texel(texels: Array, index: int) -> Colour:
    k = np.uint64(4 * index)  # unsigned, so that no code is made for counting from the end
    return texels[k], texels[k + np.uint64(1)], texels[k + np.uint64(2)], texels[k + np.uint64(3)]


@kernel
def _wrap_index(i: int, size: int, edges: int) -> int:
    """Bring an index inside the texture. Return -1 where it is transparent."""
    if 0 <= i < size:
        return i
    if edges == REPEAT:
        return i % size
    if edges == MIRROR:
        i %= 2 * size
        return min(i, 2 * size - 1 - i)
    return -1


@kernel
def _wrap_coordinate(u: float, size: int, edges: int) -> float:
    """Move a coordinate into the first repeat, so that few indices need a division."""
    return u - size * np.floor(u / size) if edges == REPEAT else u


@kernel
def _filter_ewa(texels: Array, level: tuple[int, int, int], edges: int, u: float, v: float, ellipse: Moments) -> Colour:
    """Average the texels of a level (first texel, width, height) within an ellipse around u, v, row by row."""
    (start, width, height), (uu, uv, vv) = level, ellipse
    u, v, per_row = _wrap_coordinate(u, width, edges), _wrap_coordinate(v, height, edges), 1 / vv
    shear, row_variance, half_height = uv * per_row, uu - uv * uv * per_row, math.sqrt(vv)
    per_column, total, weights = 1 / row_variance, TRANSPARENT, np.float32(0)
    for j in range(math.ceil(v - half_height), math.floor(v + half_height) + 1):
        row_distance, row = (j - v) ** 2 * per_row, _wrap_index(j, height, edges)
        middle, half = u + shear * (j - v), math.sqrt(max(0.0, 1 - row_distance) * row_variance)
        first, last = math.ceil(middle - half), math.floor(middle + half)
        is_inside = first >= 0 and last < width
        for i in range(first, last + 1):
            squared_radius = row_distance + (i - middle) ** 2 * per_column
            weight = _GAUSSIAN[np.uint64(min(GAUSSIAN_STEPS, int(GAUSSIAN_STEPS * squared_radius)))]
            column = i if is_inside else _wrap_index(i, width, edges)
            weights += weight
            if row >= 0 and column >= 0:
                total = _add_weighted(total, weight, _texel(texels, start + row * width + column))
    return _add_weighted(TRANSPARENT, 1 / max(float(weights), 1e-12), total)


@kernel
def _catmull_rom(t: float) -> tuple[float, float, float, float]:
    return (
        t * (t * (1 - 0.5 * t) - 0.5),
        t * t * (1.5 * t - 2.5) + 1,
        t * (t * (2 - 1.5 * t) + 0.5),
        t * t * (0.5 * t - 0.5),
    )


@intrinsic
def _weigh_block(typing: Any, texels: Any, corner: Any, width: Any, across: Any, down: Any) -> Any:
    """Return the sum of 4 x 4 texels from the index `corner`, each times its column's and its row's weight.

    A texel is one vector here. Numba would treat each channel by itself, which takes twice as long.
    """
    from llvmlite import ir
    from numba import types

    result, texel_type, lane = types.UniTuple(types.float32, 4), ir.VectorType(ir.FloatType(), 4), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def add_weighted(total: Any, weights: Any, number: int, colour: Any) -> Any:
            weight = builder.fptrunc(builder.extract_value(weights, number), ir.FloatType())
            first = builder.insert_element(texel_type(None), weight, lane(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(lane, 4)(None))
            return builder.fadd(total, builder.fmul(spread, colour))

        data = context.make_array(texels)(context, builder, values[0]).data
        row, total = builder.gep(builder.bitcast(data, texel_type.as_pointer()), [values[1]]), texel_type(None)
        for j in range(4):
            line = texel_type(None)
            for i in range(4):
                line = add_weighted(line, values[3], i, builder.load(builder.gep(row, [lane(i)]), align=4))
            row, total = builder.gep(row, [values[2]]), add_weighted(total, values[4], j, line)
        return context.make_tuple(builder, result, [builder.extract_element(total, lane(k)) for k in range(4)])

    weights = types.UniTuple(types.float64, 4)
    return result(texels, types.intp, types.intp, weights, weights), generate


@kernel
def _filter_bicubic(texels: Array, width: int, height: int, edges: int, u: float, v: float) -> Colour:
    u, v = _wrap_coordinate(u, width, edges), _wrap_coordinate(v, height, edges)
    left, top = math.floor(u), math.floor(v)
    across, down = _catmull_rom(u - left), _catmull_rom(v - top)
    total, is_inside = TRANSPARENT, 1 <= left < width - 2
    if is_inside and 1 <= top < height - 2:
        return _weigh_block(texels, (top - 1) * width + left - 1, width, across, down)
    for j in range(4):
        row, line = _wrap_index(top + j - 1, height, edges), TRANSPARENT
        if row < 0:
            continue
        for i in range(4):
            column = left + i - 1 if is_inside else _wrap_index(left + i - 1, width, edges)
            if column >= 0:
                line = _add_weighted(line, across[i], _texel(texels, row * width + column))
        total = _add_weighted(total, down[j], line)
    return total
