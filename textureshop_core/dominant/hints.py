"""A user's strokes on what must stay and what must go."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside, resize
from .segmentation import CERTAIN, MAX_LOG_ODDS, colour_log_odds, fill_holes, graph_cut

STROKE_CLEARANCE = 6  # in pixels: texture this near a stroke may be the same object, so is not sampled
# How a reject stroke spreads. The costs are in log odds; lower ones spread it further, and onto similar texture.
SPREAD_COST, DISTANCE_COST = 0.6, 0.5
DISTANCE_UNIT = 0.06  # of the image's side


@dataclass(frozen=True)
class Hints:
    """Bool masks of the strokes to `keep` and to `reject`. An empty one may be of any size."""

    keep: Mask
    reject: Mask

    @classmethod
    def none(cls) -> "Hints":
        return cls(np.zeros((1, 1), bool), np.zeros((1, 1), bool))

    @classmethod
    def from_strokes(cls, keep: Mask, reject: Mask) -> "Hints":
        """Build hints in which whatever a reject stroke encloses is rejected too."""
        return cls(keep, fill_holes(np.pad(reject, 1), reject.size / 2, keep_corner=True)[1:-1, 1:-1] & ~keep)

    def resized(self, shape: tuple[int, ...]) -> "Hints":
        return Hints(resize(self.keep, shape) > 0, resize(self.reject, shape) > 0)

    def spread_rejections(self, lab: Image, texture: Mask) -> Mask:
        """Return the mask of the objects under the reject strokes, segmented by colour from the `texture`."""
        background = texture & ~dilate_mask(self.reject, STROKE_CLEARANCE)
        if not self.reject.any() or not background.any():
            return self.reject
        distance = distance_inside(~self.reject) / (DISTANCE_UNIT * self.reject.size**0.5)
        odds = colour_log_odds(lab, self.reject, background).clip(-MAX_LOG_ODDS, MAX_LOG_ODDS)
        evidence = odds - SPREAD_COST - DISTANCE_COST * distance
        parts = Components(
            graph_cut(lab, np.where(self.reject, CERTAIN, np.where(self.keep, -CERTAIN, evidence))), texture
        )
        return parts.region & (parts.total(self.reject) > 0)[parts.labels]

    def spare_kept(self, outliers: Mask) -> Mask:
        """Remove from a mask every connected part that has a keep stroke on it and no reject stroke."""
        parts = Components(outliers, outliers)
        return outliers & ~((parts.total(self.keep) > 0) & (parts.total(self.reject) == 0))[parts.labels]

    def enforce(self, outliers: Mask) -> Mask:
        """Override a mask of the strokes' size with the strokes themselves."""
        return (outliers | self.reject) & ~self.keep
