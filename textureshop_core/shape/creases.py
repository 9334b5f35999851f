"""Low relief from shading, by a linear model: slopes that face the light are bright, and hollows are dark.

Both are filters of the height, so one Fourier transform undoes them. The lamp alone says nothing of slopes across its
direction, and would leave streaks; the hollows fill that gap.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance
from ..imaging.resample import blur, inpaint_pull_push

CREASE_WIDTHS = (1, 2, 4, 8)  # in pixels, at a study size of a few hundred
CLEAR_LIGHT = 0.15  # the lopsidedness of creases at which the lamp is fully believed
LAMP_SHARE = 0.8  # of the shading, at most; the rest is the hollows'
DAMPING = 0.2  # keeps slopes across the light from being amplified
SHADOW_FLOOR = 0.25  # of the usual brightness: deep shadows hold noise, not shape


def level_of(picture: Image, known: Mask) -> Array:
    """Return the log brightness of linear RGB, less its grain, continued past the `known` pixels."""
    brightness = luminance(picture).clip(0)
    level = np.log(brightness + np.float32(SHADOW_FLOOR * np.median(brightness[known]) + 1e-4))
    return inpaint_pull_push(cv2.bilateralFilter(inpaint_pull_push(level, known), 7, 0.15, 1.5), known)


class Creases:
    """The spectrum of a log brightness. Along the axes (down, across) that `repeat` it wraps; otherwise it mirrors."""

    def __init__(self, level: Array, repeat: tuple[bool, bool] = (False, False)) -> None:
        margins = [
            (0, 0) if wraps else (side // 8, cv2.getOptimalDFTSize(side + side // 4) - side - side // 8)
            for side, wraps in zip(level.shape, repeat, strict=True)
        ]
        padded = np.pad(level - level.mean(), margins, "symmetric")
        self._shape, self._spectrum = padded.shape, np.fft.rfft2(padded)
        self._part = tuple(slice(before, before + side) for (before, _), side in zip(margins, level.shape, strict=True))
        ky, kx = np.fft.fftfreq(padded.shape[0])[:, None], np.fft.rfftfreq(padded.shape[1])
        self._k = (2 * np.pi * np.hypot(kx, ky) + 1e-9).astype(np.float32)
        self._x, self._y = ((2 * np.pi * part / self._k).astype(np.float32) for part in (kx, ky))

    def lamp(self, known: Mask) -> Array:
        """Return (x, y) toward the light, as long as it is sure, up to 1.

        Sharp creases are valleys more often than ridges, and a valley is dark on the light's side and bright opposite.
        """
        lean = np.zeros(2)
        for width in CREASE_WIDTHS:
            band = (self._k * width) ** 2 * np.exp(-((self._k * width) ** 2) / 2)
            even, *odd = (self._filtered(band * part)[known] for part in (1, 1j * self._x, 1j * self._y))
            energy = even**2 + odd[0] ** 2 + odd[1] ** 2
            lean -= [float((energy * part).sum()) / (float((energy**1.5).sum()) + 1e-9 * energy.size) for part in odd]
        lean /= len(CREASE_WIDTHS) * CLEAR_LIGHT
        return lean / max(1.0, float(np.hypot(*lean)))

    def slopes(self, lamp: Array, breadth: float) -> Array:
        """Return slopes (H, W, 2), up to a factor. Brightness that varies over more than `breadth` is not shape."""
        x, y = (LAMP_SHARE * float(part) for part in lamp)
        shading = (1 - x * x - y * y) ** 0.5 - 1j * (x * self._x + y * self._y)
        height = shading.conj() / (np.abs(shading) ** 2 + DAMPING) * self._k / (self._k + 1 / breadth)
        return np.dstack([self._filtered(height * 1j * part) for part in (self._x, self._y)])

    def _filtered(self, gain: Array) -> Array:
        return np.fft.irfft2(self._spectrum * gain, self._shape)[self._part].astype(np.float32)


def hollows(level: Array, slope: Array, lamp: Array, known: Mask, breadth: float) -> Array:
    """Return the fine darkness that the lamp does not explain, which is the same under any light."""
    fine, facing = (part - blur(part, breadth) for part in (level, -slope @ lamp.astype(np.float32)))
    return fine - facing * np.float32((fine * facing)[known].sum() / ((facing**2)[known].sum() + 1e-9))
