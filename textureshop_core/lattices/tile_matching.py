"""Matching a template tile to the image around a lattice point, under an affine warp."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel
from ..imaging.resample import blur
from .working_image import WorkingImage

TILE_SAMPLES = 16  # along a template's side
WINDOW_RADIUS = 9  # in samples: a little more than half a tile
WINDOW_ROUNDING = 1.12  # in radii: the corners beyond this are dropped, since they weigh little
WINDOW_SIGMA = 0.42  # in tiles: wider windows are more distinctive, narrower ones follow folds better
BLUR_LEVELS = (0.5, 1.1, 2.2, 4.4)  # sigmas in pixels, an octave apart
LEVEL_BIAS = 0.6  # in octaves: higher picks a blurrier level, trading detail for less aliasing
MIN_VISIBLE = 0.45  # the share of a window's weight that must be selected
CONTRAST_FLOOR = 0.01  # of the template's energy: keeps a faint window from correlating well
BASE_SCORE, VISIBLE_SCORE = 0.85, 0.15  # a correlation's weight, and what a fully visible window adds to it

ALIGN_STEPS = 6
MIN_IMPROVEMENT = 1e-3  # in correlation, for alignment to go on
# Damping, relative to the template's gradient energy. More keeps a frame from sliding along stripes, but slows it.
DAMPING, TRANSLATION_DAMPING, BASIS_DAMPING = 0.04, 0.3, 0.15
OVERRELAXATION = 1.3  # makes up for the damping
MAX_ALIGN_STEP = 0.2  # in tiles: beyond this the linearisation does not hold


def _window(stride: int) -> Array:
    """Return each sample's u, v and weight."""
    offsets = slice(-WINDOW_RADIUS, WINDOW_RADIUS + 1, stride)
    v, u = np.mgrid[offsets, offsets].reshape(2, -1) / TILE_SAMPLES
    u, v = (part[np.hypot(u, v) < WINDOW_ROUNDING * WINDOW_RADIUS / TILE_SAMPLES] for part in (u, v))
    weight = np.exp(-(u * u + v * v) / (2 * WINDOW_SIGMA**2))
    return np.column_stack([u, v, weight / weight.sum()])


FINE_WINDOW, COARSE_WINDOW = _window(1), _window(2)
_TILE_UV = np.mgrid[:TILE_SAMPLES, :TILE_SAMPLES].reshape(2, -1)[::-1] / TILE_SAMPLES
# One whole tile, centred on its lattice point and evenly weighted.
_TILE_WINDOW = np.column_stack([*(_TILE_UV + 0.5) % 1 - 0.5, np.ones(TILE_SAMPLES * TILE_SAMPLES)])


@dataclass(frozen=True)
class TileMatcher:
    """Correlates and aligns template tiles with an image.

    A template is (TILE_SAMPLES, TILE_SAMPLES, 3), with its lattice point at [0, 0]. A score is a normalised
    correlation up to 1, or -1 where too little of the window is selected.

    Attributes:
        stack: The image's features at each of BLUR_LEVELS, flattened, so that no size of tile aliases.
        inside: The selection, bool (H, W).
    """

    stack: Array
    inside: Mask

    @classmethod
    def of(cls, image: WorkingImage) -> "TileMatcher":
        return cls(
            np.array([blur(image.features, sigma).ravel() for sigma in BLUR_LEVELS]), np.ascontiguousarray(image.inside)
        )

    def tile(self, frames: Array) -> Array:
        """Return the template that is the mean of the tiles at `frames` (N, 2, 3)."""
        mean = _mean_window(self.stack, self.inside, np.ascontiguousarray(frames), _TILE_WINDOW)
        return mean.reshape(TILE_SAMPLES, TILE_SAMPLES, 3)

    def strip(self, frame: Array, length: int) -> Array | None:
        """Return (length, TILE_SAMPLES, 3) samples along a frame's first vector, or None if any is unselected."""
        u, v = np.meshgrid(np.linspace(0, 1, length), _TILE_WINDOW[:TILE_SAMPLES, 0], indexing="ij")
        window = np.column_stack([u.ravel(), v.ravel(), np.ones(u.size)])
        values, weights = np.zeros((u.size, 3)), np.zeros(u.size)
        _sample_window(self.stack[:1], self.inside, frame, window, values, weights)
        return values.reshape(length, TILE_SAMPLES, 3) if weights.all() else None

    def is_selected(self, *frames: Array) -> bool:
        """Tell whether the point halfway between some frames is selected."""
        x, y = (round(sum(frame.item(axis, 2) for frame in frames) / len(frames)) for axis in (0, 1))
        return 0 <= y < self.inside.shape[0] and 0 <= x < self.inside.shape[1] and bool(self.inside[y, x])

    def scores(self, frames: Array, tile: Array, shift: tuple[float, float] = (0, 0)) -> Array:
        """Return a quick score at each of `frames` (N, 2, 3), with the window centred `shift` tiles into the tile."""
        samples = tile.reshape(-1, 3).take(_tile_indices(2, *shift), 0)
        return _correlate_all(self.stack, self.inside, np.ascontiguousarray(frames), COARSE_WINDOW, samples)

    def aligned(self, frame: Array, tile: Array) -> tuple[Array, float]:
        """Refine a frame (2, 3) to fit the template. Return the new frame and its score."""
        here, right, left, below, above = tile.reshape(-1, 3).take(_STENCIL, 0)
        frame, by_u, by_v = frame.copy(), (right - left) * (TILE_SAMPLES / 2), (below - above) * (TILE_SAMPLES / 2)
        return frame, _align(self.stack, self.inside, frame, FINE_WINDOW, here, by_u, by_v)


@cache
def _tile_indices(stride: int, du: float, dv: float) -> Array:
    """Return where in a flattened tile a window's samples lie, once shifted."""
    u, v = np.rint((_window(stride)[:, :2] + np.array([du, dv])) * TILE_SAMPLES).astype(int).T % TILE_SAMPLES
    return v * TILE_SAMPLES + u


# Each window sample and its four neighbours, for central differences.
_STENCIL = np.array(
    [_tile_indices(1, du / TILE_SAMPLES, dv / TILE_SAMPLES) for du, dv in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))]
)


@kernel
def _sample_window(stack: Array, inside: Mask, frame: Array, window: Array, values: Array, weights: Array) -> float:
    """Fill in a window's values and weights, which are 0 outside the selection. Return their sum."""
    spacing = math.sqrt(abs(frame[0, 0] * frame[1, 1] - frame[0, 1] * frame[1, 0])) / TILE_SAMPLES
    level = min(len(stack) - 1, max(0, int(math.log2(spacing + 1e-9) + LEVEL_BIAS)))
    pixels, total = stack[level], 0.0
    (a, b, x0), (c, d, y0) = (frame[0, 0], frame[0, 1], frame[0, 2]), (frame[1, 0], frame[1, 1], frame[1, 2])
    step, row = np.uint64(3), np.uint64(3 * inside.shape[1])
    right, bottom_row = inside.shape[1] - 1.0, inside.shape[0] - 1.0
    for k in range(len(window)):
        x, y = a * window[k, 0] + b * window[k, 1] + x0, c * window[k, 0] + d * window[k, 1] + y0
        weights[k] = 0
        if 0 <= x < right and 0 <= y < bottom_row and inside[np.uint64(y + 0.5), np.uint64(x + 0.5)]:
            i, j = int(y), int(x)
            # Unsigned indices spare the check for negative ones.
            first, across, down = np.uint64(3 * (i * inside.shape[1] + j)), x - j, y - i
            for channel in range(3):
                at = first + np.uint64(channel)
                top = pixels[at] + across * (pixels[at + step] - pixels[at])
                bottom = pixels[at + row] + across * (pixels[at + row + step] - pixels[at + row])
                values[k, channel] = top + down * (bottom - top)
            weights[k] = window[k, 2]
            total += weights[k]
    return total


@kernel
def _mean_window(stack: Array, inside: Mask, frames: Array, window: Array) -> Array:
    """Average a window over several frames, each without its mean colour."""
    total, count = np.zeros((len(window), 3)), np.full(len(window), 1e-9)
    values, weights = np.zeros((len(window), 3)), np.zeros(len(window))
    for number in range(len(frames)):
        visible = _sample_window(stack, inside, frames[number], window, values, weights) + 1e-9
        for c in range(3):
            mean = 0.0
            for k in range(len(window)):
                mean += weights[k] * values[k, c] / visible
            for k in range(len(window)):
                total[k, c] += weights[k] * (values[k, c] - mean)
                count[k] += weights[k] / 3
    for k in range(len(window)):
        for c in range(3):
            total[k, c] /= count[k]
    return total


@kernel
def _remove_shading(values: Array, window: Array, weights: Array, out: Array) -> float:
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
def _correlate(
    stack: Array, inside: Mask, frame: Array, window: Array, tile: Array, work: Array, weights: Array
) -> float:
    """Return the score. Leave the image's window, contrast-matched, in work[0] and the template in work[1]."""
    visible = _sample_window(stack, inside, frame, window, work[0], weights)
    if visible < MIN_VISIBLE:
        return -1.0
    observed_energy = _remove_shading(work[0], window, weights, work[0])
    template_energy = _remove_shading(tile, window, weights, work[1])
    gain, product = math.sqrt(template_energy / (observed_energy + CONTRAST_FLOOR * template_energy + 1e-9)), 0.0
    for k in range(len(window)):
        for c in range(3):
            work[0, k, c] *= gain
            product += weights[k] * work[0, k, c] * work[1, k, c]
    return product / (template_energy + 1e-9) * (BASE_SCORE + VISIBLE_SCORE * visible)


@kernel
def _correlate_all(stack: Array, inside: Mask, frames: Array, window: Array, tile: Array) -> Array:
    work, weights, scores = np.zeros((2, len(window), 3)), np.zeros(len(window)), np.zeros(len(frames))
    for k in range(len(frames)):
        scores[k] = _correlate(stack, inside, frames[k], window, tile, work, weights)
    return scores


@kernel
def _normal_equations(window: Array, weights: Array, work: Array, by_u: Array, by_v: Array) -> Array:
    """Return the augmented system (6, 7) for an affine update."""
    system = np.zeros((6, 7))
    for k in range(len(window)):
        uu = uv = vv = error_u = error_v = 0.0
        for c in range(3):
            u, v, error = by_u[k, c], by_v[k, c], work[1, k, c] - work[0, k, c]
            uu, uv, vv, error_u, error_v = uu + u * u, uv + u * v, vv + v * v, error_u + u * error, error_v + v * error
        place = window[k, 0], window[k, 1], 1.0
        for i in range(3):
            weighted = weights[k] * place[i]
            system[i, 6] += weighted * error_u
            system[3 + i, 6] += weighted * error_v
            for j in range(3):
                system[i, j] += weighted * place[j] * uu
                system[3 + i, j] += weighted * place[j] * uv
                system[3 + i, 3 + j] += weighted * place[j] * vv
    for i in range(3):
        for j in range(3):
            system[j, 3 + i] = system[3 + i, j]
    return system


@kernel
def _solve_damped(system: Array, moved: Array, update: Array) -> None:
    """Write the next step into `update`, with a pull against what has been `moved` so far."""
    strength = (system[2, 2] + system[5, 5]) / 2 + 1e-9
    for i in range(6):
        damping = strength * DAMPING * (TRANSLATION_DAMPING if i % 3 == 2 else BASIS_DAMPING)
        system[i, i] += damping
        system[i, 6] -= damping * moved[i]
    for i in range(6):  # Gauss-Jordan needs no pivoting: the matrix is positive definite
        for j in range(6):
            factor = system[j, i] / system[i, i] if j != i else 0.0
            for k in range(7):
                system[j, k] -= factor * system[i, k]
    for i in range(6):
        update[i] = min(MAX_ALIGN_STEP, max(-MAX_ALIGN_STEP, OVERRELAXATION * system[i, 6] / system[i, i]))
        moved[i] += update[i]


@kernel
def _align(stack: Array, inside: Mask, frame: Array, window: Array, tile: Array, by_u: Array, by_v: Array) -> float:
    """Improve `frame` in place by inverse compositional Lucas-Kanade steps, and return its score."""
    work, weights, update, moved = np.zeros((2, len(window), 3)), np.zeros(len(window)), np.zeros(6), np.zeros(6)
    best, trial = -2.0, frame.copy()
    for _ in range(ALIGN_STEPS):
        score = _correlate(stack, inside, trial, window, tile, work, weights)
        if score > best:
            for k in range(6):
                frame[k // 3, k % 3] = trial[k // 3, k % 3]
        if score < best + MIN_IMPROVEMENT or score < 0:
            return max(score, best)
        best = score
        _solve_damped(_normal_equations(window, weights, work, by_u, by_v), moved, update)
        for i in range(2):
            along_u, along_v = trial[i, 0], trial[i, 1]
            for j in range(3):
                trial[i, j] += along_u * update[j] + along_v * update[3 + j]
    return best
