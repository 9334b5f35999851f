"""How large the pattern is on the garment."""

from ...imaging.arrays import Image
from ...surface.placement import automatic_scale
from ...toolkit.job import Context
from ..shared.garment import Garment
from . import RetextureOptions


def choose_scale(texture: Image, garment: Garment, options: RetextureOptions, context: Context) -> tuple[float, float]:
    """Return the pattern's scale, and the garment's size in the final picture's pixels if that chose it, or else 0."""
    if options.scale is not None:
        return options.scale, 0.0
    if options.placement != "fabric":  # artwork has its size on the garment, however few its pixels
        return 1.0, 0.0
    size = garment.size * context.reduction
    return automatic_scale(texture.shape, size), size
