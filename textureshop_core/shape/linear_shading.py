"""Linear shape from shading for low relief: a linearised Lambertian term plus ambient occlusion in the hollows.

Both are filters of the height, so one Fourier transform inverts them. The directional light says nothing of slopes
across its direction, and alone would leave streaks; the occlusion fills that gap. This takes the place of the normals
of Fang and Hart, "Textureshop", section 3.1, for reliefs and swatches.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance
from ..imaging.resample import blur, inpaint_pull_push

CREASE_WIDTHS = (1, 2, 4, 8)  # in pixels, on a working grid of a few hundred
CLEAR_LIGHT = 0.15  # the asymmetry of creases at which the estimated light is fully believed
DIRECTIONAL_SHARE = 0.8  # of the shading, at most; the rest is ambient occlusion
DAMPING = 0.2  # keeps slopes across the light from being amplified
SHADOW_FLOOR = 0.25  # of the usual brightness: deep shadows hold noise, not shape
DENOISE = 7, 0.15, 1.5  # the bilateral filter's diameter, log contrast and sigma: more removes grain, and fine relief


def denoise_log_intensity(picture: Image, known: Mask) -> Array:
    """Return the denoised (H, W) log intensity of linear RGB, inpainted outside the bool mask `known`."""
    brightness = luminance(picture).clip(0)
    log_intensity = np.log(brightness + np.float32(SHADOW_FLOOR * np.median(brightness[known]) + 1e-4))
    return inpaint_pull_push(cv2.bilateralFilter(inpaint_pull_push(log_intensity, known), *DENOISE), known)


class LinearShadingModel:
    """The spectrum of a log intensity, from which the light and the slopes are read.

    Args:
        log_intensity: (H, W).
        repeat: whether it tiles (down, across). Where it does not, it is mirrored at the border.
    """

    def __init__(self, log_intensity: Array, repeat: tuple[bool, bool] = (False, False)) -> None:
        margins = [
            (0, 0) if wraps else (side // 8, cv2.getOptimalDFTSize(side + side // 4) - side - side // 8)
            for side, wraps in zip(log_intensity.shape, repeat, strict=True)
        ]
        padded = np.pad(log_intensity - log_intensity.mean(), margins, "symmetric")
        self._shape, self._spectrum = padded.shape, np.fft.rfft2(padded)
        self._part = tuple(
            slice(before, before + side) for (before, _), side in zip(margins, log_intensity.shape, strict=True)
        )
        ky, kx = np.fft.fftfreq(padded.shape[0])[:, None], np.fft.rfftfreq(padded.shape[1])
        self._k = (2 * np.pi * np.hypot(kx, ky) + 1e-9).astype(np.float32)
        self._x, self._y = ((2 * np.pi * part / self._k).astype(np.float32) for part in (kx, ky))

    def estimate_bearing(self, known: Mask) -> Array:
        """Estimate the direction of the light from the asymmetry of creases.

        Sharp creases are valleys more often than ridges, and a valley is dark on the light's side and bright opposite.

        Args:
            known: (H, W) bool, the pixels to learn from.

        Returns:
            (x, y) toward the light. Its length, from 0 to 1, is the confidence.
        """
        asymmetry = np.zeros(2)
        for width in CREASE_WIDTHS:
            band = (self._k * width) ** 2 * np.exp(-((self._k * width) ** 2) / 2)
            even, *odd = (self._filtered(band * part)[known] for part in (1, 1j * self._x, 1j * self._y))
            energy = even**2 + odd[0] ** 2 + odd[1] ** 2
            asymmetry -= [
                float((energy * part).sum()) / (float((energy**1.5).sum()) + 1e-9 * energy.size) for part in odd
            ]
        asymmetry /= len(CREASE_WIDTHS) * CLEAR_LIGHT
        return asymmetry / max(1.0, float(np.hypot(*asymmetry)))

    def slopes(self, bearing: Array, breadth: float) -> Array:
        """Invert the shading model.

        Args:
            bearing: (x, y) toward the light, of length at most 1.
            breadth: in pixels; intensity that varies more slowly is not taken for shape.

        Returns:
            (H, W, 2) the height's gradient, up to a factor.
        """
        x, y = (DIRECTIONAL_SHARE * float(part) for part in bearing)
        shading = (1 - x * x - y * y) ** 0.5 - 1j * (x * self._x + y * self._y)
        height = shading.conj() / (np.abs(shading) ** 2 + DAMPING) * self._k / (self._k + 1 / breadth)
        return np.dstack([self._filtered(height * 1j * part) for part in (self._x, self._y)])

    def _filtered(self, gain: Array) -> Array:
        return np.fft.irfft2(self._spectrum * gain, self._shape)[self._part].astype(np.float32)


def estimate_occlusion(log_intensity: Array, slope: Array, bearing: Array, known: Mask, breadth: float) -> Array:
    """Estimate ambient occlusion: the fine darkness that the directional light does not explain.

    Args:
        log_intensity: (H, W).
        slope: (H, W, 2) the height's gradient.
        bearing: (x, y) toward the light.
        known: (H, W) bool, the pixels to fit the light's strength to.
        breadth: in pixels, the sigma above which shading is left out.

    Returns:
        (H, W) log shading that is the same under any light.
    """
    fine, facing = (part - blur(part, breadth) for part in (log_intensity, -slope @ bearing.astype(np.float32)))
    return fine - facing * np.float32((fine * facing)[known].sum() / ((facing**2)[known].sum() + 1e-9))
