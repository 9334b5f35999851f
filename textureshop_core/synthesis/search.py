"""Finding the part of a source that best continues what has been laid."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from .matching import correlation, spectrum

OVERHANG = 3  # cells by which a window may leave a source, when there is room for it inside


class Search:
    """Compares windows of up to `side` cells with a source, at every place where the two touch.

    If `roomy`, and a window fits inside the source, places far over its edge are left out, which is much quicker.
    The maps are indexed by the window's corner in the source, plus `margin`.
    """

    def __init__(self, source: Image, valid: Mask, side: int, *, roomy: bool = False) -> None:
        whole = bool(valid.all())
        self.side, self._mean = side, source[valid].mean(0)
        self.margin = margin = OVERHANG if roomy and whole and side <= min(valid.shape) else side
        lengths = [length + margin + OVERHANG * (margin < side) for length in valid.shape]
        self.shape = cv2.getOptimalDFTSize(lengths[0]), cv2.getOptimalDFTSize(lengths[1])
        before = ((margin, 0), (margin, 0))
        self._valid = np.zeros((self.shape[0] + side, self.shape[1] + side), bool)
        self._valid[margin : margin + valid.shape[0], margin : margin + valid.shape[1]] = valid
        centred = (source - self._mean) * valid[..., None]
        planes = [valid, np.einsum("hwc,hwc->hw", centred, centred), *np.moveaxis(-2 * centred, 2, 0)]
        self._frame, self._energy, *self._channels = (spectrum(np.pad(plane, before), self.shape) for plane in planes)
        # For each place along an axis, which of a window's rows or columns then lie on a whole source.
        self._bands = [np.max(self._valid, 1 - axis)[np.arange(length)[:, None] + np.arange(side)].astype(np.float32)
                       for axis, length in enumerate(self.shape)] if whole else None

    def holds(self, y: int, x: int) -> Mask:
        """Return where the source is valid under one cell of the window."""
        return self._valid[y : y + self.shape[0], x : x + self.shape[1]]

    def cover(self, wanted: Array) -> Array:
        """Return the share of the window's `wanted` weight that falls on valid cells."""
        return self._on_source(wanted / wanted.sum())

    def _on_source(self, values: Array) -> Array:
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
            *((channel, spectrum(weight * laid[..., k], self.shape)) for k, channel in enumerate(self._channels)))
        # A plain difference would favour bland parts of the source, which are never far from anything.
        scale = np.sqrt(np.maximum(energy, 1e-6) * np.maximum(self._on_source(weight), 1e-3))
        return np.maximum(energy + cross, 0) / scale + np.float32(1e-5)


def between_cells(costs: Array, x: int, y: int) -> Array:
    """Return the bottom of the hollow in `costs` at (x, y), to a fraction of a cell."""
    place = np.array([x, y], float)
    for axis, line in enumerate((costs[y, max(0, x - 1) : x + 2], costs[max(0, y - 1) : y + 2, x])):
        if len(line) == 3 and (curve := float(line[0] - 2 * line[1] + line[2])) > 1e-9:
            place[axis] += np.clip(float(line[0] - line[2]) / (2 * curve), -0.5, 0.5)
    return place
