"""Finds albedo marks by their chroma, which shading alone hardly changes.

Interreflection saturates the colour in folds, and lights tint it from place to place. Both are fitted to the photo,
and what they do not explain is albedo.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.resample import blur, local_range, resize, smoothstep, weighted_blur
from .sharp_marks import EDGE_RADIUS

# Chroma is two opponent channels of sRGB, divided by the grey value.
DENOISE_SIGMA = 0.6  # pixels; more hides JPEG's colour noise, and thin coloured lines
GREY_FLOOR = 0.1  # added to that divisor; keeps the noise of dark cloth from passing for colour
CHROMA_LIMIT, BINS_PER_UNIT = 3, 10  # the histogram whose mode is the cloth's chroma
HISTOGRAM_SIGMA = 0.8  # bins
SEED_DISTANCE, SEED_SHARE = 0.12, 0.4  # the first fit uses chroma this near the mode, and at least this share of all

# The fit of chroma to log intensity, relative to the cloth's median: a line, with a second slope in the shadows.
LINEAR_RANGE = -1.5, 0.4  # beyond this the line is not extrapolated
SHADOW_KNEE, SHADOW_RANGE = 0.5, 2  # how far down the second slope starts, and how far it goes on
RIDGE, OFFSET_RIDGE = 1e-3, 1e-3  # the regularisation of the slopes, and the offset's share of it
FIT_ROUNDS = 3
FIT_STRIDE, FEWEST_SAMPLES = 3, 1000  # the fit takes every third pixel each way, if that leaves enough
INLIER = 0.8  # in tolerances: pixels that the next round is fitted to
LIGHT_SIGMA = 0.07  # of the garment's size: less follows coloured light more closely, and absorbs large prints
TOLERANCE = 0.04  # in sRGB units; shade and JPEG move a grey cloth's colour by less
SATURATION_TOLERANCE = 0.12  # the share of the cloth's own saturation that is added to it

# Dark pixels that are more saturated in the cloth's own hue are interreflection. Each pair runs from no to yes.
SAME_HUE = 0.7, 0.88  # the cosine between the two hues
AS_SATURATED = 0.7, 0.95  # the pixel's saturation over the cloth's
DARKER = -0.15, 0.1  # log intensity below the median
MIN_SATURATION = 0.08  # below it the cloth is grey, and has no hue to match
INTERREFLECTION_DISCOUNT = 0.75  # of their distance; all of it would miss a dark print in the same hue

# In tolerances. Lower values find paler prints, and also the tint of a second light.
CERTAIN_DISTANCE = 5  # a mark's peak, at which nothing else is asked
LIKELY_DISTANCE, ABRUPT_CHANGE = 1.8, 1.35  # a lower peak, and the change at its outline that it needs


def find_chroma_marks(colours: Image, log_intensity: Array, cloth: Mask, edge_width: float) -> Mask:
    """Find the regions whose chroma is far from the cloth's, or departs from it abruptly.

    Args:
        colours: (H, W, 3) linear RGB.
        log_intensity: (H, W).
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) bool.
    """
    distance = _chroma_distance(colours, log_intensity, cloth)
    parts = Components(cloth & (distance > 1), cloth)
    peak, change = parts.highest(distance), parts.mean(parts.outline, local_range(distance, EDGE_RADIUS * edge_width))
    return ((peak > CERTAIN_DISTANCE) | ((peak > LIKELY_DISTANCE) & (change > ABRUPT_CHANGE)))[parts.labels]


def _chroma_distance(colours: Image, log_intensity: Array, cloth: Mask) -> Array:
    """Return how far each pixel's chroma is from the cloth's at the same intensity, in tolerances."""
    red, green, blue = (to_srgb(blur(colours[..., k], DENOISE_SIGMA)) for k in range(3))
    opponent, grey = np.dstack([red - green, blue - (red + green) / 2]), (red + green + blue) / 3
    chroma = opponent / (grey[..., None] + GREY_FLOOR)
    mode = _chroma_mode(chroma[cloth])
    distance = cv2.magnitude(*(chroma[..., k] - np.float32(mode[k]) for k in range(2)))
    inliers = cloth & (distance <= max(SEED_DISTANCE, np.quantile(distance[cloth], SEED_SHARE)))
    relative = log_intensity - np.median(log_intensity[inliers])
    shadow = np.minimum(relative + SHADOW_KNEE, 0).clip(-SHADOW_RANGE)
    basis = np.dstack([np.ones_like(log_intensity), relative.clip(*LINEAR_RANGE), shadow])
    tolerance = TOLERANCE + SATURATION_TOLERANCE * np.linalg.norm(opponent[inliers].mean(0))
    scale = (grey + GREY_FLOOR) / np.float32(tolerance)
    stride = FIT_STRIDE if inliers[::FIT_STRIDE, ::FIT_STRIDE].sum() > FEWEST_SAMPLES else 1
    coefficients, tint = _fit_robustly(
        *(np.ascontiguousarray(each[::stride, ::stride]) for each in (chroma, basis, scale, cloth, inliers))
    )
    residual = chroma - cv2.transform(basis, coefficients) - resize(tint, cloth.shape)
    return cv2.magnitude(*cv2.split(residual)) * scale * _interreflection_factor(chroma, mode, relative)


def _fit_robustly(chroma: Array, basis: Array, scale: Array, cloth: Mask, inliers: Mask) -> tuple[Array, Array]:
    """Return the (2, 3) coefficients of the basis, and the lights' (H, W, 2) tint. `scale` gives tolerances."""
    for _ in range(FIT_ROUNDS):
        coefficients = _fit_chroma(chroma, basis, inliers)
        residual = chroma - cv2.transform(basis, coefficients)
        tint = weighted_blur(residual, inliers + np.float32(1e-3) * cloth, LIGHT_SIGMA * cloth.sum() ** 0.5)
        inliers = cloth & (cv2.magnitude(*cv2.split(residual - tint)) * scale < INLIER)
        if not inliers.any():
            break
    return coefficients, tint


def _chroma_mode(samples: Array) -> Array:
    """Return the commonest of (N, 2) chromas."""
    bins = 2 * CHROMA_LIMIT * BINS_PER_UNIT
    cells = ((samples + CHROMA_LIMIT) * BINS_PER_UNIT).clip(0, bins - 1).astype(int)
    counts = np.bincount(cells[:, 0] * bins + cells[:, 1], minlength=bins**2).reshape(bins, bins)
    peak = np.unravel_index(np.argmax(blur(counts, HISTOGRAM_SIGMA)), counts.shape)
    return (np.array(peak) + 0.5) / BINS_PER_UNIT - CHROMA_LIMIT


def _fit_chroma(chroma: Array, basis: Array, inliers: Mask) -> Array:
    """Return the (2, 3) coefficients of a ridge regression of (H, W, 2) chroma on the (H, W, 3) basis."""
    samples = np.flatnonzero(inliers)
    design = basis.reshape(-1, 3).take(samples, 0).astype(np.float64)
    coefficients = np.linalg.solve(
        np.einsum("ni,nj->ij", design, design) + RIDGE * len(design) * np.diag([OFFSET_RIDGE, 1, 1]),
        np.einsum("ni,nc->ic", design, chroma.reshape(-1, 2).take(samples, 0)),
    )
    return coefficients.T


def _interreflection_factor(chroma: Array, mode: Array, relative: Array) -> Array:
    """Return a factor that is below 1 where light bouncing within a fold could have deepened the cloth's colour."""
    saturation, own = cv2.magnitude(*cv2.split(chroma)) + 1e-6, max(float(np.linalg.norm(mode)), MIN_SATURATION)
    same_hue = smoothstep(np.einsum("hwc,c->hw", chroma, mode.astype(np.float32)) / saturation / own, *SAME_HUE)
    saturated, darker = smoothstep(saturation / own, *AS_SATURATED), smoothstep(-relative, *DARKER)
    return 1 - INTERREFLECTION_DISCOUNT * same_hue * saturated * darker
