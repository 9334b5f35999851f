"""SAM's encoding of a study."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import resize
from ..models import sam2
from .study import Study

WELL_EXPOSED = 0.4, 0.93  # the range of the garment's brightest sRGB channel in which SAM sees its edges best
EXPONENTS = 0.5, 2.0  # of the curve that brings it there; a steeper one shows noise, or loses the rest of the picture


@dataclass(frozen=True)
class EncodedStudy:
    """The `encoding` of a study, which has `shape`."""

    encoding: sam2.Encoding
    shape: tuple[int, ...]

    @classmethod
    def of(cls, study: Study, selected: Mask) -> "EncodedStudy":
        """Encode the study, exposed for what is `selected`. Raises ModelUnavailable."""
        level = float(np.median(study.colours[selected][::7].max(1)).clip(0.01, 0.99))
        exponent = np.float32(np.clip(np.log(np.clip(level, *WELL_EXPOSED)) / np.log(level), *EXPONENTS))
        picture = resize(study.colours.clip(0, 1) ** exponent, (sam2.SIDE,) * 2, smooth=True).clip(0, 1)
        return cls(sam2.encode(picture), selected.shape)

    @staticmethod
    def to_cells(mask: Mask) -> Mask:
        """Return the share (MASK_SIDE, MASK_SIDE) of each cell that a bool mask on the study's grid covers."""
        return resize(mask, (sam2.MASK_SIDE,) * 2)

    def to_study(self, cells: Array) -> Array:
        """Return float32 values (MASK_SIDE, MASK_SIDE) on the study's grid."""
        return cv2.resize(cells, self.shape[::-1], interpolation=cv2.INTER_CUBIC)
