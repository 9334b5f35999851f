"""Global alignment: the shift and scale that best match two feature maps.

This is not in the paper, whose samples were aligned by hand. The mesh alone finds only small motions.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import pixel_grid
from ..synthesis.matching import correlation

# Costs are subtracted from the correlation. Higher ones prefer to leave the images as they are.
SHIFT_COST = 0.25  # for a shift of one whole side
STRETCH_COST = 0.12  # for scaling one axis by e
INVERSION_COST = 0.04  # for matching light with dark, such as pale mortar with dark mortar
LOG_SCALES = np.linspace(-0.6, 0.6, 37)  # one step moves 15 courses of bricks by a quarter of a course
LOG_REFINEMENTS = np.array([-0.02, -0.01, 0.01, 0.02])  # then tried round the best of those
MAX_SHIFT = 0.15  # of a side, for images that are not tileable
FORBIDDEN_COST = 9  # more than any correlation can make up for


class Alignment(NamedTuple):
    """Position p of the first map matches centre + `stretch` * (p - centre + `shift`) in the second.

    `shift` and `stretch` are x, y. `sign` is -1 if light in one map matches dark in the other, and otherwise 1.
    """

    score: float
    shift: Array
    stretch: Array
    sign: int


def feature_spectra(features: Image) -> list[Array]:
    """Return the packed Fourier transform of each channel."""
    return [cv2.dft(channel) for channel in cv2.split(features)]


def shift_costs(shape: tuple[int, ...], max_shift: float = 1.0) -> Array:
    """Return the cost of every shift, in FFT order. `max_shift` is a share of a side."""
    y, x = (np.abs(np.fft.fftfreq(side)).astype(np.float32) for side in shape[:2])
    return SHIFT_COST * np.hypot(y[:, None], x) + FORBIDDEN_COST * (np.maximum(y[:, None], x) > max_shift).astype(
        np.float32
    )


def find_shift(first: list[Array], second: list[Array], costs: Array, area: float, *, invert: bool = True) -> Alignment:
    """Find the shift of highest correlation less cost, from two periodic maps' spectra over `area` pixels.

    With `invert`, light may match dark.
    """
    edges, lightness = (correlation((b, a)) / np.float32(2 * area) for a, b in zip(first, second, strict=True))
    inversion_cost = np.float32(INVERSION_COST if invert else FORBIDDEN_COST)
    scores = edges + np.maximum(lightness, -lightness - inversion_cost) - costs
    peak = np.unravel_index(np.argmax(scores), scores.shape)
    sides = np.array(scores.shape)
    shift = (np.array(peak) + sides // 2) % sides - sides // 2
    return Alignment(float(scores[peak]), shift[::-1], np.ones(2), -1 if lightness[peak] < -inversion_cost / 2 else 1)


def find_shift_and_scale(first: Image, second: Image, margin: float, *, invert: bool = True) -> Alignment:
    """Find the best shift, and the best scale on each axis, by coordinate search.

    Args:
        first, second: Feature maps (h, w, 2).
        margin: How far the maps extend past their frames on each side, as a share of the frame.
        invert: Whether light may match dark.
    """
    shape, share = first.shape[:2], 1 / (1 + 2 * margin)
    centre = (np.array(shape[::-1]) - 1) / 2
    inside = (np.abs(pixel_grid(shape) - centre) < share * centre).all(2)
    framed, costs = feature_spectra(first * inside[..., None]), shift_costs(shape, MAX_SHIFT * share)
    area = float(inside.sum())

    def evaluate(logs: Array) -> Alignment:
        stretch = np.exp(logs)
        matrix = np.column_stack([np.diag(stretch), centre * (1 - stretch)])
        scaled = cv2.warpAffine(
            second, matrix, shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, borderMode=cv2.BORDER_REFLECT
        )
        found = find_shift(framed, feature_spectra(scaled), costs, area, invert=invert)
        cost = STRETCH_COST * (np.abs(logs).sum() + abs(logs[0] - logs[1])) / 2
        return found._replace(score=found.score - cost, stretch=stretch)

    best = max((evaluate(np.full(2, log)) for log in LOG_SCALES[::2]), key=lambda alignment: alignment.score)
    for axis, logs, relative in (
        (1, LOG_SCALES, 0),
        (0, LOG_SCALES, 0),
        (1, LOG_REFINEMENTS, 1),
        (0, LOG_REFINEMENTS, 1),
    ):
        tries = np.tile(np.log(best.stretch), (len(logs), 1))
        tries[:, axis] = relative * tries[:, axis] + logs
        best = max((best, *map(evaluate, tries)), key=lambda alignment: alignment.score)
    return best
