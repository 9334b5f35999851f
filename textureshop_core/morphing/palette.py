"""Recolouring one texture as another, so that their shapes can stand side by side as one material.

A palette is a gradient map: the mean colour at each rank along the texture's main colour axis. Equal ranks are matched,
which is optimal transport in one dimension. So no hue appears that neither texture has.
"""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.colour import LUMINANCE
from ..imaging.compiled import kernel

RANKS = 32  # colours in a palette: more follows a rare colour better, and bands more in smooth ones
LEVELS = 1024  # entries in the table that is read for each pixel
CHROMA_WEIGHT = 0.5  # of hue beside lightness in choosing the axis: more ranks by hue, and may turn shadows light
MIN_GAIN = 0.9  # of a texture's contrast: less matches a flatter palette better, and looks veiled
MAX_GAIN = 2.5  # between two ranks: more matches a bolder palette better, and amplifies noise
MIN_OFF_AXIS = 0.25  # the least share that is kept of the colour which a gradient map does not explain
NOISE_CONTRAST = 0.002  # in sRGB values
MIN_ALPHA = 0.5  # of the greatest alpha: more transparent pixels are left out


@dataclass(frozen=True)
class Palette:
    """A texture's colours, in sRGB values.

    Attributes:
        axis: (3,), which gives a colour's tone as a dot product.
        colours: (RANKS, 3), in order of tone.
        off_axis: The RMS distance of the pixels from those colours.
    """

    axis: Array
    colours: Array
    off_axis: float

    @classmethod
    def of(cls, values: Image) -> "Palette":
        """Measure premultiplied sRGB (h, w, 4), which has at least RANKS pixels."""
        pixels = values.reshape(-1, 4)[::3].astype(float)
        pixels = pixels[pixels[:, 3] >= MIN_ALPHA * pixels[:, 3].max()]
        pixels = pixels[:, :3] / np.maximum(pixels[:, 3:], 1e-4)
        pixels = np.resize(pixels, (max(1, len(pixels) // RANKS) * RANKS, 3))
        weighting = CHROMA_WEIGHT * np.eye(3) + (1 - CHROMA_WEIGHT) * LUMINANCE
        centred = np.einsum("dc,nc->nd", weighting, pixels - pixels.mean(0))
        axis = np.linalg.eigh(np.einsum("nc,nd->cd", centred, centred))[1][:, -1] @ weighting
        axis *= -1 if axis.sum() < 0 else 1
        ranked = pixels[np.argsort(np.einsum("nc,c->n", pixels, axis), kind="stable")].reshape(RANKS, -1, 3)
        return cls(axis, ranked.mean(1), float(np.sqrt(ranked.var(1).mean())))

    @property
    def contrast(self) -> float:
        return _contrast(self.colours)


class Recolouring:
    """Gives one texture the palette of another, with nearly its own contrast."""

    def __init__(self, own: Palette, other: Palette) -> None:
        own_steps, steps = (np.diff(each.colours, axis=0, prepend=each.colours[:1]) for each in (own, other))
        own_sizes, sizes = (np.linalg.norm(each, axis=1, keepdims=True) + 1e-6 for each in (own_steps, steps))
        wanted = np.cumsum(steps * np.minimum(1, MAX_GAIN * own_sizes / sizes), 0)
        wanted += other.colours.mean(0) - wanted.mean(0)
        # Two prints whose colours cover unequal areas step at different ranks, and the limit cuts those steps short.
        # So what is missing is made up by a linear map.
        tones = own.colours @ own.axis + 1e-7 * np.arange(RANKS)
        span = other.colours[-1] - other.colours[0]
        missing = min(other.contrast, MAX_GAIN * own.contrast) - _contrast(wanted)
        wanted += max(0.0, missing) * np.outer(
            (tones - tones.mean()) / tones.std(), span / (span**2 + 1e-9).mean() ** 0.5
        )
        wanted = wanted.clip(other.colours.min(0), other.colours.max(0))
        # Contrast that the other palette lacks is added as light and shade, which has no hue.
        lightness = own.colours @ LUMINANCE
        wanted += max(0.0, MIN_GAIN - other.contrast / own.contrast) * (lightness - lightness.mean())[:, None]
        self._kept = float(
            np.clip((other.off_axis + NOISE_CONTRAST) / (own.off_axis + NOISE_CONTRAST), MIN_OFF_AXIS, 1)
        )
        levels = np.linspace(tones[0], tones[-1], LEVELS)
        offsets = wanted - self._kept * own.colours
        self._table = np.column_stack([np.interp(levels, tones, channel) for channel in offsets.T]).astype(np.float32)
        self._to_level = (np.append(own.axis, -tones[0]) * (LEVELS - 1) / (tones[-1] - tones[0])).astype(np.float32)

    def change(self, values: Image) -> Image:
        """Return what to add to premultiplied sRGB (H, W, 4) to recolour it fully."""
        change = np.empty(values.shape, np.float32)
        _look_up(
            np.ascontiguousarray(values, np.float32), self._to_level, self._table, np.float32(self._kept - 1), change
        )
        return change


@kernel
def _look_up(values: Image, to_level: Array, table: Array, loss: float, change: Image) -> None:
    """Store each pixel's entry in the gradient map, plus `loss` times its own colour."""
    for y in range(values.shape[0]):
        for x in range(values.shape[1]):
            alpha = values[y, x, 3]
            tone = to_level[0] * values[y, x, 0] + to_level[1] * values[y, x, 1] + to_level[2] * values[y, x, 2]
            level = np.uint32(min(max(tone / max(alpha, np.float32(1e-4)) + to_level[3] + 0.5, 0), LEVELS - 1))
            for k in range(3):
                change[y, x, k] = alpha * table[level, k] + loss * values[y, x, k]
            change[y, x, 3] = 0


def _contrast(colours: Array) -> float:
    return float(np.sqrt(colours.var(0).mean())) + NOISE_CONTRAST
