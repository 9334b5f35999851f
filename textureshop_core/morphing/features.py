"""The feature maps that a warp aligns: the compass operator's edge strength (section 3.1), and local lightness."""

from itertools import pairwise

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import luminance, to_srgb
from ..imaging.compiled import kernel
from ..imaging.resample import blur

SCALES = (1.0, 1.5, 2.0)  # the compass window's sigma, in pixels
NOISE_STEPS = (0.9, 1.4)  # finest detail over coarser detail, past which the next scale is taken
ORIENTATIONS = 15  # lines through the window, which make the paper's 30 half-windows
BINS = (10, 3, 3, 2)  # of lightness, two hues and alpha: more tell finer changes of grain, and cost time
SURROUND_SIGMA = 10.0  # in pixels: slower changes are taken for lighting, and are not aligned
NOISE_CONTRAST = 0.004  # keeps the noise of a flat image from being amplified
MAX_VALUE = 2  # highlights are clipped here, or they would outweigh every other feature
ALPHA_LIGHTNESS = 0.5  # opacity counts as this much lightness, so that a black shape has an outline
LIGHTNESS_SIGMA = 0.7  # in pixels: more ignores more noise, and aligns less exactly
NOISE_SIGMAS = (1, 3)  # the blurs, in pixels, that separate the finest detail from coarser detail
_ANGLES = np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], 1).astype(np.float32)


def to_premultiplied_srgb(linear: Image) -> Image:
    """Convert linear RGBA to sRGB premultiplied by alpha, in which a linear mix looks halfway at 0.5."""
    values = to_srgb(linear)
    if linear[..., 3].min() < 1:
        values *= linear[..., 3:]
    values[..., 3] = linear[..., 3]
    return values


def compute_features(values: Image) -> Image:
    """Compute the feature map of a periodic image (section 3.1).

    The paper uses edge strength alone. Lightness is added so that a joint is not aligned with the edge of a brick.

    Args:
        values: Premultiplied sRGB with alpha, (H, W, 4).

    Returns:
        float32 (H, W, 2): edge strength and lightness, each high-pass filtered and with a variance near 1.
    """
    values = values.clip(0, MAX_VALUE)
    strength = compass_operator(values, compass_scale(values))
    lightness = periodic_blur(luminance(values) + ALPHA_LIGHTNESS * values[..., 3], LIGHTNESS_SIGMA)
    details = (part - periodic_blur(part, SURROUND_SIGMA) for part in (strength, lightness))
    return np.dstack([detail / np.hypot(detail.std(), np.float32(NOISE_CONTRAST)) for detail in details])


def compass_scale(values: Image) -> float:
    """Choose the compass window's sigma from the image's noise. The paper's authors chose it by hand."""
    grey = luminance(values)
    soft = blur(grey, NOISE_SIGMAS[0])
    noise = (grey - soft).std() / max((soft - blur(grey, NOISE_SIGMAS[1])).std(), 1e-6)
    return SCALES[int(np.searchsorted(NOISE_STEPS, noise))]


def compass_operator(values: Image, sigma: float) -> Array:
    """Return the edge strength (H, W) of Ruzon and Tomasi's compass operator, for a periodic (H, W, 4) image.

    It is the largest earth mover's distance between the colours in two halves of a Gaussian window of `sigma` pixels.
    The original clusters the colours; here the distance is summed over four colour axes. On one axis it is the area
    between two cumulative histograms, so each bin is a linear filter, which can be steered to any orientation.
    """
    opponent_axes = luminance(values), (values[..., 0] - values[..., 1]) / 2, (values[..., 2] - values[..., 1]) / 2
    radius = round(3 * sigma)
    offsets = np.arange(-radius, radius + 1)
    gaussian = np.exp(-0.5 * (offsets / sigma) ** 2)
    along, across = gaussian / gaussian.sum(), offsets * gaussian / (offsets * gaussian)[radius:].sum()
    differences = []
    for axis, count in zip((*opponent_axes, values[..., 3]), BINS, strict=True):
        edges = np.unique([axis.min(), *np.quantile(axis[::3, ::3], np.arange(1, count) / count), axis.max()])
        padded = np.pad(axis, radius, "wrap")
        for low, high in pairwise(edges):
            part = padded.clip(np.float32(low), np.float32(high))
            differences.append(
                [
                    cv2.sepFilter2D(part, -1, *taps)[radius:-radius, radius:-radius]
                    for taps in ((across, along), (along, across))
                ]
            )
    strength = np.zeros(values.shape[:2], np.float32)
    if differences:
        _max_response(np.array(differences), _DIRECTIONS, strength, np.zeros(values.shape[1], np.float32))
    return strength


@kernel
def _max_response(differences: Array, directions: Array, strength: Array, row: Array) -> None:
    """Steer each bin's x and y responses, sum their magnitudes, and keep the largest sum over orientations."""
    for y in range(strength.shape[0]):
        for orientation in range(len(directions)):
            cosine, sine = directions[orientation, 0], directions[orientation, 1]
            for k in range(len(differences)):
                for x in range(len(row)):
                    row[x] += abs(cosine * differences[k, 0, y, x] + sine * differences[k, 1, y, x])
            for x in range(len(row)):
                strength[y, x] = max(strength[y, x], row[x])
                row[x] = 0


def periodic_blur(array: Array, sigma: float) -> Array:
    """Apply a Gaussian blur that wraps round the borders."""
    radius = int(3 * sigma) + 1
    padded = cv2.copyMakeBorder(array, radius, radius, radius, radius, cv2.BORDER_WRAP)
    return np.ascontiguousarray(blur(padded, sigma)[radius:-radius, radius:-radius])
