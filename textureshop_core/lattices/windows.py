"""Matching a tile to the picture round a point, under an affine warp.

A frame (2, 3) has a lattice's two local shifts, and a point of it, as columns.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import blur
from .plate import Plate

SIDE = 16  # samples along a tile
REACH = 9  # samples either side of a point: a little more than half a tile
FOCUS = 0.42  # in tiles: the sigma of a window's weights
SIGMAS = (0.5, 1.1, 2.2, 4.4)
LEAST_SEEN = 0.45  # of a window's weight
DAMPING = 0.04  # against changing the shifts, beside the tile's own pull
ROUNDS = 6


def _window(stride: int) -> Array:
    """Return each sample's u, v and weight."""
    v, u = np.mgrid[-REACH : REACH + 1 : stride, -REACH : REACH + 1 : stride].reshape(2, -1) / SIDE
    u, v = (part[np.hypot(u, v) < 1.12 * REACH / SIDE] for part in (u, v))
    weight = np.exp(-(u * u + v * v) / (2 * FOCUS**2))
    return np.column_stack([u, v, weight / weight.sum()])


FINE, COARSE = _window(1), _window(2)
_CELL = np.column_stack([*(np.mgrid[:SIDE, :SIDE].reshape(2, -1)[::-1] / SIDE + 0.5) % 1 - 0.5, np.ones(SIDE * SIDE)])


@dataclass(frozen=True)
class Target:
    """A plate at several blurs, each flattened, so that a tile of any size is sampled without aliasing."""

    stack: Array
    inside: Mask

    @classmethod
    def of(cls, plate: Plate) -> "Target":
        return cls(
            np.array([blur(plate.features, sigma).ravel() for sigma in SIGMAS]), np.ascontiguousarray(plate.inside)
        )

    def tile(self, frames: Array) -> Array:
        """Return the mean tile (SIDE, SIDE, 3) of some frames, with their points at its [0, 0]."""
        return _mean_window(self.stack, self.inside, np.ascontiguousarray(frames), _CELL).reshape(SIDE, SIDE, 3)

    def strip(self, frame: Array, length: int) -> Array | None:
        """Return (length, SIDE, 3) samples from a frame's point along its first shift, if they are all selected."""
        u, v = np.meshgrid(np.linspace(0, 1, length), _CELL[:SIDE, 0], indexing="ij")
        window = np.column_stack([u.ravel(), v.ravel(), np.ones(u.size)])
        values, weights = np.zeros((u.size, 3)), np.zeros(u.size)
        _read(self.stack[:1], self.inside, frame, window, values, weights)
        return values.reshape(length, SIDE, 3) if weights.all() else None

    def sees(self, *frames: Array) -> bool:
        """Tell whether the point halfway between some frames is selected."""
        x, y = np.rint(sum(frame[:, 2] for frame in frames) / len(frames)).astype(int).tolist()
        return 0 <= y < self.inside.shape[0] and 0 <= x < self.inside.shape[1] and bool(self.inside[y, x])

    def scores(self, frames: Array, tile: Array, shift: tuple[float, float] = (0, 0)) -> Array:
        """Return the rough correlation, at each frame, with the tile as it is `shift` from a point."""
        return _scores(
            self.stack, self.inside, np.ascontiguousarray(frames), COARSE, tile.reshape(-1, 3)[_places(2, *shift)]
        )

    def aligned(self, frame: Array, tile: Array) -> tuple[Array, float]:
        """Return the frame near this one that fits the tile best, and its correlation."""
        here, right, left, below, above = tile.reshape(-1, 3).take(_AROUND, 0)
        frame, by_u, by_v = frame.copy(), (right - left) * (SIDE / 2), (below - above) * (SIDE / 2)
        return frame, _align(self.stack, self.inside, frame, FINE, here, by_u, by_v)


@cache
def _places(stride: int, du: float, dv: float) -> Array:
    """Return where in a flattened tile a window's samples lie, once shifted."""
    u, v = np.rint((_window(stride)[:, :2] + np.array([du, dv])) * SIDE).astype(int).T % SIDE
    return v * SIDE + u


_AROUND = np.array([_places(1, du / SIDE, dv / SIDE) for du, dv in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))])


@kernel
def _read(stack: Array, inside: Mask, frame: Array, window: Array, values: Array, weights: Array) -> float:
    """Fill in a window's values and weights, which are 0 outside the selection. Return their sum."""
    spacing = math.sqrt(abs(frame[0, 0] * frame[1, 1] - frame[0, 1] * frame[1, 0])) / SIDE
    picture, total = stack[min(len(stack) - 1, max(0, int(math.log2(spacing + 1e-9) + 0.6)))], 0.0
    step, row = np.uint64(3), np.uint64(3 * inside.shape[1])
    for k in range(len(window)):
        x = frame[0, 0] * window[k, 0] + frame[0, 1] * window[k, 1] + frame[0, 2]
        y = frame[1, 0] * window[k, 0] + frame[1, 1] * window[k, 1] + frame[1, 2]
        weights[k] = 0
        if 0 <= x < inside.shape[1] - 1 and 0 <= y < inside.shape[0] - 1 and inside[int(y + 0.5), int(x + 0.5)]:
            i, j = int(y), int(x)
            # Unsigned indices spare the check for negative ones.
            first, across, down = np.uint64(3 * (i * inside.shape[1] + j)), x - j, y - i
            for c in range(3):
                at = first + np.uint64(c)
                top = picture[at] + across * (picture[at + step] - picture[at])
                bottom = picture[at + row] + across * (picture[at + row + step] - picture[at + row])
                values[k, c] = top + down * (bottom - top)
            weights[k] = window[k, 2]
            total += weights[k]
    return total


@kernel
def _mean_window(stack: Array, inside: Mask, frames: Array, window: Array) -> Array:
    total, count = np.zeros((len(window), 3)), np.full(len(window), 1e-9)
    values, weights = np.zeros((len(window), 3)), np.zeros(len(window))
    for number in range(len(frames)):
        seen = _read(stack, inside, frames[number], window, values, weights) + 1e-9
        for c in range(3):
            mean = 0.0
            for k in range(len(window)):
                mean += weights[k] * values[k, c] / seen
            for k in range(len(window)):
                total[k, c] += weights[k] * (values[k, c] - mean)
                count[k] += weights[k] / 3
    for k in range(len(window)):
        for c in range(3):
            total[k, c] /= count[k]
    return total


@kernel
def _unshade(values: Array, window: Array, weights: Array, out: Array) -> float:
    """Take away the mean colour and the slope of brightness. Return the energy that is left."""
    total = mean_u = mean_v = red = green = blue = 0.0
    for k in range(len(window)):
        w = weights[k]
        total, mean_u, mean_v = total + w, mean_u + w * window[k, 0], mean_v + w * window[k, 1]
        red, green, blue = red + w * values[k, 0], green + w * values[k, 1], blue + w * values[k, 2]
    mean_u, mean_v, red, green, blue = mean_u / total, mean_v / total, red / total, green / total, blue / total
    by_u = by_v = uu = vv = energy = 0.0
    for k in range(len(window)):
        u, v, level = window[k, 0] - mean_u, window[k, 1] - mean_v, weights[k] * (values[k, 0] - red)
        by_u, by_v, uu, vv = by_u + u * level, by_v + v * level, uu + weights[k] * u * u, vv + weights[k] * v * v
    by_u, by_v = by_u / uu, by_v / vv
    for k in range(len(window)):
        out[k, 0] = values[k, 0] - red - by_u * (window[k, 0] - mean_u) - by_v * (window[k, 1] - mean_v)
        out[k, 1], out[k, 2] = values[k, 1] - green, values[k, 2] - blue
        energy += weights[k] * (out[k, 0] ** 2 + out[k, 1] ** 2 + out[k, 2] ** 2)
    return energy


@kernel
def _compare(
    stack: Array, inside: Mask, frame: Array, window: Array, tile: Array, work: Array, weights: Array
) -> float:
    """Return the correlation, and leave in `work` the picture's window at the tile's contrast, and the tile's."""
    seen = _read(stack, inside, frame, window, work[0], weights)
    if seen < LEAST_SEEN:
        return -1.0
    own, wanted = _unshade(work[0], window, weights, work[0]), _unshade(tile, window, weights, work[1])
    gain, product = math.sqrt(wanted / (own + 0.01 * wanted + 1e-9)), 0.0  # a faint likeness is none
    for k in range(len(window)):
        for c in range(3):
            work[0, k, c] *= gain
            product += weights[k] * work[0, k, c] * work[1, k, c]
    return product / (wanted + 1e-9) * (0.85 + 0.15 * seen)


@kernel
def _scores(stack: Array, inside: Mask, frames: Array, window: Array, tile: Array) -> Array:
    work, weights, scores = np.zeros((2, len(window), 3)), np.zeros(len(window)), np.zeros(len(frames))
    for k in range(len(frames)):
        scores[k] = _compare(stack, inside, frames[k], window, tile, work, weights)
    return scores


@kernel
def _align(stack: Array, inside: Mask, frame: Array, window: Array, tile: Array, by_u: Array, by_v: Array) -> float:
    """Improve `frame` in place by inverse compositional Lucas-Kanade steps, and return its correlation."""
    work, weights, row, gone = np.zeros((2, len(window), 3)), np.zeros(len(window)), np.zeros(6), np.zeros(6)
    best, trial = -2.0, frame.copy()
    for _ in range(ROUNDS):
        score = _compare(stack, inside, trial, window, tile, work, weights)
        if score > best:
            for k in range(6):
                frame[k // 3, k % 3] = trial[k // 3, k % 3]
        if score < best + 1e-3 or score < 0:
            return max(score, best)
        best, system = score, np.zeros((6, 7))
        for k in range(len(window)):
            for c in range(3):
                row[0], row[1], row[2] = by_u[k, c] * window[k, 0], by_u[k, c] * window[k, 1], by_u[k, c]
                row[3], row[4], row[5] = by_v[k, c] * window[k, 0], by_v[k, c] * window[k, 1], by_v[k, c]
                for i in range(6):
                    system[i, 6] += weights[k] * row[i] * (work[1, k, c] - work[0, k, c])
                    for j in range(i + 1):
                        system[i, j] += weights[k] * row[i] * row[j]
        for i in range(6):
            for j in range(i):
                system[j, i] = system[i, j]
        strength = (system[2, 2] + system[5, 5]) / 2 + 1e-9
        for i in range(6):
            hold = strength * DAMPING * (0.3 if i % 3 == 2 else 0.15)
            system[i, i] += hold
            system[i, 6] -= hold * gone[i]
        for i in range(6):  # Gauss-Jordan: the matrix is positive definite
            for j in range(6):
                factor = system[j, i] / system[i, i] if j != i else 0.0
                for k in range(7):
                    system[j, k] -= factor * system[i, k]
        for i in range(6):
            row[i] = min(0.2, max(-0.2, 1.3 * system[i, 6] / system[i, i]))
            gone[i] += row[i]
        for i in range(2):
            along_u, along_v = trial[i, 0], trial[i, 1]
            for j in range(3):
                trial[i, j] += along_u * row[j] + along_v * row[3 + j]
    return best
