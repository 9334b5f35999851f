"""The region round a selection in which the rest of its garment is looked for."""

from ..imaging.arrays import Box, Mask

MARGIN_PIXELS, MARGIN_DIVISOR = 8, 16  # as a GIMP plug-in sends it: these pixels, plus the longer side over this


def search_box(rough: Mask) -> Box:
    """Return the selection's bounding box with a margin, which holds its `working_box`."""
    bounds = Box.around(rough)
    return bounds.grown(MARGIN_PIXELS + max(bounds.width, bounds.height) // MARGIN_DIVISOR).within(Box.of(rough))
