"""The shadows between a garment's panels, drawn where an old pattern has hidden the real ones."""

import numpy as np

from ..imaging.arrays import Array
from ..imaging.resample import blur, resize, weighted_blur
from .kinds import Kind
from .layout import Layout

# Widths are shares of the garment's size, and depths are in log brightness.
GROOVE = 0.002, 0.3  # along every seam
CONTACT = 0.012, 0.5  # on the lower of two panels
DROP = 0.006  # light comes from above, so a contact shadow lies this much lower
SEWN_ON_LAYER = 0.45
LAYERS = {  # how far each kind stands out from the body
    Kind.LEFT_COLLAR: 1.6, Kind.RIGHT_COLLAR: 1.6, Kind.LEFT_SLEEVE: 0.7, Kind.RIGHT_SLEEVE: 0.7, Kind.CUFF: 0.4,
    Kind.NECKBAND: 0.4, Kind.INSIDE: -0.8, Kind.SKIRT: -0.5, Kind.WAISTBAND: -0.3,
}


def panel_shadows(layout: Layout, shape: tuple[int, ...]) -> Array:
    """Return log shading, 0 or less, on a grid of `shape` that spans the layout."""
    inside = resize(layout.kinds > 0, shape) + np.float32(1e-6)
    size = float(inside.sum()) ** 0.5
    layers = np.array([LAYERS.get(kind, 0.0) for kind in Kind])[layout.kinds] + SEWN_ON_LAYER * layout.sewn_on
    height = weighted_blur(resize(layers * (layout.kinds > 0), shape) / inside, inside, GROOVE[0] * size)
    dropped = (np.arange(shape[0]) - round(DROP * size)).clip(0)
    above = weighted_blur(height, inside, CONTACT[0] * size)[dropped]
    seams = np.abs(height - weighted_blur(height, inside, 2 * GROOVE[0] * size))
    groove = GROOVE[1] * np.tanh(10 * blur(seams, GROOVE[0] * size))
    return -(groove + 2 * CONTACT[1] * (above - height).clip(0)).astype(np.float32)
