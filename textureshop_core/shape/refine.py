"""Fitting a height field to the shading, coarse to fine, from a first guess at its normals.

The unknown is a height added to the guess. It pays for brightness that a lamp and an even sky would not give it, for
leaving the guess, and for bending: far more along a fold than across it, since cloth curves one way at a time.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel
from ..imaging.lbfgs import minimise_lbfgs
from ..imaging.resample import blur, central_differences, inpaint_pull_push, smoothstep, weighted_blur
from .normals import of_slopes, to_slopes


@dataclass(frozen=True)
class Weights:
    tolerance: float = 0.05  # a larger miss in brightness is a shadow or a stain, and pulls no harder
    guess: float = 0.03  # holds the normals near the first guess
    bending: float = 0.04  # in any direction, per pixel
    along: float = 1.0  # along lines of equal brightness, per pixel
    crease: float = 0.005  # bending energy past which a fold is a crease, and costs only its angle
    dimming: float = 6.0  # in pixels: brightness that varies more slowly than this is the light's, not the shape's
    shadow: float = 0.3  # of full brightness: anything darker may lie in a cast shadow
    hollow: float = 0.02  # how much darker a point is for each pixel that it lies below its surroundings
    steps: int = 14


WEIGHTS = Weights()
SOFT_TERMINATOR = 0.08


def fit_lamp(brightness: Array, inside: Mask, normals: Array, light: Array) -> tuple[float, float]:
    """Return the strengths of a lamp in the direction `light`, and of the sky."""
    facing, seen = np.einsum("nc,c->n", normals[inside], light).clip(0), brightness[inside]
    level = float(seen.mean())
    lamp = float(((facing - facing.mean()) * (seen - level)).mean() + 0.002 * level) / float(facing.var() + 0.002)
    lamp = float(np.clip(lamp, 0.45 * level, level / max(float(facing.mean()), 0.3)))
    return lamp, level - lamp * float(facing.mean())


def refine(brightness: Array, inside: Mask, guess: Array, light: Array, weights: Weights = WEIGHTS) -> Array:
    """Return normals near `guess` that explain `brightness`, which is about 1 where fully lit."""
    rows, columns = inside.shape
    lamp, sky = fit_lamp(brightness, inside, guess, light)
    expected = sky + lamp * np.einsum("hwc,c->hw", guess, light).clip(0)
    support = inside + np.float32(1e-4)
    dimming = (weighted_blur(brightness, support, weights.dimming) + 0.05) / (
        weighted_blur(expected, support, weights.dimming) + 0.05
    )
    wanted = brightness / dimming
    trust = inside * (0.1 + 0.9 * smoothstep(brightness, 0.3 * weights.shadow, 1.7 * weights.shadow))
    fields = np.dstack([to_slopes(guess), guess, wanted, trust, _stiffness(brightness, weights)]).astype(np.float32)
    lighting = np.array([*(lamp * light), sky, weights.tolerance, weights.guess, weights.crease], np.float32)
    inside = np.ascontiguousarray(inside)

    def energy(x: Array) -> tuple[float, Array]:
        height, gradient = x.reshape(rows + 1, columns + 1), np.zeros((rows + 1, columns + 1), np.float32)
        hollowing = np.zeros_like(gradient)
        value = _energy(
            height, weights.hollow * (height - blur(height, 3.0)), fields, inside, lighting, gradient, hollowing
        )
        return value, (gradient + weights.hollow * (hollowing - blur(hollowing, 3.0))).ravel()

    # Near a flat surface the energy's Hessian is a filter, which Fourier transforms invert.
    padded = tuple(cv2.getOptimalDFTSize(side + 3) for side in inside.shape)
    ky, kx = 2 * np.sin(np.pi * np.fft.fftfreq(padded[0]))[:, None], 2 * np.sin(np.pi * np.fft.rfftfreq(padded[1]))
    k2 = kx * kx + ky * ky
    inverse = 1 / (
        0.5 * (lighting[0] * kx + lighting[1] * ky) ** 2
        + (0.05 + weights.guess) * k2
        + (weights.bending + 0.3 * weights.along) * k2 * k2
        + 1e-4
    ).astype(np.float32)

    def precondition(gradient: Array) -> Array:
        spectrum = np.fft.rfft2(gradient.reshape(rows + 1, columns + 1), padded) * inverse
        return np.fft.irfft2(spectrum, padded)[: rows + 1, : columns + 1].ravel()

    x = minimise_lbfgs(energy, np.zeros((rows + 1) * (columns + 1), np.float32), precondition, weights.steps)[0]
    height = x.reshape(rows + 1, columns + 1)
    across, down = np.diff(height, axis=1), np.diff(height, axis=0)
    added = np.dstack([across[:-1] + across[1:], down[:, :-1] + down[:, 1:]]) / 2
    return of_slopes(fields[..., :2] + inpaint_pull_push(added, inside))


def _stiffness(brightness: Array, weights: Weights) -> Array:
    """Return the bending penalty's tensor (xx, xy, yy): stiff along the lines of equal brightness."""
    dx, dy = central_differences(blur(brightness, 0.6))
    xx, xy, yy = (blur(product, 1.6) for product in (dx * dx, dx * dy, dy * dy))
    lesser, total = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy), xx + yy + 1e-5
    along = weights.along / total
    return np.dstack([weights.bending + along * (yy - lesser), -along * xy, weights.bending + along * (xx - lesser)])


@kernel
def _energy(
    height: Array, raised: Array, fields: Array, inside: Mask, lighting: Array, gradient: Array, by_raised: Array
) -> float:
    """Return the energy of heights at the pixels' corners, and fill in its gradients."""
    rows, columns = inside.shape
    lx, ly, lz, sky, tolerance, hold, crease = lighting
    normals, pull, total = np.zeros((rows, columns, 3), np.float32), np.zeros((rows, columns, 3), np.float32), 0.0
    for i in range(rows):
        for j in range(columns):
            if not inside[i, j]:
                continue
            falling, rising = height[i + 1, j + 1] - height[i, j], height[i, j + 1] - height[i + 1, j]
            p, q = fields[i, j, 0] + 0.5 * (falling + rising), fields[i, j, 1] + 0.5 * (falling - rising)
            nz = 1 / math.sqrt(1 + p * p + q * q)
            normals[i, j, 0], normals[i, j, 1], normals[i, j, 2] = -p * nz, -q * nz, nz
            facing = nz * (lz - p * lx - q * ly)
            rounded = math.sqrt(facing * facing + SOFT_TERMINATOR**2)
            miss = sky + 0.5 * (facing + rounded) + raised[i, j] - fields[i, j, 5]
            softened = math.sqrt(1 + (miss / tolerance) ** 2)
            total += fields[i, j, 6] * tolerance**2 * (softened - 1)
            by_raised[i, j] = force = fields[i, j, 6] * miss / softened
            for k in range(3):
                away = normals[i, j, k] - fields[i, j, 2 + k]
                total += 0.5 * hold * away * away
                pull[i, j, k] = force * 0.5 * (1 + facing / rounded) * lighting[k] + hold * away
    changes = np.zeros((3, 2))
    for i in range(rows - 1):
        for j in range(columns - 1):
            if not (inside[i, j] and inside[i + 1, j] and inside[i, j + 1] and inside[i + 1, j + 1]):
                continue
            xx, xy, yy, bend = fields[i, j, 7], fields[i, j, 8], fields[i, j, 9], 0.0
            for k in range(3):
                falling, rising = (
                    normals[i + 1, j + 1, k] - normals[i, j, k],
                    normals[i, j + 1, k] - normals[i + 1, j, k],
                )
                dx, dy = 0.5 * (falling + rising), 0.5 * (falling - rising)
                changes[k, 0], changes[k, 1] = xx * dx + xy * dy, xy * dx + yy * dy
                bend += dx * changes[k, 0] + dy * changes[k, 1]
            softened = math.sqrt(1 + max(bend, 0.0) / crease)
            total += crease * (softened - 1)
            for k in range(3):
                falling, rising = _diagonals(changes[k, 0] / softened, changes[k, 1] / softened)
                pull[i, j, k] -= falling
                pull[i, j + 1, k] += rising
                pull[i + 1, j, k] -= rising
                pull[i + 1, j + 1, k] += falling
    for i in range(rows):
        for j in range(columns):
            if not inside[i, j]:
                continue
            nx, ny, nz = normals[i, j, 0], normals[i, j, 1], normals[i, j, 2]
            outward = pull[i, j, 0] * nx + pull[i, j, 1] * ny + pull[i, j, 2] * nz
            falling, rising = _diagonals(nz * (outward * nx - pull[i, j, 0]), nz * (outward * ny - pull[i, j, 1]))
            gradient[i, j] -= falling
            gradient[i, j + 1] += rising
            gradient[i + 1, j] -= rising
            gradient[i + 1, j + 1] += falling
    return total


@kernel
def _diagonals(by_x: float, by_y: float) -> tuple[float, float]:
    """Pass the gradients of a square's two slopes back to the differences along its diagonals."""
    return 0.5 * (by_x + by_y), 0.5 * (by_x - by_y)
