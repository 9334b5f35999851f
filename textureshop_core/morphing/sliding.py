"""The shift and stretch that best lay one feature map on another. The mesh only finds small motions."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import pixel_grid
from ..synthesis.matching import correlation

SHIFT_COST = 0.25  # correlation given up to slide a whole side: of equal matches the nearest is taken
STRETCH_COST = 0.12  # and to stretch one axis e times
NEGATIVE_COST = 0.04  # and to match light with dark, as pale mortar with dark mortar
STRETCHES = np.linspace(-0.6, 0.6, 37)  # logarithms, in steps that move 15 courses of bricks by a quarter of one
NUDGES = np.array([-0.02, -0.01, 0.01, 0.02])
FARTHEST = 0.15  # of a side, for pictures that do not repeat


class Slide(NamedTuple):
    """Place p of the first map lies at centre + `stretch` (p - centre + `shift`) in the second.

    `sign` is -1 if light in one is dark in the other.
    """

    score: float
    shift: Array
    stretch: Array
    sign: int


def spectra_of(features: Image) -> list[Array]:
    return [cv2.dft(channel) for channel in cv2.split(features)]


def shift_costs(shape: tuple[int, ...], farthest: float = 1.0) -> Array:
    """Return what each shift costs, with negative ones last."""
    y, x = (np.abs(np.fft.fftfreq(side)).astype(np.float32) for side in shape[:2])
    return SHIFT_COST * np.hypot(y[:, None], x) + 9 * (np.maximum(y[:, None], x) > farthest).astype(np.float32)


def best_shift(first: list[Array], second: list[Array], costs: Array, area: float) -> Slide:
    """Compare the spectra of two maps that repeat, at every shift. `area` is how many pixels take part."""
    edges, lightness = (correlation((b, a)) / np.float32(2 * area) for a, b in zip(first, second, strict=True))
    scores = edges + np.maximum(lightness, -lightness - np.float32(NEGATIVE_COST)) - costs
    place = np.unravel_index(np.argmax(scores), scores.shape)
    sides = np.array(scores.shape)
    shift = (np.array(place) + sides // 2) % sides - sides // 2
    return Slide(float(scores[place]), shift[::-1], np.ones(2), -1 if lightness[place] < -NEGATIVE_COST / 2 else 1)


def best_slide(first: Image, second: Image, margin: float) -> Slide:
    """Also search the stretch of each axis, for maps that reach this share of their sides past their frames."""
    shape, share = first.shape[:2], 1 / (1 + 2 * margin)
    centre = (np.array(shape[::-1]) - 1) / 2
    inside = (np.abs(pixel_grid(shape) - centre) < share * centre).all(2)
    framed, costs = spectra_of(first * inside[..., None]), shift_costs(shape, FARTHEST * share)
    area = float(inside.sum())

    def tried(logs: Array) -> Slide:
        stretch = np.exp(logs)
        matrix = np.column_stack([np.diag(stretch), centre * (1 - stretch)])
        stretched = cv2.warpAffine(second, matrix, shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                                   borderMode=cv2.BORDER_REFLECT)
        found = best_shift(framed, spectra_of(stretched), costs, area)
        cost = STRETCH_COST * (np.abs(logs).sum() + abs(logs[0] - logs[1])) / 2
        return found._replace(score=found.score - cost, stretch=stretch)

    best = max((tried(np.full(2, log)) for log in STRETCHES), key=lambda slide: slide.score)
    for axis, logs, relative in ((1, STRETCHES, 0), (0, STRETCHES, 0), (1, NUDGES, 1), (0, NUDGES, 1)):
        tries = np.tile(np.log(best.stretch), (len(logs), 1))
        tries[:, axis] = relative * tries[:, axis] + logs
        best = max((best, *map(tried, tries)), key=lambda slide: slide.score)
    return best
