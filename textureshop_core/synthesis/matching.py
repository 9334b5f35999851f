"""Template matching and autocorrelation."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur

MAX_LINEAR = 4  # highlights are clipped here, or they would decide every match
LIGHTING_DIVISOR = 4  # changes slower than a blur of side / this are taken for lighting
MIN_ENERGY_SHARE = 1e-3  # of the energy at no shift: an overlap with less cannot correlate strongly


def perceptual_colours(linear: Image) -> Image:
    """Convert linear RGB(A) to sRGB (H, W, 3), in which differences are closer to perceived ones."""
    return to_srgb(linear[..., :3].clip(0, MAX_LINEAR))


def weighted_ssd(source: Image, template: Image, weight: Mask) -> Array:
    """Return the weighted mean squared difference at every position of a template inside a source.

    Args:
        source: float32 (H, W, C).
        template: float32 (h, w, C).
        weight: (h, w), not negative. It need not be normalised.

    Returns:
        (H - h + 1, W - w + 1), indexed by the template's top left corner.
    """
    weight = (weight / max(float(weight.sum()), 1e-9)).astype(np.float32)
    weighted = template * weight[..., None]
    squares = cv2.matchTemplate(np.einsum("...c,...c->...", source, source), weight, cv2.TM_CCORR)
    return squares - 2 * cv2.matchTemplate(source, weighted, cv2.TM_CCORR) + float((weighted * template).sum())


def pick_good_match(costs: Array, tolerance: float, random: np.random.Generator) -> tuple[int, int]:
    """Pick a random local minimum (x, y) among those that cost at most 1 + `tolerance` times the best."""
    lowest = costs == cv2.erode(costs, np.ones((3, 3), np.uint8))
    best = float(costs.min())
    good = np.flatnonzero(lowest & (costs <= best + tolerance * abs(best) + 1e-6))
    y, x = divmod(int(good[random.integers(len(good))]), costs.shape[1])
    return x, y


def high_pass(colours: Image) -> Image:
    """Remove the mean, and changes on the scale of the whole swatch."""
    detail = colours - blur(colours, max(colours.shape[:2]) / LIGHTING_DIVISOR)
    return detail - detail.mean(0).mean(0)


def autocorrelation(detail: Image, *, cyclic_x: bool = False) -> Array:
    """Return the normalised autocorrelation, -1 to 1, of (H, W, C) values with a mean of 0.

    Index it as [dy, dx]; negative shifts count from the end. With `cyclic_x` the image wraps from right to left.
    """
    height, width = (2 * cv2.getOptimalDFTSize(side) for side in detail.shape[:2])
    known = np.ones(detail.shape[:2], bool)
    return _autocorrelation(detail, known, (height, detail.shape[1] if cyclic_x else width))[0]


def spectrum(values: Array, shape: tuple[int, ...]) -> Array:
    """Return the packed Fourier transform of (h, w) values, padded with zeros to `shape`."""
    padded = np.zeros(shape, np.float32)
    padded[: values.shape[0], : values.shape[1]] = values
    return cv2.dft(padded, nonzeroRows=len(values) if shape[1] > 1 else 0)


def correlation(*pairs: tuple[Array, Array]) -> Array:
    """For pairs of spectra (a, b), return the sum of a(x + shift) b(x), at every shift. Negative ones come last."""
    total = cv2.mulSpectrums(*pairs[0], 0, conjB=True)
    for a, b in pairs[1:]:
        total += cv2.mulSpectrums(a, b, 0, conjB=True)
    return cv2.idft(total, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)


def masked_autocorrelation(detail: Image, known: Mask) -> tuple[Array, Array]:
    """Return the normalised autocorrelation of the known pixels, and the share of them that overlap.

    `detail` is (H, W, C), and 0 where it is not `known`. Both results are about (2H, 2W), with no shift at the centre.
    """
    similarity, frame = _autocorrelation(detail, known, tuple(2 * cv2.getOptimalDFTSize(side) for side in known.shape))
    return np.fft.fftshift(similarity), np.fft.fftshift(correlation((frame, frame)) / known.sum())


def _autocorrelation(detail: Image, known: Mask, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the correlation at every shift, and the spectrum of `known`."""
    frame, energy = spectrum(known, shape), spectrum(np.einsum("hwc,hwc->hw", detail, detail), shape)
    channels = [spectrum(detail[..., k], shape) for k in range(detail.shape[2])]
    powers = correlation((energy, frame), (frame, energy))
    floor = max(MIN_ENERGY_SHARE * powers[0, 0], 1e-6)
    return 2 * correlation(*zip(channels, channels, strict=True)) / np.maximum(powers, floor), frame
