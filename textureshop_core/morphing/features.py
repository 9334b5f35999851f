"""What a warp lines up: the compass operator's edge strength (section 3.1), and local lightness."""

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
SURROUND = 10.0  # in pixels: what changes more slowly is lighting, and is not lined up
FAINT = 0.004  # contrast below this is noise, and is not raised to full strength
_ANGLES = np.arange(ORIENTATIONS) * np.pi / ORIENTATIONS
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], 1).astype(np.float32)


def perceptual(linear: Image) -> Image:
    """Return linear RGBA as sRGB values times alpha, in which half of the way also looks it."""
    values = to_srgb(linear)
    values *= linear[..., 3:]
    values[..., 3] = linear[..., 3]
    return values


def features_of(values: Image) -> Image:
    """Return (H, W, 2) edge strength and lightness of a `perceptual` picture that repeats, each of unit contrast."""
    values = values.clip(0, 2)
    strength = compass(values, compass_scale(values))
    lightness = periodic_blur(luminance(values) + 0.5 * values[..., 3], 0.7)
    details = (part - periodic_blur(part, SURROUND) for part in (strength, lightness))
    return np.dstack([detail / np.hypot(detail.std(), np.float32(FAINT)) for detail in details])


def compass_scale(values: Image) -> float:
    """Choose the window by the picture's noise, as the paper's authors did by eye."""
    grey = luminance(values)
    soft = blur(grey, 1)
    noise = (grey - soft).std() / max((soft - blur(grey, 3)).std(), 1e-6)
    return SCALES[int(np.searchsorted(NOISE_STEPS, noise))]


def compass(values: Image, sigma: float) -> Array:
    """Return the greatest earth mover's distance between the colours of two halves of a window round each pixel.

    Along one axis of colour that distance is the area between two cumulative histograms, and each bin of it is a
    filtering. Halves that fade toward their dividing line can be steered from two such filterings.
    """
    slices = luminance(values), (values[..., 0] - values[..., 1]) / 2, (values[..., 2] - values[..., 1]) / 2
    reach = round(3 * sigma)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / sigma) ** 2)
    along, across = bell / bell.sum(), offsets * bell / (offsets * bell)[reach:].sum()
    differences = []
    for axis, count in zip((*slices, values[..., 3]), BINS, strict=True):
        edges = np.unique([axis.min(), *np.quantile(axis[::3, ::3], np.arange(1, count) / count), axis.max()])
        padded = np.pad(axis, reach, "wrap")
        for low, high in pairwise(edges):
            part = padded.clip(np.float32(low), np.float32(high))
            differences.append([cv2.sepFilter2D(part, -1, *taps)[reach:-reach, reach:-reach]
                                for taps in ((across, along), (along, across))])
    strength = np.zeros(values.shape[:2], np.float32)
    if differences:
        _strongest(np.array(differences), _DIRECTIONS, strength, np.zeros(values.shape[1], np.float32))
    return strength


@kernel
def _strongest(differences: Array, directions: Array, strength: Array, row: Array) -> None:
    for y in range(strength.shape[0]):
        for turn in range(len(directions)):
            cosine, sine = directions[turn, 0], directions[turn, 1]
            for k in range(len(differences)):
                for x in range(len(row)):
                    row[x] += abs(cosine * differences[k, 0, y, x] + sine * differences[k, 1, y, x])
            for x in range(len(row)):
                strength[y, x] = max(strength[y, x], row[x])
                row[x] = 0


def periodic_blur(array: Array, sigma: float) -> Array:
    reach = int(3 * sigma) + 1
    padded = cv2.copyMakeBorder(array, reach, reach, reach, reach, cv2.BORDER_WRAP)
    return np.ascontiguousarray(blur(padded, sigma)[reach:-reach, reach:-reach])
