"""Finding the bare backdrop of a studio photo."""

import numpy as np

from ..imaging.arrays import Array, Mask, median
from ..imaging.components import Components
from ..imaging.resample import blur, central_differences, dilate_mask
from .regions import frame_of, frame_share
from .thumbnail import Thumbnail

NOISE_SIGMA = 1.0  # in thumbnail pixels
SMOOTH_SLOPE = 0.45  # CIELAB units a pixel: more passes over shadows on a wall, but also into white cloth before it
LEAK_RADIUS = 2.5  # in thumbnail pixels: the backdrop does not pass through a gap in an outline twice as wide
LEAST_FRAME = 0.12  # of the frame, for each piece of backdrop: a cropped garment reaches some of the frame too
BACKGROUND_FRAME = 0.3  # a region that reaches more of the frame lies behind the subject, or fills the picture
BARE_DETAIL = 0.12  # CIELAB units: paper and painted walls have less detail than this, and cloth has more
SURROUNDING_FRAME = 0.6  # a region that reaches more of the frame surrounds the subject, unless it fills the picture
FILLING = 0.9  # of the picture
SURROUNDING_DETAIL = 0.35  # as BARE_DETAIL, around a subject: a stained wall has less, and a wooden floor more
SAME_COLOUR = 2.0  # CIELAB units: more finds shaded gaps under an arm, but also refuses pale cloth
DETAIL_SIGMAS = (0.8, 3.0)  # in thumbnail pixels: detail is coarser than noise and finer than the fall of light


def smooth_surround(thumbnail: Thumbnail) -> Mask:
    """Return, as a bool mask, what is transparent or can be reached from the frame without crossing an edge."""
    steepness = np.hypot(*central_differences(blur(thumbnail.lab, NOISE_SIGMA))).max(2)
    smooth = Components(dilate_mask(steepness < SMOOTH_SLOPE, -LEAK_RADIUS), thumbnail.opaque)
    frame = frame_of(thumbnail.shape)
    is_backdrop = smooth.total(smooth.region & frame) > LEAST_FRAME * frame.sum()
    return dilate_mask(is_backdrop[smooth.labels], LEAK_RADIUS + NOISE_SIGMA) | ~thumbnail.opaque


def is_background(inside: Mask) -> bool:
    """Whether a bool mask reaches too much of the frame to be a thing within the picture."""
    return frame_share(inside) > BACKGROUND_FRAME


def detail_of(thumbnail: Thumbnail) -> Array:
    """Return the strength (h, w) of pattern, texture and creases, in CIELAB units."""
    fine, broad = (blur(thumbnail.lab, sigma) for sigma in DETAIL_SIGMAS)
    return np.abs(fine - broad).max(2)


def is_bare_backdrop(thumbnail: Thumbnail, inside: Mask) -> bool:
    """Whether a bool mask is background with neither pattern, texture nor folds, or a gap through which that shows."""
    if not inside.any():
        return False
    core = dilate_mask(inside, -DETAIL_SIGMAS[1])
    detail, reach = median(detail_of(thumbnail)[core if core.any() else inside]), frame_share(inside)
    if reach > SURROUNDING_FRAME and inside.mean() < FILLING:
        return detail < SURROUNDING_DETAIL
    return detail < BARE_DETAIL and (reach > BACKGROUND_FRAME or _matches_surround(thumbnail, inside))


def _matches_surround(thumbnail: Thumbnail, inside: Mask) -> bool:
    surround = smooth_surround(thumbnail) & thumbnail.opaque
    if not surround.any():
        return False
    own, other = (np.median(thumbnail.lab[each], 0) for each in (inside, surround))
    return bool(np.linalg.norm(own - other) < SAME_COLOUR)
