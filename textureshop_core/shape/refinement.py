"""Variational shape from shading: fitting a height field to the shading, from a first guess at its normals.

The unknown is a height that is added to the guess, at the pixels' corners. L-BFGS minimises the sum of three terms:

- data: the difference from Lambertian shading under one directional light plus ambient light;
- prior: the distance from the guessed normals;
- bending: far dearer along a fold than across it, since cloth curves one way at a time.

Fang and Hart's "Textureshop" (section 3) does without such an optimisation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.compiled import kernel
from ..imaging.lbfgs import minimise_lbfgs
from ..imaging.resample import blur, central_differences, inpaint_pull_push, smoothstep, weighted_blur
from .normals import normals_from_slopes, slopes_from_normals


@dataclass(frozen=True)
class Weights:
    """The energy's parameters."""

    tolerance: float = 0.05  # a larger residual in brightness is a shadow or a stain, and pulls no harder
    guess: float = 0.03  # holds the normals near the first guess
    bending: float = 0.04  # in any direction, per pixel
    along: float = 1.0  # along lines of equal brightness, per pixel
    crease: float = 0.005  # bending energy past which a fold is a crease, and costs only its angle
    falloff_sigma: float = (
        6.0  # in pixels: brightness that varies more slowly than this is the light's, not the shape's
    )
    shadow: float = 0.3  # of full brightness: anything darker may lie in a cast shadow
    hollow: float = 0.02  # how much darker a point is for each pixel that it lies below its surroundings
    steps: int = 14  # of L-BFGS. More fits finer wrinkles, and takes longer


WEIGHTS = Weights()
SOFT_TERMINATOR = 0.08  # rounds max(n·l, 0) over this range of the cosine, so that it has a gradient in shadow
LIGHT_RIDGE = 0.002  # pulls the directional light toward the mean brightness where the normals hardly vary
MIN_DIRECTIONAL = 0.45  # of the mean brightness. A weaker light would need steep folds to explain any shading
MIN_MEAN_COSINE = 0.3  # bounds the intensity of a grazing light
FALLOFF_OFFSET = 0.05  # steadies the ratio of observed to expected brightness in the dark
SHADOW_WEIGHT, LIT_WEIGHT = 0.1, 0.9  # of the data term: everywhere, and added where there is no cast shadow
SHADOW_RANGE = 0.3, 1.7  # times Weights.shadow: from surely shadowed to surely lit
OCCLUSION_SIGMA = 3.0  # in pixels: the surroundings that darken a hollow
GRADIENT_SIGMA, TENSOR_SIGMA = 0.6, 1.6  # in pixels: the structure tensor that gives the folds' direction
# The preconditioner's stand-ins for the terms that vary over the image. They set how fast the fit converges.
MEAN_DATA_WEIGHT, SLOPE_DAMPING, MEAN_ALONG_SHARE = 0.5, 0.05, 0.3

# The channels of the per-pixel array that the kernels read.
SLOPE_X, SLOPE_Y, GUESS, TARGET, DATA_WEIGHT, STIFF_XX, STIFF_XY, STIFF_YY = 0, 1, 2, 5, 6, 7, 8, 9


def fit_light_intensities(brightness: Array, inside: Mask, normals: Array, light: Array) -> tuple[float, float]:
    """Return the intensities of the directional light and of the ambient light, by ridge regression."""
    cosine, observed = np.einsum("nc,c->n", normals[inside], light).clip(0), brightness[inside]
    mean = float(observed.mean())
    covariance = ((cosine - cosine.mean()) * (observed - mean)).mean()
    directional = float(covariance + LIGHT_RIDGE * mean) / float(cosine.var() + LIGHT_RIDGE)
    directional = float(np.clip(directional, MIN_DIRECTIONAL * mean, mean / max(float(cosine.mean()), MIN_MEAN_COSINE)))
    return directional, mean - directional * float(cosine.mean())


def refine_normals(brightness: Array, inside: Mask, guess: Array, light: Array, weights: Weights = WEIGHTS) -> Array:
    """Adjust normals so that they explain the shading.

    Args:
        brightness: (H, W) linear shading, about 1 where fully lit.
        inside: (H, W) bool mask of the surface.
        guess: (H, W, 3) unit normals to start from and stay near.
        light: (3,) unit vector toward the light.
        weights: The energy's parameters.

    Returns:
        (H, W, 3) unit normals, with y down.
    """
    rows, columns = inside.shape
    directional, ambient = fit_light_intensities(brightness, inside, guess, light)
    expected = ambient + directional * np.einsum("hwc,c->hw", guess, light).clip(0)
    target = _remove_falloff(brightness, expected, inside, weights.falloff_sigma)
    lit = smoothstep(brightness, SHADOW_RANGE[0] * weights.shadow, SHADOW_RANGE[1] * weights.shadow)
    data_weight = inside * (SHADOW_WEIGHT + LIT_WEIGHT * lit)
    fields = np.dstack(
        [slopes_from_normals(guess), guess, target, data_weight, _bending_tensor(brightness, weights)]
    ).astype(np.float32)
    parameters = np.array(
        [*(directional * light), ambient, weights.tolerance, weights.guess, weights.crease], np.float32
    )
    inside = np.ascontiguousarray(inside)

    def occlusion(values: Array) -> Array:
        """Brighten ridges and darken hollows. The filter is symmetric, so it also carries gradients back."""
        return weights.hollow * (values - blur(values, OCCLUSION_SIGMA))

    def energy(x: Array) -> tuple[float, Array]:
        height = x.reshape(rows + 1, columns + 1)
        value, normals, by_normal, by_occlusion = _data_and_prior(height, occlusion(height), fields, inside, parameters)
        value = _add_bending(value, normals, fields, inside, parameters, by_normal)
        return value, (_height_gradient(normals, by_normal, inside) + occlusion(by_occlusion)).ravel()

    start = np.zeros((rows + 1) * (columns + 1), np.float32)
    x = minimise_lbfgs(energy, start, _make_preconditioner(inside.shape, parameters, weights), weights.steps)[0]
    height = x.reshape(rows + 1, columns + 1)
    across, down = np.diff(height, axis=1), np.diff(height, axis=0)
    added = np.dstack([across[:-1] + across[1:], down[:, :-1] + down[:, 1:]]) / 2
    return normals_from_slopes(fields[..., :2] + inpaint_pull_push(added, inside))


def _remove_falloff(brightness: Array, expected: Array, inside: Mask, sigma: float) -> Array:
    """Divide out the slow variation in brightness that the guessed normals do not explain."""
    support = inside + np.float32(1e-4)
    observed, predicted = (weighted_blur(image, support, sigma) + FALLOFF_OFFSET for image in (brightness, expected))
    return brightness / (observed / predicted)


def _make_preconditioner(shape: tuple[int, ...], parameters: Array, weights: Weights) -> Callable[[Array], Array]:
    """Return the inverse of the energy's Hessian at a flat surface, where it is a filter that an FFT inverts."""
    rows, columns = shape
    padded = tuple(cv2.getOptimalDFTSize(side + 3) for side in shape)
    ky, kx = 2 * np.sin(np.pi * np.fft.fftfreq(padded[0]))[:, None], 2 * np.sin(np.pi * np.fft.fftfreq(padded[1]))
    k2 = kx * kx + ky * ky
    inverse = 1 / (
        MEAN_DATA_WEIGHT * (parameters[0] * kx + parameters[1] * ky) ** 2
        + (SLOPE_DAMPING + weights.guess) * k2
        + (weights.bending + MEAN_ALONG_SHARE * weights.along) * k2 * k2
        + 1e-4
    ).astype(np.float32)

    # OpenCV packs a real picture's spectrum, so the filter is packed too, by way of its impulse response.
    response = cv2.idft(np.dstack([inverse, np.zeros_like(inverse)]), flags=cv2.DFT_SCALE)[..., 0]
    packed, picture = cv2.dft(response), np.zeros(padded, np.float32)

    def precondition(gradient: Array) -> Array:
        picture[: rows + 1, : columns + 1] = gradient.reshape(rows + 1, columns + 1)
        filtered = cv2.idft(cv2.mulSpectrums(cv2.dft(picture), packed, 0), flags=cv2.DFT_SCALE)
        return filtered[: rows + 1, : columns + 1].ravel()

    return precondition


def _bending_tensor(brightness: Array, weights: Weights) -> Array:
    """Return the bending penalty's tensor (xx, xy, yy): stiff along the lines of equal brightness."""
    dx, dy = central_differences(blur(brightness, GRADIENT_SIGMA))
    xx, xy, yy = (blur(product, TENSOR_SIGMA) for product in (dx * dx, dx * dy, dy * dy))
    min_eigenvalue, total = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy), xx + yy + 1e-5
    along = weights.along / total
    return np.dstack(
        [weights.bending + along * (yy - min_eigenvalue), -along * xy, weights.bending + along * (xx - min_eigenvalue)]
    )


@kernel
def _data_and_prior(
    height: Array, occlusion_term: Array, fields: Array, inside: Mask, parameters: Array
) -> tuple[float, Array, Array, Array]:
    """Return those terms' energy, the normals, and the energy's gradients by the normals and by `occlusion_term`."""
    by_occlusion = np.zeros(height.shape, np.float32)
    rows, columns = inside.shape
    lx, ly, lz, ambient, tolerance, prior_weight, _ = parameters
    normals, by_normal, total = np.zeros((rows, columns, 3), np.float32), np.zeros((rows, columns, 3), np.float32), 0.0
    for i in range(rows):
        for j in range(columns):
            if not inside[i, j]:
                continue
            falling, rising = height[i + 1, j + 1] - height[i, j], height[i, j + 1] - height[i + 1, j]
            p, q = fields[i, j, SLOPE_X] + 0.5 * (falling + rising), fields[i, j, SLOPE_Y] + 0.5 * (falling - rising)
            nz = 1 / math.sqrt(1 + p * p + q * q)
            normals[i, j, 0], normals[i, j, 1], normals[i, j, 2] = -p * nz, -q * nz, nz
            cosine = nz * (lz - p * lx - q * ly)
            rounded = math.sqrt(cosine * cosine + SOFT_TERMINATOR**2)
            residual = ambient + 0.5 * (cosine + rounded) + occlusion_term[i, j] - fields[i, j, TARGET]
            softened = math.sqrt(1 + (residual / tolerance) ** 2)
            total += fields[i, j, DATA_WEIGHT] * tolerance**2 * (softened - 1)
            by_occlusion[i, j] = force = fields[i, j, DATA_WEIGHT] * residual / softened
            for k in range(3):
                deviation = normals[i, j, k] - fields[i, j, GUESS + k]
                total += 0.5 * prior_weight * deviation * deviation
                by_normal[i, j, k] = force * 0.5 * (1 + cosine / rounded) * parameters[k] + prior_weight * deviation
    return total, normals, by_normal, by_occlusion


@kernel
def _add_bending(
    total: float, normals: Array, fields: Array, inside: Mask, parameters: Array, by_normal: Array
) -> float:
    """Return `total` plus the bending energy, and add that term's gradient to `by_normal`."""
    rows, columns = inside.shape
    crease = parameters[-1]
    changes = np.zeros((3, 2))
    for i in range(rows - 1):
        for j in range(columns - 1):
            if not (inside[i, j] and inside[i + 1, j] and inside[i, j + 1] and inside[i + 1, j + 1]):
                continue
            xx, xy, yy, bend = fields[i, j, STIFF_XX], fields[i, j, STIFF_XY], fields[i, j, STIFF_YY], 0.0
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
                by_normal[i, j, k] -= falling
                by_normal[i, j + 1, k] += rising
                by_normal[i + 1, j, k] -= rising
                by_normal[i + 1, j + 1, k] += falling
    return total


@kernel
def _height_gradient(normals: Array, by_normal: Array, inside: Mask) -> Array:
    """Carry the gradient by the normals back to the (H + 1, W + 1) heights at the pixels' corners."""
    rows, columns = inside.shape
    gradient = np.zeros((rows + 1, columns + 1), np.float32)
    for i in range(rows):
        for j in range(columns):
            if not inside[i, j]:
                continue
            nx, ny, nz = normals[i, j, 0], normals[i, j, 1], normals[i, j, 2]
            outward = by_normal[i, j, 0] * nx + by_normal[i, j, 1] * ny + by_normal[i, j, 2] * nz
            falling, rising = _diagonals(
                nz * (outward * nx - by_normal[i, j, 0]), nz * (outward * ny - by_normal[i, j, 1])
            )
            gradient[i, j] -= falling
            gradient[i, j + 1] += rising
            gradient[i + 1, j] -= rising
            gradient[i + 1, j + 1] += falling
    return gradient


@kernel
def _diagonals(by_x: float, by_y: float) -> tuple[float, float]:
    """Pass the gradients of a square's two slopes back to the differences along its diagonals."""
    return 0.5 * (by_x + by_y), 0.5 * (by_x - by_y)
