"""The coarse-to-fine search for a triangle mesh that lays one feature map on another (section 3.2).

Maps and meshes repeat. Vertex (i, j) stands on pixel (CELL i, CELL j), and each cell is split from its top left to its
bottom right. A mesh is an array (rows, columns, 2) of how far each vertex has moved.
"""

import math
from typing import Any

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid

CELL = 4  # pixels between vertices, at every scale
STIFFNESS = 0.2  # the deformation penalty against the feature error: less lines up more, and wobbles
SHEAR = 6.0  # shearing costs this much more than stretching, since it is what bends straight lines
NARROWEST, WIDEST = 0.35, 2.5  # a triangle's stretch along any line; above 0, no blend of meshes can fold
REACH = 2  # in pixels: every move this far is tried
# From the coarsest scale: how many sweeps do so, and how many Gauss-Newton sweeps then find the fractions of a pixel.
SCHEDULE = ((2, 3), (2, 3), (1, 3), (0, 3))
UNLIKE, LEAST_DOUBT = 0.4, 0.15  # the misfit that gets the whole stiffness, and the least share of it that counts
LONGEST_STEP = 0.6  # in pixels: beyond this the features' slope says little

_MOVES = np.array(sorted(((x, y) for y in range(-REACH, REACH + 1) for x in range(-REACH, REACH + 1)),
                         key=lambda move: math.hypot(*move)), np.float32)
# The pixels that a vertex moves, as x, y and its share in them, the most moved first.
_TENT = np.array(sorted(
    ((x, y, share) for y in range(-CELL, CELL) for x in range(-CELL, CELL)
     if (share := 1 - max(abs(x), abs(y), abs(x - y)) / CELL) > 0), key=lambda pixel: -pixel[2]), np.float32)


def pyramid(features: Image, levels: int) -> list[Image]:
    """Return a map that repeats at this many sizes, smallest first. Pixel n of one lies on pixel 2n of the next."""
    sizes = [np.ascontiguousarray(features, np.float32)]
    for _ in range(levels - 1):
        sizes.append(cv2.pyrDown(cv2.copyMakeBorder(sizes[-1], 2, 2, 2, 2, cv2.BORDER_WRAP))[1:-1, 1:-1].copy())
    return sizes[::-1]


def fit_mesh(
    firsts: list[Image], seconds: list[Image], flexibility: float = 1.0, held: Mask | None = None,
    mesh: Array | None = None, schedule: tuple[tuple[int, int], ...] = SCHEDULE,
) -> Array:
    """Return the mesh that takes the first pyramid's largest map to the second's.

    Pixels in the bool mask `held` stay where they are. A `mesh` that was fitted to the smaller maps is carried on.
    """
    for level, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        if mesh is not None and CELL * len(mesh) >= len(first):
            continue
        mesh = np.zeros_like(first[::CELL, ::CELL]) if mesh is None else 2 * spread_mesh(mesh, 2)
        field, closed, free = spread_mesh(mesh, CELL), _closed(second), np.ones(mesh.shape[:2], bool)
        if held is not None:
            cell, (rows, columns) = len(held) // len(mesh), np.nonzero(held)
            for down, right in ((0, 0), (0, cell - 1), (cell - 1, 0), (cell - 1, cell - 1)):
                free[(rows + down) // cell % len(mesh), (columns + right) // cell % mesh.shape[1]] = False
        # Features that agree are trusted further: what is left between them is the noise.
        doubt = np.clip(misfit(first, second, mesh) / UNLIKE, LEAST_DOUBT, 1) ** 2
        searches, polishes = schedule[level]
        for moves in [_MOVES] * searches + [_MOVES[:0]] * polishes if flexibility else ():
            _sweep(first, closed, mesh, field, free, moves, float(STIFFNESS * doubt / flexibility**2))
    assert mesh is not None
    return mesh


def misfit(first: Image, second: Image, mesh: Array) -> float:
    """Return the error at the vertices, away from the border: 0 for maps that agree, and 1 for unrelated ones."""
    middle = tuple(slice(side // 6, side - side // 6) for side in mesh.shape[:2])
    a, b = first[::CELL, ::CELL][middle], looked_up(second, (CELL * pixel_grid(mesh.shape) + mesh)[middle])
    return float(((a - b) ** 2).sum() / ((a * a + b * b).sum() + 1e-6))


def spread_mesh(mesh: Array, factor: int) -> Array:
    """Return the mesh's value, linear over each triangle, at `factor` times as many places each way."""
    out = np.empty((mesh.shape[0] * factor, mesh.shape[1] * factor, 2), np.float32)
    _spread(_closed(mesh), factor, out)
    return out


def looked_up(pairs: Image, places: Array) -> Image:
    """Read an (h, w, 2) map that repeats at (H, W, 2) places x, y. OpenCV's remap may round them to 1/32 pixel."""
    out = np.empty(places.shape, np.float32)
    _look_up(_closed(pairs), np.ascontiguousarray(places, np.float32), out)
    return out


def _closed(pairs: Array) -> Array:
    """Repeat the first row and column after the last."""
    return cv2.copyMakeBorder(pairs.astype(np.float32, copy=False), 0, 1, 0, 1, cv2.BORDER_WRAP)


@kernel
def _cell(x: float, y: float, width: int, height: int) -> tuple[Any, Any, Any, Any]:
    """Return the row and column before a place on a map that repeats, and how far past them it is in x and y."""
    left, top = np.floor(x), np.floor(y)
    i, j = np.int64(top), np.int64(left)
    if not (0 <= j < width and 0 <= i < height):
        i, j = i % height, j % width
    return np.uint32(i), np.uint32(j), x - left, y - top  # unsigned indices are not tested for being negative


@kernel
def _bilinear(a: float, b: float, c: float, d: float, s: float, t: float) -> tuple[float, float, float]:
    """Return the value between four pixels, and its slopes."""
    upper, lower = a + s * (b - a), c + s * (d - c)
    return upper + t * (lower - upper), b - a + t * (d - c - b + a), lower - upper


@kernel
def _look_up(closed: Image, places: Array, out: Image) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            i, j, s, t = _cell(places[y, x, 0], places[y, x, 1], closed.shape[1] - 1, closed.shape[0] - 1)
            for k in range(2):
                out[y, x, k] = _bilinear(closed[i, j, k], closed[i, j + 1, k], closed[i + 1, j, k],
                                         closed[i + 1, j + 1, k], s, t)[0]


@kernel
def _spread(closed: Array, factor: int, out: Array) -> None:
    for y in range(out.shape[0]):
        i, t = y // factor, y % factor / factor
        for j in range(closed.shape[1] - 1):
            for x in range(factor):
                s = x / factor
                both = min(s, t)
                for k in range(2):
                    out[y, j * factor + x, k] = ((1 - max(s, t)) * closed[i, j, k] + both * closed[i + 1, j + 1, k]
                                                 + (s - both) * closed[i, j + 1, k] + (t - both) * closed[i + 1, j, k])


@kernel
def _sound(across: complex, down: complex) -> bool:
    """Tell whether a triangle is neither crushed nor torn, from how much more each side's end moves than its start."""
    middle = 1 + (across.real + down.imag) / (2 * CELL)
    room = 2 * CELL * min(middle - NARROWEST, WIDEST - middle)
    return room > 0 and room * room > (across.real - down.imag) ** 2 + (across.imag + down.real) ** 2


@kernel
def _allowed(v: complex, ring: tuple[complex, ...]) -> bool:
    """Test the six triangles round a vertex, whose neighbours are listed clockwise from the east."""
    e, se, s, w, nw, n = ring
    return (_sound(e - v, se - e) and _sound(se - s, s - v) and _sound(v - w, s - v) and _sound(v - w, w - nw)
            and _sound(n - nw, v - n) and _sound(e - v, v - n))


@kernel
def _sweep(first: Image, second: Image, mesh: Array, field: Array, free: Mask, moves: Array, stiffness: float) -> None:
    """Give each vertex in turn the cheapest of the moves, or a Gauss-Newton step if there are none."""
    (rows, columns), (height, width), count = free.shape, first.shape[:2], len(_TENT)
    near, pixels = np.empty((count, 4), np.float32), np.empty((count, 2), np.uint32)
    # Over a vertex's triangles, the squared Jacobians sum to this times its squared distance from a place of rest.
    spring = stiffness * 2 * (1 + SHEAR)
    for row in range(rows):
        for column in range(columns):
            if not free[row, column]:
                continue
            up, down, left, right = row - 1, (row + 1) % rows, column - 1, (column + 1) % columns
            here = complex(mesh[row, column, 0], mesh[row, column, 1])
            ring = (complex(mesh[row, right, 0], mesh[row, right, 1]),
                    complex(mesh[down, right, 0], mesh[down, right, 1]),
                    complex(mesh[down, column, 0], mesh[down, column, 1]),
                    complex(mesh[row, left, 0], mesh[row, left, 1]), complex(mesh[up, left, 0], mesh[up, left, 1]),
                    complex(mesh[up, column, 0], mesh[up, column, 1]))
            level, upright = ring[0] + ring[3], ring[2] + ring[5]
            rest_x = (level.real + SHEAR * upright.real) / (2 + 2 * SHEAR) - here.real
            rest_y = (upright.imag + SHEAR * level.imag) / (2 + 2 * SHEAR) - here.imag
            for n in range(count):
                x, y = column * CELL + int(_TENT[n, 0]), row * CELL + int(_TENT[n, 1])
                u, v = np.uint32(x + width * (x < 0)), np.uint32(y + height * (y < 0))
                pixels[n, 0], pixels[n, 1] = v, u
                near[n, 0], near[n, 1] = np.float32(u) + field[v, u, 0], np.float32(v) + field[v, u, 1]
                near[n, 2], near[n, 3] = first[v, u, 0], first[v, u, 1]
            least, move = math.inf, 0j
            for m in range(len(moves)):
                dx, dy = moves[m, 0], moves[m, 1]
                if m == 0 or _allowed(here + complex(dx, dy), ring):
                    cost = spring * ((dx - rest_x) ** 2 + (dy - rest_y) ** 2)
                    cost += _error(second, near, dx, dy, least - cost)
                    if cost < least:
                        least, move = cost, complex(dx, dy)
            if not len(moves):
                move = _step(second, near, spring, rest_x, rest_y)
                if not _allowed(here + move, ring):
                    move = move / 3 if _allowed(here + move / 3, ring) else 0j
            dx, dy = np.float32(move.real), np.float32(move.imag)
            mesh[row, column, 0] += dx
            mesh[row, column, 1] += dy
            for n in range(count):
                field[pixels[n, 0], pixels[n, 1], 0] += _TENT[n, 2] * dx
                field[pixels[n, 0], pixels[n, 1], 1] += _TENT[n, 2] * dy


@kernel
def _error(second: Image, near: Array, dx: float, dy: float, enough: float) -> float:
    """Return the squared feature error round a vertex after a move, or stop once it is `enough` to lose."""
    total = np.float32(0)
    for n in range(len(_TENT)):
        if total > enough:
            break
        i, j, s, t = _cell(near[n, 0] + _TENT[n, 2] * dx, near[n, 1] + _TENT[n, 2] * dy,
                           second.shape[1] - 1, second.shape[0] - 1)
        for k in range(2):
            miss = _bilinear(second[i, j, k], second[i, j + 1, k], second[i + 1, j, k], second[i + 1, j + 1, k],
                             s, t)[0] - near[n, 2 + k]
            total += miss * miss
    return float(total)


@kernel
def _step(second: Image, near: Array, spring: float, rest_x: float, rest_y: float) -> complex:
    xx = yy = np.float32(spring)
    xy, pull_x, pull_y = np.float32(0), np.float32(spring * rest_x), np.float32(spring * rest_y)
    for n in range(len(_TENT)):
        i, j, s, t = _cell(near[n, 0], near[n, 1], second.shape[1] - 1, second.shape[0] - 1)
        for k in range(2):
            value, gx, gy = _bilinear(second[i, j, k], second[i, j + 1, k], second[i + 1, j, k],
                                      second[i + 1, j + 1, k], s, t)
            miss, gx, gy = near[n, 2 + k] - value, gx * _TENT[n, 2], gy * _TENT[n, 2]
            xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
            pull_x, pull_y = pull_x + gx * miss, pull_y + gy * miss
    determinant = max(float(xx * yy - xy * xy), 1e-12)
    dx, dy = (yy * pull_x - xy * pull_y) / determinant, (xx * pull_y - xy * pull_x) / determinant
    share = LONGEST_STEP / max(LONGEST_STEP, math.sqrt(dx * dx + dy * dy))
    return complex(share * dx, share * dy)
