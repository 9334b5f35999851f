"""SAM's encoding of a photo, and where a study of part of that photo lies in it."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import resize
from ..models import sam2
from .study import Study

WELL_EXPOSED = 0.4, 0.93  # the range of the garment's brightest sRGB channel in which SAM sees its edges best
EXPONENTS = 0.5, 2.0  # of the curve that brings it there; a steeper one shows noise, or loses the rest of the picture
TOO_DARK = 0.3  # a garment that is darker is worth encoding again
LEAST_FILLED = 0.2  # of an encoded photo's area: a garment whose frame is less is worth encoding again


@dataclass(frozen=True)
class EncodedPhoto:
    """An `encoding`, and the `box` that its picture fills, in the pixels of some part of the photo."""

    encoding: sam2.Encoding
    box: Box

    def seen_from(self, part: Box) -> "EncodedPhoto":
        """Return the same in the pixels of a `part` of the present picture."""
        return EncodedPhoto(self.encoding, self.box.moved(-part.x, -part.y))


@dataclass(frozen=True)
class StudyView:
    """An `encoding` that holds a study, which has `shape`.

    The `corner` and the `span` of the study are x, y in the cells of SAM's masks.
    """

    encoding: sam2.Encoding
    shape: tuple[int, ...]
    corner: Array
    span: Array

    @classmethod
    def of(cls, study: Study, selected: Mask, earlier: EncodedPhoto | None) -> "StudyView":
        """Encode the study, unless an `earlier` encoding shows what is `selected` well. Raises ModelUnavailable."""
        level = float(np.median(study.colours[selected][::7].max(1)).clip(0.01, 0.99))
        if earlier is not None and level > TOO_DARK:
            size = np.array(earlier.box[2:])
            corner, span = -np.array(earlier.box[:2]) / size, study.photo_shape[::-1] / size
            if span.prod() > LEAST_FILLED:
                return cls(earlier.encoding, selected.shape, corner * sam2.MASK_SIDE, span * sam2.MASK_SIDE)
        exponent = np.float32(np.clip(np.log(np.clip(level, *WELL_EXPOSED)) / np.log(level), *EXPONENTS))
        picture = resize(study.colours.clip(0, 1) ** exponent, (sam2.SIDE,) * 2, smooth=True).clip(0, 1)
        return cls(sam2.encode(picture), selected.shape, np.zeros(2), np.full(2, sam2.MASK_SIDE))

    def to_cells(self, mask: Mask) -> Mask:
        """Return the share (MASK_SIDE, MASK_SIDE) of each cell that a bool mask on the study's grid covers."""
        (left, top), (right, bottom) = np.rint([self.corner, self.corner + self.span]).astype(int)
        share = np.zeros((sam2.MASK_SIDE,) * 2, np.float32)
        share[top:bottom, left:right] = resize(mask, (bottom - top, right - left))
        return share

    def to_study(self, cells: Array) -> Array:
        """Return float32 values (MASK_SIDE, MASK_SIDE) on the study's grid."""
        step = self.span / self.shape[::-1]
        matrix = np.column_stack([np.diag(step), self.corner + step / 2 - 0.5])
        return cv2.warpAffine(
            cells,
            matrix,
            self.shape[::-1],
            flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
