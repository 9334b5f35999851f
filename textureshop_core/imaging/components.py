"""Statistics of the connected components of a mask."""

import cv2
import numpy as np

from .arrays import Array, Mask


class Components:
    """The 8-connected components of a bool (H, W) `region`. Each statistic is an array that is indexed by label.

    Attributes:
        region: The mask that was labelled.
        labels: (H, W) each pixel's component, from 1; 0 outside the region.
        outline: (H, W) bool, the pixels of the region that touch a pixel which is outside it but inside `within`.
    """

    def __init__(self, region: Mask, within: Mask) -> None:
        self.region = region
        self._count, self.labels = cv2.connectedComponents(region.astype(np.uint8))
        self.outline = region & (cv2.erode((region | ~within).astype(np.uint8), np.ones((3, 3), np.uint8)) == 0)

    def total(self, where: Mask, values: Array | None = None, labels: Array | None = None) -> Array:
        """Sum `values`, or count pixels, over the bool mask `where`. Other `labels` may assign the pixels."""
        owners = (self.labels if labels is None else labels)[where]
        return np.bincount(owners, None if values is None else values[where], self._count)

    def mean(self, where: Mask, values: Array, labels: Array | None = None) -> Array:
        """Average `values` over the same pixels as `total`; 0 for a component that has none."""
        return self.total(where, values, labels) / self.total(where, None, labels).clip(1)

    def highest(self, values: Array) -> Array:
        """Return each component's maximum of `values`, or 0 if that is greater."""
        peak = np.zeros(self._count, np.float32)
        np.maximum.at(peak, self.labels[self.region], values[self.region].astype(np.float32))
        return peak
