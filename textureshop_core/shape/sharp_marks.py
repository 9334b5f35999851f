"""Finds albedo marks by their intensity: regions with a sharp outline all round, on a uniform background."""

from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import blur, central_differences, dilate_mask, local_range, resize, scaled_shape
from .seams import find_seams

# Lengths are in edge widths, and contrasts in log intensity, unless they say otherwise.
EDGE_RADIUS, SURROUND_RADIUS = 1.6, 5  # an edge is sharp if the contrast within the first radius is...
SHARPNESS = 0.72  # ...this share of that within the second. Less finds blurred prints, and the lips of folds
CONTRAST_THRESHOLDS = (0.2, 0.45, 0.9, 1.8)  # at which regions are segmented
MIN_EDGE_CONTRAST = 1.2  # times the threshold
BACKGROUND_RADII = 0.06, 0.5  # of the garment's size: the median filters for small marks and for large ones
BACKGROUND_SIZE = 64  # the garment's size, in pixels, on those filters' grid

MIN_SHARP_SHARE = 0.7  # of a mark's outline; a shadow fades out on at least one side
MAX_AREA = 0.45  # of the garment; anything larger is the cloth itself
MAX_RIM_CONTACT = 0.25  # of a dark mark's outline; with more along the garment's edge it is the shaded side
THICK = 2.5  # a mark's area over its outline, from which it is a patch and not a line
LINE_COHERENCE = 0.62  # the structure tensor's coherence from which a mark runs one way, as creases and seams do
MIN_THIN_CONTRAST = 0.5  # a fainter line is a wrinkle
MIN_STRAIGHT_CONTRAST = 1  # a light line that runs one way needs more than any light would give it
MAX_SEAM_SHARE = 0.5  # of a thin dark mark, that may lie on seams
MIN_EVENNESS = 0.72  # a long dark mark's mean contrast over its peak, below which it is a crease

# The background is tested in a ring that ends at SURROUND_RADIUS. A crease fails, since it lies between slopes.
RING_GAP = 2  # skips the mark's halo
MAX_RING_CONTRAST = 0.11  # of the mark's peak, for a pixel of the ring to count as uniform
MIN_UNIFORM_SHARE = 0.8  # of the ring
CLEAN_OUTLINE, CLEAN_UNIFORM_SHARE = 0.9, 0.3  # a patch with this much sharp outline needs only this share


class _Cues(NamedTuple):
    """The (H, W) fields that candidates are tested against."""

    dx: Array
    dy: Array
    rim: Mask
    seams: Mask
    local_contrast: Array  # against the smaller median filter
    cloth: Mask
    edge_width: float


def find_sharp_marks(log_intensity: Array, cloth: Mask, edge_width: float) -> Mask:
    """Find what is lighter or darker than a uniform background, has a sharp outline, and is not just a line.

    Args:
        log_intensity: (H, W).
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) bool.
    """
    near, wide = (
        local_range(log_intensity, EDGE_RADIUS * edge_width),
        local_range(log_intensity, SURROUND_RADIUS * edge_width),
    )
    contrasts = [log_intensity - _median_background(log_intensity, cloth, radius) for radius in BACKGROUND_RADII]
    dx, dy = central_differences(log_intensity)
    cues = _Cues(
        dx, dy, ~dilate_mask(cloth, -1), find_seams(log_intensity, cloth, edge_width), contrasts[0], cloth, edge_width
    )
    marks = np.zeros_like(cloth)
    for (scale, contrast), threshold, sign in product(enumerate(contrasts), CONTRAST_THRESHOLDS, (1, -1)):
        signed = sign * contrast
        region = cloth & (signed > threshold)
        sharp = (near > SHARPNESS * wide) & (near > MIN_EDGE_CONTRAST * threshold)
        if (region & sharp).any():
            marks |= _select_marks(region, signed, sharp, cues, dark=sign < 0, thick_only=scale > 0)
    return marks


def _select_marks(region: Mask, contrast: Array, sharp: Mask, cues: _Cues, *, dark: bool, thick_only: bool) -> Mask:
    """Return the components of `region` that are albedo. `contrast` is positive within them, even if `dark`."""
    parts = Components(region, cues.cloth)
    peak, area, perimeter = parts.highest(contrast), parts.total(region), parts.total(parts.outline)
    sharp_share = parts.mean(parts.outline, sharp)
    thick, straight = area > THICK * cues.edge_width * perimeter, _runs_one_way(parts, region, cues.dx, cues.dy)
    chosen = (sharp_share > MIN_SHARP_SHARE) & (area < MAX_AREA * cues.cloth.sum())
    if thick_only:
        chosen &= thick
    else:
        too_light_for_a_crease = (not dark) & (peak > MIN_STRAIGHT_CONTRAST)
        chosen &= thick | ((~straight | too_light_for_a_crease) & (peak > MIN_THIN_CONTRAST))
    if dark:
        chosen &= parts.total(region & cues.rim) < MAX_RIM_CONTACT * perimeter
        chosen &= thick | (parts.mean(region, cues.seams) < MAX_SEAM_SHARE)
        # A print is as dark all along, whereas the gap beside an arm deepens and closes again.
        chosen &= ~(straight & thick & (parts.mean(region & ~parts.outline, contrast) < MIN_EVENNESS * peak))
    if not chosen.any():
        return np.zeros_like(region)
    needed = np.where(thick & (sharp_share > CLEAN_OUTLINE), CLEAN_UNIFORM_SHARE, MIN_UNIFORM_SHARE)
    chosen &= _uniform_background_share(parts, region, peak, thick, cues) > needed
    return chosen[parts.labels]


def _runs_one_way(parts: Components, region: Mask, dx: Array, dy: Array) -> Mask:
    """Return whether each component's structure tensor is coherent."""
    anisotropy = np.hypot(parts.total(region, dx * dx - dy * dy), parts.total(region, 2 * dx * dy))
    return anisotropy > LINE_COHERENCE * parts.total(region, dx * dx + dy * dy)


def _uniform_background_share(parts: Components, region: Mask, peak: Array, thick: Mask, cues: _Cues) -> Array:
    """Return the share of the ring round each component that is uniform."""
    kernel = np.ones((2 * round(SURROUND_RADIUS * cues.edge_width) + 1,) * 2, np.uint8)
    owners = cv2.dilate(parts.labels.astype(np.float32), kernel).astype(np.int32)
    ring = cues.cloth & (owners > 0) & ~dilate_mask(region, RING_GAP * cues.edge_width)
    # A thick mark biases the median filter, so its ring is compared with its own mean.
    offset = np.where(thick[owners], parts.mean(ring, cues.local_contrast, owners)[owners], 0)
    return parts.mean(ring, np.abs(cues.local_contrast - offset) < MAX_RING_CONTRAST * peak[owners], owners)


def _median_background(log_intensity: Array, cloth: Mask, radius: float) -> Array:
    """Return the median within a radius that is a share of the garment's size."""
    small = resize(log_intensity, scaled_shape(log_intensity.shape, min(1.0, BACKGROUND_SIZE / cloth.sum() ** 0.5)))
    low, span = small.min(), np.ptp(small) + 1e-6
    # OpenCV's large median filters take only 8-bit images.
    median = cv2.medianBlur(((small - low) / span * 255).astype(np.uint8), 2 * round(BACKGROUND_SIZE * radius) + 1)
    return resize(blur(median, 1.0), log_intensity.shape) / 255 * span + low
