"""The appearance space (section 3): each pixel's 5 x 5 neighbourhood of attributes, reduced to 8 values by PCA."""

from collections.abc import Sequence

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import LUMINANCE
from ..imaging.compiled import kernel
from ..imaging.resample import blur, distance_inside
from ..imaging.simd import LANES, add_scaled

NEIGHBOURHOOD_RADIUS = 2  # in pixels
WINDOW_SIGMA = 1.6  # of the Gaussian over a neighbourhood, in pixels: larger counts its rim more
FEATURE_WEIGHT = 0.8  # of the feature distance beside colour: more keeps shapes whole, less matches their shading
FEATURE_BLUR = 1.5  # in pixels: finer grain than this makes no features
NOISE_CONTRAST = 0.004  # in sRGB values: keeps the noise of a flat exemplar from being amplified
PCA_SAMPLES = 2000  # neighbourhoods per exemplar: more gives steadier components, and takes longer
SURROUND_DIVISOR = 8  # a feature is lighter than a blur of side / this: larger finds smaller features
DISTANCE_SATURATION = 3  # in mean distances: keeps one large blank area from outweighing every outline
FIXED_POINT_SCALE = 4096  # samples are rounded to 1 / this before the PCA


def compute_attributes(views: Sequence[Image], *others: Image) -> list[Array]:
    """Compute the per-pixel attributes of one material: normalised colour, and signed feature distance.

    Colours are centred on the material's mean, rotated to its principal axes and divided by its contrast. The light
    parts of two materials then match, even if they have no colour in common.

    Args:
        views: The material's exemplars, sRGB (h, w, 3) from 0 to 1.
        others: More sRGB images, which are normalised in the same way but do not affect the statistics.

    Returns:
        A float32 (h, w, 4) array for each view, and then for each of the others.
    """
    colours = np.concatenate([view[..., :3].reshape(-1, 3) for view in views]).T.astype(float, order="C")
    mean = colours.mean(1)
    colours -= mean[:, None]
    variances, axes = np.linalg.eigh(np.einsum("cn,dn->cd", colours, colours) / colours.shape[1])
    axes = axes[:, ::-1] * np.where(LUMINANCE @ axes[:, ::-1] < 0, -1, 1) / (variances.sum() + NOISE_CONTRAST**2) ** 0.5
    whitened = [cv2.transform(view[..., :3] - mean.astype(np.float32), axes.T) for view in (*views, *others)]
    side = max(views[0].shape)
    return [np.dstack([colour, FEATURE_WEIGHT * _feature_distance(colour[..., 0], side)]) for colour in whitened]


def _feature_distance(lightness: Array, side: int) -> Array:
    """Return the signed distance to the outline of the light features, with mean 0 and variance 1."""
    light = blur(lightness, FEATURE_BLUR) > blur(lightness, side / SURROUND_DIVISOR)
    signed = distance_inside(light) - distance_inside(~light)
    signed = np.tanh(signed / (DISTANCE_SATURATION * np.abs(signed).mean()))
    return (signed - signed.mean()) / (signed.std() + 1e-3)


def fit_projection(padded: Sequence[Array], step: int) -> Array:
    """Fit the PCA projection (25 * channels, 8) that all exemplars share. Neighbours are `step` pixels apart."""
    random, offsets = np.random.default_rng(0), np.arange(2 * NEIGHBOURHOOD_RADIUS + 1)
    gaussian = np.exp(-0.5 * ((offsets - NEIGHBOURHOOD_RADIUS) / WINDOW_SIGMA) ** 2)
    window = np.repeat(np.outer(gaussian, gaussian).ravel(), padded[0].shape[2]) / (gaussian**2).sum()
    samples = []
    for values in padded:
        y, x = (
            random.integers(side - 2 * NEIGHBOURHOOD_RADIUS * step, size=(PCA_SAMPLES, 1, 1))
            for side in values.shape[:2]
        )
        pixels = (y + step * offsets[:, None]) * values.shape[1] + x + step * offsets
        samples.append(values.reshape(-1, values.shape[2]).take(pixels, 0).reshape(PCA_SAMPLES, -1))
    rows = np.concatenate(samples)
    # Whole numbers add up exactly, in whatever order the threads of the matrix product take them.
    rows = np.rint((rows - rows.mean(0)) * (window * FIXED_POINT_SCALE).astype(np.float32)).astype(float)
    axes = np.linalg.eigh(rows.T @ rows)[1][:, : -LANES - 1 : -1]
    return np.ascontiguousarray(np.round(axes, 4) * window[:, None], np.float32)


def project_neighbourhoods(padded: Array, axes: Array, step: int = 1) -> Array:
    """Return the appearance vectors (pixels, 8) in row order, without a margin of NEIGHBOURHOOD_RADIUS * step."""
    height, width = (side - 2 * NEIGHBOURHOOD_RADIUS * step for side in padded.shape[:2])
    vectors = np.zeros((height * width, LANES), np.float32)
    _project(np.ascontiguousarray(padded), axes, step, height, width, vectors)
    return vectors


@kernel
def _project(padded: Array, axes: Array, step: int, height: int, width: int, vectors: Array) -> None:
    side, channels = 2 * NEIGHBOURHOOD_RADIUS + 1, padded.shape[2]
    for y in range(height):
        for tap in range(side * side):
            row = padded[y + tap // side * step, tap % side * step :]
            for channel in range(channels):
                for x in range(width):
                    add_scaled(vectors, y * width + x, axes, tap * channels + channel, row[x, channel])
