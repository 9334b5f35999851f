"""Fabric coordinates found on a working grid, and their enlargement to the photo's size."""

import math
from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.compiled import kernel
from ..imaging.sampler import one_sided_derivative

MAX_DISAGREEMENT = 1.2  # grid points that disagree by more steps than this lie on different pieces of fabric
# In grid pixels: the sigma and reach of the vote that places a break. Less leaves stairs; more rounds off corners.
VOTE_SIGMA, VOTE_REACH = 1.1, 3
EMPTY, WHOLE, BROKEN = range(3)  # a cell between four grid points has no fabric, one piece of it, or an edge


@dataclass(frozen=True)
class Chart:
    """`uv` (h, w, 2) holds a position on the fabric for each grid point that is `inside`."""

    uv: Array
    inside: Mask

    def enlarged(self, shape: tuple[int, ...], box: Box, shift: Array | None = None) -> Array:
        """Upsample the coordinates: smoothly within a piece of fabric, and with sharp breaks between pieces.

        Args:
            shape: the full size, (H, W), that the grid spans.
            box: the part of it to return.
            shift: (box.height, box.width, 2), x and y in its pixels. Each pixel is looked up that far away.

        Returns:
            (box.height, box.width, 2) float32, in the units of `uv`; 0 far outside.
        """
        if self.uv.shape[:2] == shape[:2] and shift is None:
            return self.uv[box.slices]
        out = np.zeros((box.height, box.width, 2), np.float32)
        _upsample(
            np.ascontiguousarray(self.uv, np.float32),
            np.ascontiguousarray(self.inside),
            shape[0],
            shape[1],
            box.x,
            box.y,
            out[:0] if shift is None else np.ascontiguousarray(shift),
            out,
        )
        return out


@kernel
def _upsample(uv: Array, inside: Mask, height: int, width: int, left: int, top: int, shift: Array, out: Array) -> None:
    """Interpolate in the cells that lie on one piece of fabric. In the others, let the pieces vote for each pixel."""
    rows, columns = inside.shape
    margin = VOTE_REACH + 1  # and one more, for the derivatives
    first, last = top * rows // height - margin, (top + len(out)) * rows // height + 1 + margin
    if len(shift):  # a shifted pixel may read any row
        first, last = 0, rows
    first, last = max(0, first), min(rows, last)
    uv, inside = uv[first:last], inside[first:last]
    steps = _jacobians(uv, inside)
    cells, votes, nearness = _sort_cells(uv, inside, steps), np.zeros((4, 6)), np.zeros((2, 2 * VOTE_REACH))
    for y in range(out.shape[0]):
        row = (y + top + 0.5) * rows / height - 0.5
        for x in range(out.shape[1]):
            gy, gx = row, (x + left + 0.5) * (columns / width) - 0.5
            if len(shift):
                gy, gx = gy + shift[y, x, 1] * (rows / height), gx + shift[y, x, 0] * (columns / width)
            gy -= first
            i, j = math.floor(gy), math.floor(gx)
            cell = cells[i + 1, j + 1] if -1 <= i < len(uv) and -1 <= j < columns else EMPTY
            if cell == WHOLE:
                down, right = gy - i, gx - j
                for k in range(2):
                    upper = uv[i, j, k] + right * (uv[i, j + 1, k] - uv[i, j, k])
                    lower = uv[i + 1, j, k] + right * (uv[i + 1, j + 1, k] - uv[i + 1, j, k])
                    out[y, x, k] = upper + down * (lower - upper)
            elif cell == BROKEN:
                out[y, x, 0], out[y, x, 1] = _vote(uv, inside, steps, gx, gy, votes, nearness)


@kernel
def _jacobians(uv: Array, inside: Mask) -> Array:
    """Return (h, w, 5): du/dx, dv/dx, du/dy and dv/dy, and the squared disagreement that the grid point tolerates."""
    steps = np.zeros((inside.shape[0], inside.shape[1], 5), np.float32)
    for i in range(inside.shape[0]):
        for j in range(inside.shape[1]):
            if inside[i, j]:
                ux, vx = one_sided_derivative(uv, inside, i, j, 0, 1)
                uy, vy = one_sided_derivative(uv, inside, i, j, 1, 0)
                steps[i, j, 0], steps[i, j, 1], steps[i, j, 2], steps[i, j, 3] = ux, vx, uy, vy
                steps[i, j, 4] = MAX_DISAGREEMENT**2 * max(ux * ux + vx * vx, uy * uy + vy * vy)
    return steps


@kernel
def _extrapolate(uv: Array, steps: Array, i: int, j: int, x: float, y: float) -> tuple[float, float]:
    """Return the coordinates at x, y on the grid, if the piece of fabric at the grid point i, j went on that far."""
    return (
        uv[i, j, 0] + (x - j) * steps[i, j, 0] + (y - i) * steps[i, j, 2],
        uv[i, j, 1] + (x - j) * steps[i, j, 1] + (y - i) * steps[i, j, 3],
    )


@kernel
def _sort_cells(uv: Array, inside: Mask, steps: Array) -> Array:
    """Return (h + 1, w + 1): whether the cell above and left of each grid point is EMPTY, WHOLE or BROKEN."""
    rows, columns = inside.shape
    cells = np.zeros((rows + 1, columns + 1), np.uint8)
    for i in range(-1, rows):
        for j in range(-1, columns):
            count = 0
            for corner in range(4):
                y, x = i + corner // 2, j + corner % 2
                count += 0 <= y < rows and 0 <= x < columns and inside[y, x]
            worst = 0.0
            # Disagreement is convex, so corners that agree at every corner agree all over the cell.
            for place in range(4 if count == 4 else 0):
                u, v = _extrapolate(uv, steps, i, j, j + place % 2, i + place // 2)
                for corner in range(1, 4):
                    other = _extrapolate(uv, steps, i + corner // 2, j + corner % 2, j + place % 2, i + place // 2)
                    worst = max(worst, (other[0] - u) ** 2 + (other[1] - v) ** 2)
            cells[i + 1, j + 1] = WHOLE if count == 4 and worst <= steps[i, j, 4] else BROKEN if count else EMPTY
    return cells


@kernel
def _vote(
    uv: Array, inside: Mask, steps: Array, x: float, y: float, votes: Array, nearness: Array
) -> tuple[float, float]:
    """Extrapolate to x, y from the four grid points round it. Where they disagree, the best supported piece wins.

    `votes` and `nearness` are scratch space. For each corner, the first holds its bilinear weight, its extrapolated u
    and v, its squared tolerance, and its own u and v.
    """
    count = 0
    for corner in range(4):
        i, j = math.floor(y) + corner // 2, math.floor(x) + corner % 2
        if 0 <= i < len(uv) and 0 <= j < uv.shape[1] and inside[i, j]:
            votes[count, 0] = (1 - abs(y - i)) * (1 - abs(x - j)) + 1e-9
            votes[count, 1], votes[count, 2] = _extrapolate(uv, steps, i, j, x, y)
            votes[count, 3], votes[count, 4], votes[count, 5] = steps[i, j, 4], uv[i, j, 0], uv[i, j, 1]
            count += 1
    best, best_u, best_v, counted = 0.0, 0.0, 0.0, 0  # a bit for each set of corners that has had its turn
    for a in range(count):
        weight = u = v = plain_u = plain_v = 0.0
        members = 0  # a bit for each corner
        for b in range(count):
            if (votes[a, 1] - votes[b, 1]) ** 2 + (votes[a, 2] - votes[b, 2]) ** 2 <= votes[a, 3]:
                w = votes[b, 0]
                weight, u, v, members = weight + w, u + w * votes[b, 1], v + w * votes[b, 2], members | 1 << b
                plain_u, plain_v = plain_u + w * votes[b, 4], plain_v + w * votes[b, 5]
        if members == (1 << count) - 1:  # all on one piece. Between four, plain bilinear interpolation serves
            return (plain_u / weight, plain_v / weight) if count == 4 else (u / weight, v / weight)
        if not counted & 1 << members:
            if not counted:
                _fill_nearness(nearness, x, y)
            counted |= 1 << members
            support = _support(uv, inside, steps, x, y, nearness, (votes[a, 1], votes[a, 2], votes[a, 3]))
            if support > best:
                best, best_u, best_v = support, u / weight, v / weight
    return best_u, best_v


@kernel
def _fill_nearness(nearness: Array, x: float, y: float) -> None:
    """Fill in the Gaussian weights of the columns, and of the rows, that vote on x, y."""
    for axis, place in enumerate((x, y)):
        distance = math.floor(place) + 1 - VOTE_REACH - place
        weight, ratio = 1.0, math.exp(-(distance + 0.5) / VOTE_SIGMA**2)  # only ratios matter
        for k in range(2 * VOTE_REACH):
            nearness[axis, k] = weight
            weight, ratio = weight * ratio, ratio * math.exp(-1 / VOTE_SIGMA**2)


@kernel
def _support(
    uv: Array, inside: Mask, steps: Array, x: float, y: float, nearness: Array, vote: tuple[float, float, float]
) -> float:
    """Return the weight of the grid points round x, y that agree with a `vote`: u, v and its squared tolerance."""
    total, top, left = 0.0, math.floor(y) + 1 - VOTE_REACH, math.floor(x) + 1 - VOTE_REACH
    for i in range(max(0, top), min(len(uv), top + 2 * VOTE_REACH)):
        row = 0.0
        for j in range(max(0, left), min(uv.shape[1], left + 2 * VOTE_REACH)):
            u, v = _extrapolate(uv, steps, i, j, x, y)
            row += nearness[0, j - left] * (inside[i, j] & ((u - vote[0]) ** 2 + (v - vote[1]) ** 2 <= vote[2]))
        total += nearness[1, i - top] * row
    return total
