"""Detection of a garment's trim: the buttons, clasps, zips, cords, labels and beads that stay in front of a new fabric.

A print is not trim, and is covered. This is not in Fang and Hart's "Textureshop".
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.components import Components
from ..imaging.matte import SparseMatte
from ..imaging.resample import (
    blur,
    dilate_mask,
    inpaint_pull_push,
    resize,
    scaled_shape,
    weighted_resize,
)
from .buttons import CLEAR, Discs, find_buttons
from .cords import find_cords
from .hardware import find_hardware
from .neck_trim import find_neck_trim
from .shading import Shading
from .trim_matting import colour_distance, extract_matte
from .undyed_trim import find_undyed_trim

MEDIAN_SIZE, MEDIAN_WINDOW = 110, 15  # in pixels: the garment's size where the cloth's median is taken, and its window
RIM = 2.0  # in pixels: what lies this near the selection's edge may be backdrop
MIN_MARK_CONTRAST = 0.16  # the distance in sRGB from the cloth's colour at which something lies on it
OTHER_HUE = 0.09  # and the distance from every shade of that colour
DIM = 0.1  # the sRGB grey below which a hue means little
DEEPENING = (0.7, 3.0)  # a fold's saturation over the cloth's
OTHER_CHROMA = 0.12  # a difference in saturation or hue that no fold makes
DEEPEST_SHADOW = 0.25  # of the cloth's sRGB grey; a darker line may be a black cord
# In a button's radii: within the first it is opaque, and past the second it is gone. On even cloth its colour shows
# where it ends. On a pattern, or in the cloth's own colour, only its circle does.
MATTED_RADII, DRAWN_RADIUS = (0.75, 1.5), 0.92
KEPT_ALREADY = 0.3  # the share of a thing at the neck from which it is a button or a pendant, with a better outline
DRAWN_EDGE = 0.6  # in pixels: the blur that smooths the outline of a label, a bead or a pull
MAX_MARKED_SHARE = 0.2  # of the garment's area; with more it is patterned, and no cord can be told from the pattern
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
    colours = to_srgb(shading.colours.clip(0, 1))
    cloth_colour = _estimate_cloth_colour(colours, solid)
    cv2.copyTo(cloth_colour, (~solid).view(np.uint8), colours)
    difference = colour_distance(colours, cloth_colour)
    marks = _find_marks(colours, cloth_colour, difference, shading) & dilate_mask(solid, -RIM)
    buttons = find_buttons(colours, marks, solid)
    cords = np.zeros_like(marks)
    if 0 < marks.sum() <= MAX_MARKED_SHARE * solid.sum():
        lighter = cv2.transform(colours - cloth_colour, np.ones((1, 3))) > 0
        shadows = _find_shadow_marks(colours, cloth_colour, marks)
        cords = find_cords(marks, np.where(lighter, difference, -difference), shadows, solid)
    core, reach = _draw_buttons(buttons, solid.shape)
    if shading.pattern is None:
        hardware = find_hardware(colours, cloth_colour, _find_non_cloth(colours, cloth_colour, difference), solid)
        if hardware.any():
            core, reach = np.maximum(core, hardware), reach | dilate_mask(hardware, RIM)
        undyed = find_undyed_trim(colours, cloth_colour, solid)
        if undyed.any():
            core, reach = np.maximum(core, blur(undyed, DRAWN_EDGE)), reach | undyed
    if cords.any():
        core = np.maximum(core, dilate_mask(cords, -CORD_EDGE))
        # Marks are not looked for in the rim, so a cord is continued through it.
        reach = reach | dilate_mask(cords, CORD_EDGE) | (dilate_mask(cords, 2 * RIM) & ~dilate_mask(solid, -RIM))
    at_neck = find_neck_trim(colours, solid)
    if at_neck.any():
        parts = Components(at_neck, solid)
        at_neck &= (parts.mean(at_neck, reach) < KEPT_ALREADY)[parts.labels]
        core, reach = np.maximum(core, blur(at_neck, DRAWN_EDGE) ** 2), reach | at_neck
    return extract_matte(photo, colours, core, cords, reach & solid, solid)


def _estimate_cloth_colour(colours: Image, solid: Mask) -> Image:
    """Return the local median (H, W, 3) of an sRGB picture, which nothing small or thin moves."""
    shape = scaled_shape(solid.shape, min(1.0, MEDIAN_SIZE / float(solid.sum()) ** 0.5))
    small, weight = weighted_resize(colours, solid, shape)
    median = cv2.medianBlur(
        np.rint(255 * inpaint_pull_push(small, weight >= weight.max() / 2)).astype(np.uint8), MEDIAN_WINDOW
    )
    return resize(median / np.float32(255), solid.shape)


def _find_marks(colours: Image, cloth_colour: Image, difference: Array, shading: Shading) -> Mask:
    """Return a bool mask of what stands out from the cloth and is not its shading."""
    stands_out = shading.solid & (difference > MIN_MARK_CONTRAST)
    bare = stands_out & (shading.plain >= 0.5)
    observed, cloth = colours[bare], cloth_colour[bare]
    shade = (observed * cloth).sum(1, keepdims=True) / ((cloth * cloth).sum(1, keepdims=True) + 1e-6)
    # A fold deepens the cloth's hue, so only what is no darker is judged by its hue.
    other_hue = (np.linalg.norm(observed - shade * cloth, axis=1) > OTHER_HUE) & (shade[:, 0] > 1)
    stands_out[bare] = other_hue
    return stands_out


def _find_shadow_marks(colours: Image, cloth_colour: Image, marks: Mask) -> Mask:
    """Return those `marks` that a seam or crease could make: darker than the cloth, and of its hue or a deeper one."""
    observed, cloth = colours[marks], cloth_colour[marks]
    observed_grey, cloth_grey = observed.mean(1, keepdims=True), cloth.mean(1, keepdims=True)
    chroma, cloth_chroma = (observed - observed_grey) / (observed_grey + DIM), (cloth - cloth_grey) / (cloth_grey + DIM)
    depth = (chroma * cloth_chroma).sum(1, keepdims=True) / ((cloth_chroma**2).sum(1, keepdims=True) + 1e-6)
    same_hue = np.linalg.norm(chroma - depth.clip(*DEEPENING) * cloth_chroma, axis=1) < OTHER_CHROMA
    shadows = np.zeros_like(marks)
    shadows[marks] = same_hue & ((observed_grey < cloth_grey) & (observed_grey > DEEPEST_SHADOW * cloth_grey))[:, 0]
    return shadows


def _find_non_cloth(colours: Image, cloth_colour: Image, difference: Array) -> Mask:
    """Return a bool mask of what stands out from the cloth, and has another hue or is far lighter or darker."""
    non_cloth = difference > MIN_MARK_CONTRAST
    observed, cloth = colours[non_cloth], cloth_colour[non_cloth]
    observed_grey, cloth_grey = observed.mean(1, keepdims=True), cloth.mean(1, keepdims=True)
    chroma, cloth_chroma = (observed - observed_grey) / (observed_grey + DIM), (cloth - cloth_grey) / (cloth_grey + DIM)
    apart = np.linalg.norm(chroma - cloth_chroma, axis=1) > OTHER_CHROMA + np.linalg.norm(cloth_chroma, axis=1) / 3
    non_cloth[non_cloth] = apart | (np.abs(observed_grey - cloth_grey) > 2 * MIN_MARK_CONTRAST)[:, 0]
    return non_cloth


def _draw_buttons(buttons: Discs, shape: tuple[int, ...]) -> tuple[Mask, Mask]:
    """Return the least opacity that the buttons have, and the bool mask outside which they have none."""
    core, reach = np.zeros(shape, np.float32), np.zeros(shape, bool)
    for (x, y), radius, clarity in zip(buttons.xy, buttons.radius, buttons.clarity, strict=True):
        steadied = (radius + np.median(buttons.radius)) / 2  # a faint button's own is a rough guess
        opaque, outer = np.multiply(radius, MATTED_RADII) if clarity > CLEAR else (DRAWN_RADIUS * steadied,) * 2
        part = Box(round(x), round(y), 1, 1).grown(int(outer) + 2).within(Box.of(core)).slices
        rows, columns = np.ogrid[part]
        distance = np.hypot(columns - x, rows - y)
        core[part] = np.maximum(core[part], (opaque + 0.5 - distance).clip(0, 1))
        reach[part] |= distance <= outer
    return core, reach
