"""The photo as lattice analysis reads it: at a bounded size, and in log colour, where shading is only an offset."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import inpaint_pull_push, scaled_shape, weighted_resize

LOG_OFFSET = 0.015  # added before the logarithm, so that the noise of dark colours is not blown up
CHROMA_WEIGHT = 1.6  # counts for more than brightness, since folds leave it alone
HUE_WEIGHTS = np.array([0.3, 3, 3], np.float32)  # of the features, where folds are bolder than the pattern
MIN_HUE_CONTRAST, HUE_SAMPLING = 0.1, 7  # the standard deviation of the log chromas, over one pixel in this many
MAX_AREA_RATIO = 2.5  # times the size squared: bounds the grid of a thin or scattered selection


@dataclass(frozen=True)
class WorkingImage:
    """A reduced copy of the photo, on whose pixels all deformation fields are computed.

    Attributes:
        colours: Linear RGB (H, W, 3), extrapolated beyond the selection.
        features: Log brightness and two log chromas (H, W, 3).
        inside: The selection, bool (H, W).
        zoom: Photo pixels per pixel of this image, as (x, y).
    """

    colours: Image
    features: Image
    inside: Mask
    zoom: Array

    @classmethod
    def of(cls, photo: Image, coverage: Mask, size: float) -> "WorkingImage":
        """Reduce a linear photo until the root of its selected area is at most `size`."""
        area = max(float(coverage.sum(dtype=float) / coverage.max()), coverage.size / MAX_AREA_RATIO)
        colours, weight = weighted_resize(
            photo[..., :3], coverage, scaled_shape(coverage.shape, min(1.0, size / area**0.5))
        )
        inside = weight >= weight.max() / 2
        colours = inpaint_pull_push(colours.clip(0), inside)
        red, green, blue = cv2.split(np.log(colours + np.float32(LOG_OFFSET)))
        # The divisors give the two opponent axes about the same length.
        red_green, yellow_blue = CHROMA_WEIGHT / 2 * (red - green), CHROMA_WEIGHT / 3.5 * (red + green - 2 * blue)
        features = cv2.merge([(red + green + blue) / 3, red_green, yellow_blue])
        return cls(colours, features, inside, np.array(coverage.shape[::-1]) / inside.shape[::-1])

    def by_hue(self) -> "WorkingImage":
        """Return the image with features in which brightness counts for little."""
        return replace(self, features=self.features * HUE_WEIGHTS)

    def varies_in_hue(self) -> bool:
        """Tell a pattern of several hues from one hue in light and shade, whose chroma only follows its brightness."""
        covariance = np.cov(self.features[self.inside][::HUE_SAMPLING].T, ddof=0)
        explained = (covariance[0, 1:] ** 2).sum() / (covariance[0, 0] + 1e-9)
        return bool(covariance[1, 1] + covariance[2, 2] - explained > MIN_HUE_CONTRAST**2)
