"""The light on a surface that has no folds, such as a wall or a tower. This is not in the paper.

Such light changes slowly, except at the edge of a cast shadow. Any other blotch is a stain, a darker brick or gloss,
which belongs to the old surface.
"""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import smoothstep, weighted_blur
from .geometric_field import GeometricField
from .lighting_field import FULLY_LIT_QUANTILE

GLOSS_KNEE = 0.22  # in log light, above full light: what highlights approach. More burns a light fabric out
BROAD_SIGMA, BROAD_TILES = 0.11, 0.8  # slow light is smoothed over the larger: surface sizes, or tiles
SHADOW = 0.13, 0.24  # the root mean square of what is left, from a blotch to a shadow's edge
MIN_WEIGHT = 0.02  # of a pixel that does not match the pattern, beside 1 for one that does


def remove_blotches(light: Array, geometry: GeometricField) -> Array:
    """Return log light (H, W) on the working image, with only its slow changes and its deep shadows."""
    inside = geometry.working_image.inside
    weight = inside * (geometry.confidence**2 + np.float32(MIN_WEIGHT)) + np.float32(1e-6)
    lit = max(0.0, float(np.quantile(light[inside], FULLY_LIT_QUANTILE)))  # above 0 if the user has marked a dim part
    light = np.minimum(light, lit + GLOSS_KNEE * np.tanh((light - lit).clip(0) / GLOSS_KNEE))
    sigma = max(BROAD_SIGMA * float(inside.sum()) ** 0.5, BROAD_TILES * geometry.tile_size.median)
    broad = weighted_blur(light, weight, sigma)
    broad += weighted_blur(light - broad, weight, sigma)  # a blur alone flattens a slope toward the outline
    detail = light - broad
    strength = np.sqrt(weighted_blur(detail * detail, weight, sigma / 2))
    return broad + smoothstep(strength, *SHADOW) * detail
