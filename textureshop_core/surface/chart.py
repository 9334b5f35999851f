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
    """Extrapolate from the four grid points round each pixel. Where they disagree, the best supported piece wins."""
    rows, columns = inside.shape
    first, last = top * rows // height - VOTE_REACH, (top + len(out)) * rows // height + 1 + VOTE_REACH
    if len(shift):  # a shifted pixel may read any row
        first, last = 0, rows
    steps = _jacobians(uv, inside, max(0, first), min(rows, last))
    votes = np.zeros((4, 6))  # per corner: bilinear weight, extrapolated u and v, squared tolerance, own u and v
    for y in range(out.shape[0]):
        for x in range(out.shape[1]):
            dx, dy = (shift[y, x, 0], shift[y, x, 1]) if len(shift) else (np.float32(0), np.float32(0))
            gy = (y + top + dy + 0.5) * rows / height - 0.5
            gx, count = (x + left + dx + 0.5) * columns / width - 0.5, 0
            for corner in range(4):
                i, j = math.floor(gy) + corner // 2, math.floor(gx) + corner % 2
                if 0 <= i < rows and 0 <= j < columns and inside[i, j]:
                    ux, vx, uy, vy = steps[i, j, 0], steps[i, j, 1], steps[i, j, 2], steps[i, j, 3]
                    votes[count, 0] = (1 - abs(gy - i)) * (1 - abs(gx - j)) + 1e-9
                    votes[count, 1] = uv[i, j, 0] + (gx - j) * ux + (gy - i) * uy
                    votes[count, 2] = uv[i, j, 1] + (gx - j) * vx + (gy - i) * vy
                    votes[count, 3] = MAX_DISAGREEMENT**2 * max(ux * ux + vx * vx, uy * uy + vy * vy)
                    votes[count, 4], votes[count, 5] = uv[i, j, 0], uv[i, j, 1]
                    count += 1
            best = 0.0
            for a in range(count):
                weight = u = v = plain_u = plain_v = 0.0
                members = 0
                for b in range(count):
                    if (votes[a, 1] - votes[b, 1]) ** 2 + (votes[a, 2] - votes[b, 2]) ** 2 <= votes[a, 3]:
                        w = votes[b, 0]
                        weight, u, v, members = weight + w, u + w * votes[b, 1], v + w * votes[b, 2], members + 1
                        plain_u, plain_v = plain_u + w * votes[b, 4], plain_v + w * votes[b, 5]
                if members == 4:  # all on one piece, so plain bilinear interpolation serves
                    out[y, x, 0], out[y, x, 1] = plain_u / weight, plain_v / weight
                    break
                u, v = u / weight, v / weight
                if members < count:
                    weight = _support(uv, inside, steps, gx, gy, votes[a])
                if weight > best:
                    best, out[y, x, 0], out[y, x, 1] = weight, u, v


@kernel
def _jacobians(uv: Array, inside: Mask, first: int, last: int) -> Array:
    """Return (h, w, 4): du/dx, dv/dx, du/dy and dv/dy, for the rows from `first` up to `last`."""
    steps = np.zeros((inside.shape[0], inside.shape[1], 4), np.float32)
    for i in range(first, last):
        for j in range(inside.shape[1]):
            if inside[i, j]:
                steps[i, j, 0], steps[i, j, 1] = one_sided_derivative(uv, inside, i, j, 0, 1)
                steps[i, j, 2], steps[i, j, 3] = one_sided_derivative(uv, inside, i, j, 1, 0)
    return steps


@kernel
def _support(uv: Array, inside: Mask, steps: Array, x: float, y: float, vote: Array) -> float:
    """Return the weight of the grid points round x, y that lie on the same piece of fabric as a corner's `vote`."""
    total = 0.0
    for i in range(max(0, math.floor(y) + 1 - VOTE_REACH), min(len(uv), math.floor(y) + 1 + VOTE_REACH)):
        for j in range(max(0, math.floor(x) + 1 - VOTE_REACH), min(uv.shape[1], math.floor(x) + 1 + VOTE_REACH)):
            du = uv[i, j, 0] + (x - j) * steps[i, j, 0] + (y - i) * steps[i, j, 2] - vote[1]
            dv = uv[i, j, 1] + (x - j) * steps[i, j, 1] + (y - i) * steps[i, j, 3] - vote[2]
            if inside[i, j] and du * du + dv * dv <= vote[3]:
                total += math.exp(-((x - j) ** 2 + (y - i) ** 2) / (2 * VOTE_SIGMA**2))
    return total
