"""Measuring the connected parts of a mask."""

import cv2
import numpy as np

from .arrays import Array, Mask


class Parts:
    """The connected parts of a region, and statistics of each. Only edges `within` a mask are outline."""

    def __init__(self, region: Mask, within: Mask) -> None:
        self.region = region
        self._count, self.labels = cv2.connectedComponents(region.astype(np.uint8))
        self.outline = region & (cv2.erode((region | ~within).astype(np.uint8), np.ones((3, 3), np.uint8)) == 0)

    def total(self, where: Mask, values: Array | None = None, labels: Array | None = None) -> Array:
        owners = (self.labels if labels is None else labels)[where]
        return np.bincount(owners, None if values is None else values[where], self._count)

    def mean(self, where: Mask, values: Array, labels: Array | None = None) -> Array:
        return self.total(where, values, labels) / self.total(where, None, labels).clip(1)

    def highest(self, values: Array) -> Array:
        peak = np.zeros(self._count, np.float32)
        np.maximum.at(peak, self.labels[self.region], values[self.region].astype(np.float32))
        return peak
