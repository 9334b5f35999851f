"""Finds sewn-on labels among a pattern: patches that match no albedo of its palette, and are no shadow either."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, disc, distance_inside, local_range

CONTRAST = 0.7  # the least log distance from the nearest dye, and from the surrounding cloth's mean
MIN_RADIUS = 0.015  # of the garment's size: the radius of a disc that must fit in the patch
MAX_AREA = 0.03  # of the garment's area
COMPACT = 12.0  # the most area over inner radius squared. A square has 4; the valley of a fold has far more
MIN_SHARPNESS = 0.6  # the least step at its outline, over its contrast
MAX_RING_RESIDUAL = 0.4  # the most misfit just outside it, over its contrast
MIN_RING_SHARE = 0.75  # of the ring round it, which must fit the palette that well
RING = 1.5, 3.0  # that ring's distances from the patch, in pixels
MARGIN = 2.5  # pixels; covers a label's blurred edge


def find_labels(contrast: Array, residual: Array, cloth: Mask) -> Mask:
    """Find compact, sharp-edged patches that the pattern does not explain.

    Args:
        contrast: (H, W) log intensity, less its broad mean.
        residual: (H, W) log intensity, less broad shading and the nearest albedo of the palette.
        cloth: (H, W) bool.

    Returns:
        (H, W) bool.
    """
    area, distance = float(cloth.sum()), np.abs(residual)
    outliers = cv2.morphologyEx((cloth & (distance > CONTRAST)).astype(np.uint8), cv2.MORPH_CLOSE, disc(1))
    patches = cv2.morphologyEx(outliers, cv2.MORPH_OPEN, disc(max(1.5, MIN_RADIUS * area**0.5))) > 0
    if not patches.any():
        return patches
    parts = Components(patches, cloth)
    areas, depth = parts.total(patches), parts.mean(patches, distance)
    ring = dilate_mask(patches, RING[1]) & ~dilate_mask(patches, RING[0])
    owners = cv2.dilate(parts.labels.astype(np.float32), disc(RING[1] + 1)).astype(np.intp)
    chosen = np.abs(parts.mean(patches, contrast)) > CONTRAST
    chosen &= areas < np.minimum(MAX_AREA * area, COMPACT * parts.highest(distance_inside(patches)) ** 2)
    chosen &= parts.mean(parts.outline, local_range(residual, 1)) > MIN_SHARPNESS * depth
    chosen &= parts.mean(ring, cloth & (distance < MAX_RING_RESIDUAL * depth[owners]), owners) > MIN_RING_SHARE
    return dilate_mask(chosen[parts.labels], MARGIN)
