"""Warp computation (section 3.2): a coarse-to-fine search for the triangle mesh that aligns two feature maps.

Maps and meshes are periodic. Vertex (i, j) lies on pixel (CELL i, CELL j), and each cell is split from its top left to
its bottom right. A mesh is an array (rows, columns, 2) of each vertex's displacement x, y in pixels.
"""

import math
from typing import Any

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import pixel_grid

CELL = 4  # pixels between vertices, at every scale
STIFFNESS = 0.2  # the deformation penalty's weight against the feature error: less aligns more, and wobbles
SHEAR_COST = 6.0  # shearing costs this much more than stretching, since it is what bends straight lines
MIN_STRETCH, MAX_STRETCH = 0.35, 2.5  # of a triangle along any line; above 0, no mix of meshes can fold
SEARCH_RADIUS = 2  # in pixels: every whole move up to this is tried
# From the coarsest scale: the number of exhaustive sweeps, and of Gauss-Newton sweeps for sub-pixel accuracy.
SCHEDULE = ((2, 3), (2, 3), (1, 3), (0, 3))
UNRELATED_ERROR = 0.4  # maps with this relative error get the full stiffness, and better matches get less
MIN_ERROR_SHARE = 0.15  # of that error: the floor which keeps some stiffness between identical maps
MAX_STEP = 0.6  # of Gauss-Newton, in pixels: the features are not linear over a longer one
BORDER_DIVISOR = 6  # the error leaves out side / this at each border, where a map may only be extended
BACKTRACK = 3  # a step that would fold a triangle is tried again, this many times shorter

_MOVES = np.array(
    sorted(
        ((x, y) for y in range(-SEARCH_RADIUS, SEARCH_RADIUS + 1) for x in range(-SEARCH_RADIUS, SEARCH_RADIUS + 1)),
        key=lambda move: math.hypot(*move),
    ),
    np.float32,
)
# The pixels in a vertex's one-ring as x, y and barycentric weight, heaviest first.
_SUPPORT = np.array(
    sorted(
        (
            (x, y, share)
            for y in range(-CELL, CELL)
            for x in range(-CELL, CELL)
            if (share := 1 - max(abs(x), abs(y), abs(x - y)) / CELL) > 0
        ),
        key=lambda pixel: -pixel[2],
    ),
    np.float32,
)


def periodic_pyramid(features: Image, levels: int) -> list[Image]:
    """Return a periodic map's Gaussian pyramid, smallest first. Pixel n of a level lies on pixel 2n of the next."""
    sizes = [np.ascontiguousarray(features, np.float32)]
    for _ in range(levels - 1):
        sizes.append(cv2.pyrDown(cv2.copyMakeBorder(sizes[-1], 2, 2, 2, 2, cv2.BORDER_WRAP))[1:-1, 1:-1].copy())
    return sizes[::-1]


def fit_mesh(
    firsts: list[Image],
    seconds: list[Image],
    flexibility: float = 1.0,
    held: Mask | None = None,
    mesh: Array | None = None,
    schedule: tuple[tuple[int, int], ...] = SCHEDULE,
) -> Array:
    """Fit the mesh that takes the first feature map to the second (section 3.2).

    Unlike the paper, it sweeps each level several times, refines to a fraction of a pixel, and lets no triangle fold.

    Args:
        firsts, seconds: Pyramids of (h, w, 2) feature maps, smallest first. Sides are multiples of CELL.
        flexibility: The deformation penalty is divided by its square. At 0 nothing moves.
        held: A bool mask of pixels that must not move, at least as large as the largest maps.
        mesh: A mesh already fitted to the smaller levels, to continue from.
        schedule: The sweeps at each level. See SCHEDULE.

    Returns:
        The mesh (h / CELL, w / CELL, 2) for the largest level.
    """
    for level, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        if mesh is not None and CELL * len(mesh) >= len(first):
            continue
        mesh = np.zeros_like(first[::CELL, ::CELL]) if mesh is None else 2 * upsample_mesh(mesh, 2)
        field, padded, free = upsample_mesh(mesh, CELL), _wrap_pad(second), np.ones(mesh.shape[:2], bool)
        if held is not None:
            cell, (rows, columns) = len(held) // len(mesh), np.nonzero(held)
            for down, right in ((0, 0), (0, cell - 1), (cell - 1, 0), (cell - 1, cell - 1)):
                free[(rows + down) // cell % len(mesh), (columns + right) // cell % mesh.shape[1]] = False
        # The remaining error estimates the noise, so maps that agree well need less regularisation.
        noise = np.clip(relative_error(first, second, mesh) / UNRELATED_ERROR, MIN_ERROR_SHARE, 1) ** 2
        searches, refinements = schedule[level]
        for moves in [_MOVES] * searches + [_MOVES[:0]] * refinements if flexibility else ():
            _sweep(first, padded, mesh, field, free, moves, float(STIFFNESS * noise / flexibility**2))
    assert mesh is not None
    return mesh


def relative_error(first: Image, second: Image, mesh: Array) -> float:
    """Return the error at the vertices, away from the border: 0 for maps that agree, and 1 for unrelated ones."""
    middle = tuple(slice(side // BORDER_DIVISOR, side - side // BORDER_DIVISOR) for side in mesh.shape[:2])
    a, b = first[::CELL, ::CELL][middle], sample_periodic(second, (CELL * pixel_grid(mesh.shape) + mesh)[middle])
    return float(((a - b) ** 2).sum() / ((a * a + b * b).sum() + 1e-6))


def upsample_mesh(mesh: Array, factor: int) -> Array:
    """Interpolate a mesh linearly over its triangles, at `factor` times as many points each way."""
    out = np.empty((mesh.shape[0] * factor, mesh.shape[1] * factor, 2), np.float32)
    _interpolate(_wrap_pad(mesh), factor, out)
    return out


def sample_periodic(pairs: Image, positions: Array) -> Image:
    """Sample a periodic (h, w, 2) map bilinearly at (H, W, 2) positions x, y.

    OpenCV's remap is not used, because it may round positions to 1/32 pixel.
    """
    out = np.empty(positions.shape, np.float32)
    _sample(_wrap_pad(pairs), np.ascontiguousarray(positions, np.float32), out)
    return out


def _wrap_pad(pairs: Array) -> Array:
    """Repeat the first row and column after the last."""
    return cv2.copyMakeBorder(pairs.astype(np.float32, copy=False), 0, 1, 0, 1, cv2.BORDER_WRAP)


@kernel
def _locate(x: float, y: float, width: int, height: int) -> tuple[Any, Any, Any, Any]:
    """Return the row and column of a position on a periodic map, and its fractions in x and y."""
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
def _sample(padded: Image, positions: Array, out: Image) -> None:
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            i, j, s, t = _locate(positions[y, x, 0], positions[y, x, 1], padded.shape[1] - 1, padded.shape[0] - 1)
            for k in range(2):
                out[y, x, k] = _bilinear(
                    padded[i, j, k], padded[i, j + 1, k], padded[i + 1, j, k], padded[i + 1, j + 1, k], s, t
                )[0]


@kernel
def _interpolate(padded: Array, factor: int, out: Array) -> None:
    for y in range(out.shape[0]):
        i, t = y // factor, y % factor / factor
        for j in range(padded.shape[1] - 1):
            for x in range(factor):
                s = x / factor
                both = min(s, t)
                for k in range(2):
                    out[y, j * factor + x, k] = (
                        (1 - max(s, t)) * padded[i, j, k]
                        + both * padded[i + 1, j + 1, k]
                        + (s - both) * padded[i, j + 1, k]
                        + (t - both) * padded[i + 1, j, k]
                    )


@kernel
def _valid_triangle(across: complex, down: complex) -> bool:
    """Tell whether a triangle's stretch is within limits, from the change of displacement along two sides."""
    middle = 1 + (across.real + down.imag) / (2 * CELL)
    room = 2 * CELL * min(middle - MIN_STRETCH, MAX_STRETCH - middle)
    return room > 0 and room * room > (across.real - down.imag) ** 2 + (across.imag + down.real) ** 2


@kernel
def _valid_ring(v: complex, ring: tuple[complex, ...]) -> bool:
    """Test the six triangles round a vertex, whose neighbours are listed clockwise from the east."""
    e, se, s, w, nw, n = ring
    return (
        _valid_triangle(e - v, se - e)
        and _valid_triangle(se - s, s - v)
        and _valid_triangle(v - w, s - v)
        and _valid_triangle(v - w, w - nw)
        and _valid_triangle(n - nw, v - n)
        and _valid_triangle(e - v, v - n)
    )


@kernel
def _sweep(first: Image, second: Image, mesh: Array, field: Array, free: Mask, moves: Array, stiffness: float) -> None:
    """Move each free vertex in turn by the cheapest of `moves`, or by a Gauss-Newton step if there are none.

    `field` is the mesh at every pixel, and is kept up to date. Displacements are complex numbers x + iy.
    """
    samples, pixels = np.empty((len(_SUPPORT), 4), np.float32), np.empty((len(_SUPPORT), 2), np.uint32)
    # Over a vertex's triangles, the squared Jacobians sum to this times its squared distance from its rest position.
    spring = stiffness * 2 * (1 + SHEAR_COST)
    for row in range(free.shape[0]):
        for column in range(free.shape[1]):
            if not free[row, column]:
                continue
            here, ring = complex(mesh[row, column, 0], mesh[row, column, 1]), _one_ring(mesh, row, column)
            horizontal, vertical = ring[0] + ring[3], ring[2] + ring[5]
            rest_x = (horizontal.real + SHEAR_COST * vertical.real) / (2 + 2 * SHEAR_COST) - here.real
            rest_y = (vertical.imag + SHEAR_COST * horizontal.imag) / (2 + 2 * SHEAR_COST) - here.imag
            _gather_support(first, field, row, column, pixels, samples)
            least, move = math.inf, 0j
            for m in range(len(moves)):
                dx, dy = moves[m, 0], moves[m, 1]
                if m == 0 or _valid_ring(here + complex(dx, dy), ring):
                    cost = spring * ((dx - rest_x) ** 2 + (dy - rest_y) ** 2)
                    cost += _feature_error(second, samples, dx, dy, least - cost)
                    if cost < least:
                        least, move = cost, complex(dx, dy)
            if not len(moves):
                move = _gauss_newton_step(second, samples, spring, rest_x, rest_y)
                if not _valid_ring(here + move, ring):
                    move = move / BACKTRACK if _valid_ring(here + move / BACKTRACK, ring) else 0j
            dx, dy = np.float32(move.real), np.float32(move.imag)
            mesh[row, column, 0] += dx
            mesh[row, column, 1] += dy
            for n in range(len(_SUPPORT)):
                field[pixels[n, 0], pixels[n, 1], 0] += _SUPPORT[n, 2] * dx
                field[pixels[n, 0], pixels[n, 1], 1] += _SUPPORT[n, 2] * dy


@kernel
def _one_ring(mesh: Array, row: int, column: int) -> tuple[complex, ...]:
    """Return the displacements of a vertex's six neighbours, clockwise from the east."""
    up, down, left, right = row - 1, (row + 1) % mesh.shape[0], column - 1, (column + 1) % mesh.shape[1]
    return (
        complex(mesh[row, right, 0], mesh[row, right, 1]),
        complex(mesh[down, right, 0], mesh[down, right, 1]),
        complex(mesh[down, column, 0], mesh[down, column, 1]),
        complex(mesh[row, left, 0], mesh[row, left, 1]),
        complex(mesh[up, left, 0], mesh[up, left, 1]),
        complex(mesh[up, column, 0], mesh[up, column, 1]),
    )


@kernel
def _gather_support(first: Image, field: Array, row: int, column: int, pixels: Array, samples: Array) -> None:
    """For each pixel that a vertex moves, store its row and column, then its warped x, y and its two features."""
    height, width = first.shape[:2]
    for n in range(len(_SUPPORT)):
        x, y = column * CELL + int(_SUPPORT[n, 0]), row * CELL + int(_SUPPORT[n, 1])
        u, v = np.uint32(x + width * (x < 0)), np.uint32(y + height * (y < 0))
        pixels[n, 0], pixels[n, 1] = v, u
        samples[n, 0], samples[n, 1] = np.float32(u) + field[v, u, 0], np.float32(v) + field[v, u, 1]
        samples[n, 2], samples[n, 3] = first[v, u, 0], first[v, u, 1]


@kernel
def _feature_error(second: Image, samples: Array, dx: float, dy: float, limit: float) -> float:
    """Return the squared feature error round a vertex after a move. It stops early once that passes `limit`."""
    total = np.float32(0)
    for n in range(len(_SUPPORT)):
        if total > limit:
            break
        i, j, s, t = _locate(
            samples[n, 0] + _SUPPORT[n, 2] * dx,
            samples[n, 1] + _SUPPORT[n, 2] * dy,
            second.shape[1] - 1,
            second.shape[0] - 1,
        )
        for k in range(2):
            residual = (
                _bilinear(second[i, j, k], second[i, j + 1, k], second[i + 1, j, k], second[i + 1, j + 1, k], s, t)[0]
                - samples[n, 2 + k]
            )
            total += residual * residual
    return float(total)


@kernel
def _gauss_newton_step(second: Image, samples: Array, spring: float, rest_x: float, rest_y: float) -> complex:
    """Return the move that minimises the linearised feature error plus the deformation penalty."""
    xx = yy = np.float32(spring)
    xy, pull_x, pull_y = np.float32(0), np.float32(spring * rest_x), np.float32(spring * rest_y)
    for n in range(len(_SUPPORT)):
        i, j, s, t = _locate(samples[n, 0], samples[n, 1], second.shape[1] - 1, second.shape[0] - 1)
        for k in range(2):
            value, gx, gy = _bilinear(
                second[i, j, k], second[i, j + 1, k], second[i + 1, j, k], second[i + 1, j + 1, k], s, t
            )
            residual, gx, gy = samples[n, 2 + k] - value, gx * _SUPPORT[n, 2], gy * _SUPPORT[n, 2]
            xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
            pull_x, pull_y = pull_x + gx * residual, pull_y + gy * residual
    determinant = max(float(xx * yy - xy * xy), 1e-12)
    dx, dy = (yy * pull_x - xy * pull_y) / determinant, (xx * pull_y - xy * pull_x) / determinant
    share = MAX_STEP / max(MAX_STEP, math.sqrt(dx * dx + dy * dy))
    return complex(share * dx, share * dy)
