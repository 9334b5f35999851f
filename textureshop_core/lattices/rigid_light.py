"""The light on a surface that has no folds, such as a wall or a tower. This is not in the paper.

Such light changes slowly, except at the edge of a cast shadow. Any other blotch is a stain, a darker brick or gloss,
which belongs to the old surface.
"""

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.components import Components
from ..imaging.resample import central_differences, dilate_mask, inpaint_pull_push, smoothstep, weighted_blur
from .coverage import tile_labels
from .geometric_field import GeometricField
from .lattice import join_pieces
from .lighting_field import FULLY_LIT_QUANTILE

GLOSS_KNEE = 0.22  # in log light, above full light: what highlights approach. More burns a light fabric out
BROAD_SIGMA, BROAD_TILES = 0.11, 0.8  # slow light is smoothed over the larger: surface sizes, or tiles
FADE = 0.8  # of that: a second, even smoothing, without which a band shows where the tiles end
SHADOW = 0.13, 0.24  # the root mean square of what is left, from a blotch to a shadow's edge
MIN_WEIGHT = 0.02  # of a pixel that is in no tile, or does not match the pattern
UNMATCHED, HALO = (
    0.3,
    0.7,
)  # the confidence below which a label may lie there, and how far in tiles it darkens the light
MIN_KNOWN = 0.3  # of the surface: with less left, the light is not filled in from it
MIN_SHADOW = 0.06  # the share of the tiles that lie along a shadow's edge: a smaller dark patch is a stain

FORM, FORM_SIGMA = 0.6, 0.02  # log shading over the log cosine of the slant, and its blur in surface sizes
MIN_COSINE = 0.2
SHOWS_FORM = 0.25, 0.45  # the standard deviation of the log light, from too even to needing no help


def remove_blotches(light: Array, geometry: GeometricField) -> Array:
    """Return log light (H, W) on the working image, with only its slow changes and its deep shadows."""
    inside = geometry.working_image.inside
    tiled = tile_labels(join_pieces(geometry.pieces), inside.shape) > 0  # beyond them the light is a guess, and lumpy
    weight = inside * (tiled * geometry.confidence**2 + np.float32(MIN_WEIGHT)) + np.float32(1e-6)
    known = inside & ~dilate_mask(inside & (geometry.confidence < UNMATCHED), HALO * geometry.tile_size.median)
    light = inpaint_pull_push(light, known) if known.sum() > MIN_KNOWN * inside.sum() else light
    lit = max(0.0, float(np.quantile(light[inside], FULLY_LIT_QUANTILE)))  # above 0 if the user has marked a dim part
    light = np.minimum(light, lit + GLOSS_KNEE * np.tanh((light - lit).clip(0) / GLOSS_KNEE))
    sigma = max(BROAD_SIGMA * float(inside.sum()) ** 0.5, BROAD_TILES * geometry.tile_size.median)
    broad = _slow_part(_slow_part(light, weight, sigma), inside + np.float32(1e-6), FADE * sigma)
    detail = light - broad
    strength = np.sqrt(weighted_blur(detail * detail, weight, sigma / 2))
    shadows = Components(strength > SHADOW[0], inside)
    is_large = shadows.total(shadows.region & tiled) > MIN_SHADOW * tiled.sum()
    return broad + is_large[shadows.labels] * smoothstep(strength, *SHADOW) * detail


def _slow_part(light: Array, weight: Mask, sigma: float) -> Array:
    broad = weighted_blur(light, weight, sigma)
    return broad + weighted_blur(light - broad, weight, sigma)  # a blur alone flattens a slope toward the outline


def shade_by_slant(light: Array, flat: Array, inside: Mask) -> Array:
    """Darken a curved surface's log light (H, W) where it turns away, if that light is too even to show its form.

    `flat` (H, W, 2) is each pixel's position on the fabric. The ratio of its singular values is the slant's cosine.
    """
    (a, c), (b, d) = (np.moveaxis(part, 2, 0) for part in central_differences(flat))
    conformal, anticonformal = np.hypot(a + d, c - b), np.hypot(a - d, c + b)
    cosine = (np.abs(conformal - anticonformal) / (conformal + anticonformal + 1e-12)).clip(MIN_COSINE)
    form = weighted_blur(np.log(cosine), inside + np.float32(1e-6), FORM_SIGMA * float(inside.sum()) ** 0.5)
    form -= np.quantile(form[inside], FULLY_LIT_QUANTILE)
    return light + FORM * smoothstep(light[inside].std(), *SHOWS_FORM[::-1]) * form
