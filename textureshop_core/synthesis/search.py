"""Searching a source for the patch that best continues the canvas, by FFT correlation."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from .matching import correlation, spectrum

MAX_OUTSIDE = 3  # cells by which a window may leave a source that it fits in: more is slower
MIN_COVERAGE = 1e-3  # keeps costs finite where a window hardly touches the source
MIN_COST = 1e-5  # lets penalties, which multiply the cost, tell perfect matches apart


class PatchSearch:
    """Compares a window of the canvas with a source, at every position where the two overlap.

    The maps that it returns are indexed by the window's top left corner in the source, plus `margin`.

    Args:
        source: The source's cells, (h, w, C).
        valid: bool (h, w), the cells that may be copied.
        side: The largest window's side, in cells.
        stay_inside: If the window fits in the source, skip positions far over its border. This is much faster.
    """

    def __init__(self, source: Image, valid: Mask, side: int, *, stay_inside: bool = False) -> None:
        whole = bool(valid.all())
        self.side, self._mean = side, source[valid].mean(0)
        self.margin = margin = MAX_OUTSIDE if stay_inside and whole and side <= min(valid.shape) else side
        lengths = [length + margin + MAX_OUTSIDE * (margin < side) for length in valid.shape]
        self.shape = cv2.getOptimalDFTSize(lengths[0]), cv2.getOptimalDFTSize(lengths[1])
        before = ((margin, 0), (margin, 0))
        self._valid = np.zeros((self.shape[0] + side, self.shape[1] + side), bool)
        self._valid[margin : margin + valid.shape[0], margin : margin + valid.shape[1]] = valid
        centred = (source - self._mean) * valid[..., None]
        planes = [valid, np.einsum("hwc,hwc->hw", centred, centred), *np.moveaxis(-2 * centred, 2, 0)]
        self._frame, self._energy, *self._channels = (spectrum(np.pad(plane, before), self.shape) for plane in planes)
        # For each place along an axis, which of a window's rows or columns then lie on a whole source.
        self._bands = (
            [
                np.max(self._valid, 1 - axis)[np.arange(length)[:, None] + np.arange(side)].astype(np.float32)
                for axis, length in enumerate(self.shape)
            ]
            if whole
            else None
        )

    def valid_under(self, y: int, x: int) -> Mask:
        """Return where the source is valid under one cell of the window."""
        return self._valid[y : y + self.shape[0], x : x + self.shape[1]]

    def cover(self, wanted: Array) -> Array:
        """Return the share of the window's `wanted` weight that falls on valid cells."""
        return self._on_source(wanted / wanted.sum())

    def _on_source(self, values: Array) -> Array:
        """Return, at every position, the sum of a window's values that fall on valid cells."""
        if self._bands is None:
            return correlation((self._frame, spectrum(values, self.shape)))
        rows, columns = (band[:, :length] for band, length in zip(self._bands, values.shape, strict=True))
        return rows @ values.astype(np.float32, copy=False) @ columns.T

    def costs(self, laid: Image, weight: Array) -> Array:
        """Return the weighted mean squared difference from `laid`, over the valid cells, relative to contrast."""
        if not weight.any():
            return np.ones(self.shape, np.float32)
        weight, laid = weight / weight.sum(), laid - self._mean
        energy = correlation((self._energy, spectrum(weight, self.shape)))
        energy += self._on_source(weight * np.einsum("hwc,hwc->hw", laid, laid))
        cross = correlation(
            *((channel, spectrum(weight * laid[..., k], self.shape)) for k, channel in enumerate(self._channels))
        )
        # A plain difference would favour low-contrast parts of the source, which are never far from anything.
        scale = np.sqrt(np.maximum(energy, 1e-6) * np.maximum(self._on_source(weight), MIN_COVERAGE))
        return np.maximum(energy + cross, 0) / scale + np.float32(MIN_COST)


def refine_minimum(costs: Array, x: int, y: int) -> Array:
    """Refine the local minimum of `costs` at (x, y) to a fraction of a cell, by a parabola on each axis."""
    place = np.array([x, y], float)
    for axis, line in enumerate((costs[y, max(0, x - 1) : x + 2], costs[max(0, y - 1) : y + 2, x])):
        if len(line) == 3 and (curve := float(line[0] - 2 * line[1] + line[2])) > 1e-9:
            place[axis] += np.clip(float(line[0] - line[2]) / (2 * curve), -0.5, 0.5)
    return place
