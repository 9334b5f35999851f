"""The appearance space: each pixel's 5 x 5 neighbourhood of attributes, reduced to its first eight components."""

from collections.abc import Sequence

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import LUMINANCE
from ..imaging.compiled import kernel
from ..imaging.resample import blur, distance_inside
from .lanes import LANES, add_scaled

REACH = 2
FALL_OFF = 1.6  # the width of the window over a neighbourhood, in its own pixels
FEATURE_WEIGHT = 0.8  # of the feature distance beside colour: more keeps shapes whole, less matches their shading
FEATURE_BLUR = 1.5  # in pixels: finer grain than this makes no features
FLAT = 0.004  # contrast, in sRGB values, that is only noise
SAMPLES = 3000  # neighbourhoods taken from each exemplar for the components


def attributes(views: Sequence[Image], *others: Image) -> list[Array]:
    """Return (h, w, 4) for each sRGB view of one material: three of colour, and the distance into a feature.

    Colours are measured from the material's mean, along its own axes and in units of its own contrast. So the pale
    scales of a green skin match the pale stones of a brown wall, though the two have no colour in common.
    `others` are described in the same terms.
    """
    colours = np.concatenate([view[..., :3].reshape(-1, 3) for view in views]).astype(float)
    mean = colours.mean(0)
    variances, axes = np.linalg.eigh(np.einsum("nc,nd->cd", colours - mean, colours - mean) / len(colours))
    axes = axes[:, ::-1] * np.where(LUMINANCE @ axes[:, ::-1] < 0, -1, 1) / (variances.sum() + FLAT**2) ** 0.5
    own = [np.einsum("hwc,cd->hwd", view[..., :3] - mean.astype(np.float32), axes.astype(np.float32))
           for view in (*views, *others)]
    side = max(views[0].shape)
    return [np.dstack([colour, FEATURE_WEIGHT * _feature_distance(colour[..., 0], side)]) for colour in own]


def _feature_distance(level: Array, side: int) -> Array:
    """Return the signed distance to the outline of the pale features, with a mean of 0 and a variance of 1."""
    pale = blur(level, FEATURE_BLUR) > blur(level, side / 8)
    signed = distance_inside(pale) - distance_inside(~pale)
    signed = np.tanh(signed / (3 * np.abs(signed).mean()))  # or one broad blank would outweigh every outline
    return (signed - signed.mean()) / (signed.std() + 1e-3)


def principal_axes(padded: Sequence[Array], step: int) -> Array:
    """Return the (25 * channels, 8) projection that all the exemplars share. Neighbours are `step` pixels apart."""
    random, offsets = np.random.default_rng(0), np.arange(2 * REACH + 1)
    bell = np.exp(-0.5 * ((offsets - REACH) / FALL_OFF) ** 2)
    window = np.repeat(np.outer(bell, bell).ravel(), padded[0].shape[2]) / (bell**2).sum()
    samples = []
    for values in padded:
        y, x = (random.integers(side - 2 * REACH * step, size=(SAMPLES, 1, 1)) for side in values.shape[:2])
        samples.append(values[y + step * offsets[:, None], x + step * offsets].reshape(SAMPLES, -1))
    rows = np.concatenate(samples)
    # Whole numbers add up exactly, in whatever order the threads of the matrix product take them.
    rows = np.rint((rows - rows.mean(0)) * window * 4096)
    axes = np.linalg.eigh(rows.T @ rows)[1][:, : -LANES - 1 : -1]
    return np.ascontiguousarray(np.round(axes, 4) * window[:, None], np.float32)


def projected(padded: Array, axes: Array, step: int = 1) -> Array:
    """Return the appearance (pixels, 8) of all but a margin of `REACH * step`, row after row."""
    height, width = (side - 2 * REACH * step for side in padded.shape[:2])
    vectors = np.zeros((height * width, LANES), np.float32)
    _project(np.ascontiguousarray(padded), axes, step, height, width, vectors)
    return vectors


@kernel
def _project(padded: Array, axes: Array, step: int, height: int, width: int, vectors: Array) -> None:
    side, channels = 2 * REACH + 1, padded.shape[2]
    for y in range(height):
        for tap in range(side * side):
            row = padded[y + tap // side * step, tap % side * step :]
            for channel in range(channels):
                for x in range(width):
                    add_scaled(vectors, y * width + x, axes, tap * channels + channel, row[x, channel])
