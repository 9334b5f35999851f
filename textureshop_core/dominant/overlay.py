"""The preview's overlay on a cleaned image: what was removed, and what the user's strokes keep."""

import numpy as np

from ..imaging.arrays import Image, Mask
from ..imaging.colour import to_linear, to_srgb
from ..imaging.resample import distance_inside

# In sRGB. A bright line beside a dark one shows on cloth of any colour.
REMOVED, KEPT = (1.0, 0.15, 0.2), (0.1, 0.9, 0.3)
BRIGHT, DARK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)
REMOVED_TINT, KEPT_TINT, KEPT_OUTLINE = 0.16, 0.25, 0.6  # opacities: light enough to judge the cloth through
KEPT_OUTLINE_WIDTH = 1.5  # in pixels
OUTLINE_WIDTH = 4  # pixels that the outline takes outside a removed part


def draw_overlay(colours: Image, removed: Mask, kept: Mask) -> Image:
    """Return linear RGB with the `removed` parts tinted red and outlined, and the `kept` tinted green.

    The masks are bool (H, W). The outline lies outside a part, so that all of its inpainting can be seen.
    """
    shown = colours[..., :3].copy()

    def tint(where: Mask, colour: tuple[float, float, float], opacity: float = 1.0) -> None:
        under = to_srgb(shown[where].clip(0, 1))
        shown[where] = to_linear(under + np.float32(opacity) * (np.array(colour, np.float32) - under))

    if kept.any():
        tint(kept, KEPT, KEPT_TINT)
        tint(kept & (distance_inside(kept) < KEPT_OUTLINE_WIDTH), KEPT, KEPT_OUTLINE)
    if removed.any():
        tint(removed, REMOVED, REMOVED_TINT)
        distances = np.rint(distance_inside(~removed))
        for distance, colour in enumerate((BRIGHT, REMOVED, REMOVED, DARK), 1):
            tint(distances == distance, colour)
    return shown
