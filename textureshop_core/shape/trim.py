"""Detection of a garment's trim: the buttons, clasps, zips, cords, piping, labels and beads that a new fabric spares.

A print is not trim, and is covered. This is not in Fang and Hart's "Textureshop".
"""

import cv2
import numpy as np

from ..imaging.arrays import Box, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.matte import SparseMatte
from ..imaging.resample import blur, dilate_mask
from .button_candidates import CLEAR, Discs
from .buttons import find_buttons
from .cords import find_cords
from .fittings import find_fittings
from .grooves import trace_piping
from .neck_trim import find_neck_trim
from .shading import Shading
from .trim_colours import GREY, RIM, TrimColours
from .trim_matting import extract_matte

# In a button's radii: within the first it is opaque, and past the second it is gone. On even cloth its colour shows
# where it ends. On a pattern, or in the cloth's own colour, only its circle does.
MATTED_RADII, DRAWN_RADIUS = (0.75, 1.5), 0.95
KEPT_ALREADY = 0.3  # the share of a thing at the neck from which it is a button or a pendant, with a better outline
DRAWN_EDGE = 0.9  # in pixels: the blur that smooths the outline of a label, a bead or a fitting
DRAWN_INSET = 1.4  # an exponent on that: more draws the outline further in, away from the old cloth
MAX_MARKED_SHARE = 0.2  # of the garment's area; with more it is patterned, and no cord can be told from the pattern
MIN_PIPING_CONTRAST, PIPING_RADIUS = 0.12, 4.0  # in sRGB; and in pixels, from its middle to the end of its halo
CORD_EDGE = 1.5  # in pixels: how far a cord's soft edge reaches, inward and outward


def find_trim(photo: Image, shading: Shading) -> SparseMatte:
    """Find a garment's trim and cut it out.

    Args:
        photo: (H, W, 4) linear RGBA, at full size.
        shading: The garment's shading. The trim is detected on its grid.

    Returns:
        The trim and its contact shadow, as linear RGBA at the photo's size.
    """
    solid = shading.solid
    garment = TrimColours.of(to_srgb(shading.colours.clip(0, 1)), solid)
    marks = garment.find_marks(shading.plain >= 0.5)
    core, reach = _draw_buttons(find_buttons(garment.colours, marks, solid), solid.shape, shading.pattern is not None)
    drawn, cords = np.zeros((2, *solid.shape), bool)
    if shading.pattern is None:
        fittings, drawstring = find_fittings(garment)
        # The matte takes the cloth out of this margin by its dye, which gives a smoother edge than a mask does.
        drawn = fittings | dilate_mask(drawstring, 1)
    if 0 < marks.sum() <= MAX_MARKED_SHARE * solid.sum():
        contrast = np.copysign(garment.difference, cv2.transform(garment.colours - garment.cloth, GREY))
        cords = find_cords(marks, contrast, garment.select_shadows(marks), solid)
        if shading.piping.any():
            piping = trace_piping(shading.piping, contrast, MIN_PIPING_CONTRAST, PIPING_RADIUS)
            cords |= piping & ~garment.select_shadows(piping)
    if cords.any():
        core = np.maximum(core, dilate_mask(cords, -CORD_EDGE))
        # Marks are not looked for in the rim, so a cord is continued through it.
        reach |= dilate_mask(cords, CORD_EDGE) | (dilate_mask(cords, 2 * RIM) & ~garment.inner)
    at_neck = find_neck_trim(garment.colours, solid)
    if at_neck.any():
        parts = Components(at_neck, solid)
        drawn |= at_neck & (parts.mean(at_neck, reach) < KEPT_ALREADY)[parts.labels]
    if drawn.any():
        soft = blur(drawn, DRAWN_EDGE) ** DRAWN_INSET
        core, reach = np.maximum(core, soft), np.maximum(reach, soft)
    return extract_matte(photo, garment.colours, core, cords, reach * solid, solid)


def _draw_buttons(buttons: Discs, shape: tuple[int, ...], patterned: bool) -> tuple[Mask, Mask]:
    """Return the least opacity that the buttons have, and the bool mask outside which they have none."""
    core, reach = np.zeros(shape, np.float32), np.zeros(shape, bool)
    for (x, y), radius, clarity in zip(buttons.xy, buttons.radius, buttons.clarity, strict=True):
        steadied = (radius + np.median(buttons.radius)) / 2  # a faint button's own is a rough guess
        matted = clarity > CLEAR and not patterned
        opaque, outer = np.multiply(radius, MATTED_RADII) if matted else (DRAWN_RADIUS * steadied,) * 2
        part = Box(round(x), round(y), 1, 1).grown(int(outer) + 2).within(Box.of(core)).slices
        rows, columns = np.ogrid[part]
        distance = np.hypot(columns - x, rows - y)
        core[part] = np.maximum(core[part], (opaque + 0.5 - distance).clip(0, 1))
        reach[part] |= distance <= outer
    return core, reach
