"""Separates shading from a pattern whose albedo takes only a few values: its palette of dyes.

Within one hue, each dye is a peak in the histogram of albedo. A pixel is given the nearest peak, what is left over is
shading, and the two are refined in turn from broad to fine.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, inpaint_pull_push, local_range, resize, smoothstep, weighted_blur
from .inpainting import inpaint_along_folds
from .retinex import RetinexResult
from .sewn_labels import find_labels

SAMPLING = 11  # every so many pixels serve for a statistic
BLACK = 0.001  # linear light below which hue is noise
HUE_BINS = 12  # along each of two axes
HUE_SPAN = 0.005, 0.995  # the quantiles that they cover
MIN_HUE_STEP = 0.012  # in chromaticity of root light; finer bins would part a dye from its own shadows
ALBEDO_BINS = 64
ALBEDO_RANGE = 3.2  # log albedo, either way from the local mean
ALBEDO_BLUR = 0.7  # bins
PEAK_SPACING = 9  # bins within which a lower peak is the shaded side of a higher one
SHARPENING = 6  # the power that narrows each peak; a broad one would take in the folds
OWN_DYE = 0.05, 0.2  # a peak's height over its hue's highest, from shadow to a dye of its own
STRAY_HUE = 0.002  # the odds that a pixel has lost its dye's hue, as dark cloth in shadow does
# The log distance at which a peak's pull on a pixel has fallen to a quarter: a share of the pattern's contrast, within
# a range. More keeps deeper folds, but merges two dyes of one hue.
CAPTURE, CAPTURE_RANGE = 0.6, (0.2, 0.55)
MIN_VARIANCE = 0.005  # of a dye's log albedo; bounds the trust in the purest
LIGHT_BIAS = 0.7  # light dyes weigh more, by this power of their albedo: dark ones show more noise and sheen than shade
RARE = 0.004, 0.02  # a hue's share of the cloth, from a logo's to a dye's
# Dyes may be mixed in a pixel if its 3 x 3 neighbours differ by this much: in log intensity, as a share of the
# pattern's contrast, or in hue bins. Less would leave out the steep sides of folds too.
EDGE, EDGE_SHARE, HUE_EDGE = 0.1, 0.35, 3.0
SMOOTHEST = 0.25  # the share of the cloth that counts as flat however noisy it is
FOLD_SIDE = 0.25  # how much a slope counts toward an edge if it is known to lie within a stripe
SCATTER_WIDTH = 0.15  # of the garment's size: the sigma of a blur that hides the largest motifs and their clusters
LABEL_SURROUND = 0.1  # of the garment's size: the sigma of the mean that a label stands out from
WIDTHS = 0.045, 0.026, 0.015, 0.008  # of the garment's size: the sigma of each round's correction
DAMPING = 0.1  # of the mean weight; where the weight is less, a round corrects little
TRUSTED = 0.02, 0.2  # a pixel's weight over the mean, from interpolated to read as it is
OFF_CLOTH = np.float32(1e-4)  # the weight that keeps a blur defined far from the cloth
TINY = 1e-12


@dataclass(frozen=True)
class Separation:
    """A patterned picture in its parts.

    Attributes:
        shading: (H, W) log intensity, up to a constant. It is interpolated across the dyes' edges.
        pattern: (H, W) the log albedo with its edges marked, since any trace in the shading follows one or the other.
        without_labels: (H, W) the picture's log intensity, with its labels inpainted.
        clarity: the pattern's contrast over the misfit of the flat dyes. It is low if they blend or are too fine.
        colour: (3,) the mean linear colour of the cloth from which the shading was read.
    """

    shading: Array
    pattern: Array
    without_labels: Array
    clarity: float
    colour: Array


def separate_palette(
    log_intensity: Array,
    colours: Image,
    cloth: Mask,
    width: float,
    *,
    retinex: RetinexResult | None = None,
    scattered: bool = False,
) -> Separation:
    """Fit a palette of flat albedos and a smooth shading to a patterned garment.

    Args:
        log_intensity: (H, W) that of `colours`.
        colours: (H, W, 3) linear light.
        cloth: (H, W) bool, the pixels to learn from.
        width: the sigma, in pixels, of a blur that hides the pattern.
        retinex: for broad stripes, their edges and a first guess at the shading.
        scattered: whether the pattern is of motifs, which may crowd in one place and leave another bare.

    Returns:
        The shading and the albedo, and how well the palette fits.
    """
    size, (hue, hue_change) = float(cloth.sum()) ** 0.5, _hue_bins(colours, cloth)
    broad = _first_guess(log_intensity, cloth, width, scattered)
    contrast = float((log_intensity - broad)[cloth][::SAMPLING].std())
    intensity_change = local_range(log_intensity, 1)
    if retinex is not None:
        intensity_change *= np.maximum(retinex.edges, np.float32(FOLD_SIDE))
    flat = _flatness(intensity_change, hue_change, cloth, contrast)
    common = smoothstep(np.bincount(hue[cloth], minlength=HUE_BINS**2) / size**2, *RARE)
    capture = float(np.clip(CAPTURE * contrast, *CAPTURE_RANGE))

    # The shading is smooth until the last step, so every other pixel serves to find it.
    half = np.s_[::2, ::2]
    relative = log_intensity[half] - blur(broad[half], LABEL_SURROUND * size / 2)
    residual = _fit_palette(relative, hue[half], flat[half], common, capture)[0]
    labels = find_labels(relative - relative[cloth[half]].mean(), residual, cloth[half])
    if labels.any():
        labels = resize(labels, log_intensity.shape) > 0
        broad = _first_guess(inpaint_pull_push(log_intensity, ~labels), cloth & ~labels, width, scattered)
        log_intensity = np.where(labels, broad + (log_intensity - broad)[cloth & ~labels].mean(), log_intensity)
        flat = flat * ~labels
    shading = (broad if retinex is None else retinex.shading + (broad - retinex.shading)[cloth].mean())[half]
    for done, sigma in enumerate(WIDTHS):
        residual, weight = _fit_palette(log_intensity[half] - shading, hue[half], flat[half], common, capture)
        shading = shading + blur(weight * residual, sigma * size / 2) / (blur(weight, sigma * size / 2) + DAMPING)
        if done == 0 and retinex is None:  # the first guess still holds any logo
            shading = weighted_blur(shading, weight + OFF_CLOTH, sigma * size / 4)

    shading = resize(shading, log_intensity.shape)
    residual, weight = _fit_palette(log_intensity - shading, hue, flat, common, capture)
    shading += residual
    misfit = float(np.sqrt((weight * residual**2).sum() / (weight.sum() + TINY)))
    colour = np.einsum("hw,hwc->c", weight[half], colours[half], dtype=np.float64) / (weight[half].sum() + TINY)
    return Separation(
        inpaint_along_folds(shading, smoothstep(weight, *TRUSTED), cloth, width),
        log_intensity - shading + contrast * flat,
        log_intensity,
        contrast / (misfit + TINY),
        colour,
    )


def _first_guess(log_intensity: Array, cloth: Mask, width: float, scattered: bool) -> Array:
    """Return broad log shading. Lines are averaged as light, which a blurred edge does not bias."""
    if scattered:
        return weighted_blur(log_intensity, cloth + OFF_CLOTH, SCATTER_WIDTH * float(cloth.sum()) ** 0.5)
    return np.log(weighted_blur(np.exp(log_intensity), cloth + OFF_CLOTH, width))


def _flatness(intensity_change: Array, hue_change: Array, cloth: Mask, contrast: float) -> Mask:
    """Return from 0 to 1 how surely each pixel holds one dye alone, given the changes over its neighbours."""
    roughness = np.ones_like(intensity_change)
    for change, edge in ((intensity_change, max(EDGE, EDGE_SHARE * contrast)), (hue_change, HUE_EDGE)):
        roughness = roughness + (change / max(edge, float(np.quantile(change[cloth][::SAMPLING], SMOOTHEST)))) ** 2
    return cloth / roughness**2


def _hue_bins(colours: Image, cloth: Mask) -> tuple[Array, Array]:
    """Return each pixel's cell in a grid of the cloth's chromaticities, and how many cells its neighbours span."""
    root = cv2.sqrt(colours + np.float32(BLACK))
    chroma = root[..., ::2] / cv2.transform(root, np.ones((1, 3)))[..., None]
    samples = chroma[cloth][::SAMPLING]
    centred = samples - samples.mean(0)
    axes = np.linalg.eigh(np.einsum("ni,nj->ij", centred, centred, dtype=np.float64))[1]
    low, high = np.quantile(np.einsum("ni,ij->nj", samples, axes), HUE_SPAN, axis=0)
    step = np.maximum((high - low) / (HUE_BINS - 2), MIN_HUE_STEP)
    to_cells = np.column_stack([axes.T / step[:, None], (HUE_BINS + 1) / 2 - (low + high) / 2 / step])
    place = cv2.transform(chroma, to_cells)
    cell = place.clip(0, HUE_BINS - 1).astype(np.intp)
    return cell[..., 0] * HUE_BINS + cell[..., 1], cv2.magnitude(*cv2.split(local_range(place, 1)))


def _fit_palette(albedo: Array, hue: Array, flat: Mask, common: Array, capture: float) -> tuple[Array, Array]:
    """Return how far each pixel's log albedo is from its dye's, and its weight. `common` weighs the hues."""
    bin_width = 2 * ALBEDO_RANGE / ALBEDO_BINS
    index = hue * ALBEDO_BINS + ((albedo + ALBEDO_RANGE) / bin_width).clip(0, ALBEDO_BINS - 1).astype(np.intp)
    counts = np.bincount(index.ravel(), flat.ravel(), HUE_BINS**2 * ALBEDO_BINS).reshape(-1, ALBEDO_BINS)
    counts = cv2.GaussianBlur(counts / (counts.sum() + TINY), (0, 1), ALBEDO_BLUR)
    highest = counts.max(1, keepdims=True) + TINY
    nearby = cv2.dilate(counts, np.ones((1, PEAK_SPACING), np.uint8)) + TINY
    dyes = counts * (counts / nearby) ** SHARPENING * smoothstep(nearby / highest, *OWN_DYE)
    dyes += STRAY_HUE * dyes.sum(1, keepdims=True) * dyes.sum(0) / (dyes.sum() + TINY)

    levels = (np.arange(ALBEDO_BINS) + 0.5) * bin_width - ALBEDO_RANGE
    pull = 1 / (1 + ((levels - levels[:, None]) / capture) ** 2) ** 2
    mass, first, second = (np.einsum("hl,lk->hk", dyes * levels**power, pull) for power in range(3))
    mean = first / (mass + TINY**2)
    variance = second / (mass + TINY**2) - mean**2
    trust = common[:, None] * np.sqrt(highest) * np.exp(LIGHT_BIAS * mean) / (variance + MIN_VARIANCE)
    weight = flat * trust.astype(np.float32).take(index)
    weight *= np.float32(np.count_nonzero(flat) / (weight.sum() + TINY))
    return albedo - mean.astype(np.float32).take(index), weight
