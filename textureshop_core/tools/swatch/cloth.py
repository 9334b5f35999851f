"""The cloth in a photo, at a bounded size, and what kind of pattern it has."""

from dataclasses import dataclass

import numpy as np

from ...errors import TextureshopError
from ...imaging.arrays import Box, Image, Mask
from ...imaging.resample import bounded_shape, resize
from ...shape.pattern import Pattern
from ...synthesis.folds import find_swatch_pattern
from ...synthesis.ground import Ground, find_ground
from ...synthesis.lattice import find_swatch_lattice
from ...synthesis.surroundings import find_cloth
from ...toolkit.stages import stage

WORKING_PIXELS = 1_500_000  # more keeps a finer weave, and takes longer
MIN_SIDE = 16  # the root of the selected area, in pixels, below which no fabric can be seen
SMALL_SIDE = 100  # and below which the tile is soft
PLAIN_SHARE = 0.85  # of the cloth in one colour
NOTED_SHARE = 0.25  # of the selection: the user is told if more is left out

TOO_SMALL = f"The cloth is too small to make a swatch of. Select at least {MIN_SIDE} x {MIN_SIDE} pixels of it."
SMALL = "The cloth is only about {} pixels across, so the tile has little detail. A closer photo would give more."
LEFT_OUT = "{:.0%} of the picture was taken for background and left out. If that is wrong, select the cloth yourself."


@dataclass(frozen=True)
class Cloth:
    """The selected cloth.

    Attributes:
        colours: Linear RGB (H, W, 3).
        known: bool (H, W), the pixels of cloth.
        pattern: Its stripes, check or all-over print, as told from folds.
        ground: Its commonest colour.
        notes: What the user should know of it.
    """

    colours: Image
    known: Mask
    pattern: Pattern | None
    ground: Ground | None
    notes: tuple[str, ...]

    @property
    def side(self) -> float:
        """The root of its area, in pixels."""
        return float(self.known.sum()) ** 0.5

    @property
    def seems_regular(self) -> bool:
        """Whether a quick look shows lines or a lattice."""
        return bool((self.pattern and self.pattern.lines) or find_swatch_lattice(self.colours, self.known))

    @property
    def one_colour(self) -> bool:
        """Whether nearly all of it has one colour, in any light. It may still have a texture or faint stripes."""
        ground = self.ground
        if ground is None or ground.is_print:
            return False
        return ground.share > PLAIN_SHARE or (self.pattern is None and not ground.has_dyed_marks)


@stage
def crop_cloth(photo: Image, mask: Mask | None) -> Cloth:
    """Return the cloth within the selection of a linear RGBA photo."""
    coverage = photo[..., 3] if mask is None else photo[..., 3] * mask
    if not coverage.max() > 0:
        raise TextureshopError("The photo is transparent wherever it is selected. Select a part that can be seen.")
    selected = coverage > coverage.max() / 2
    bounds = Box.around(selected)
    shape = bounded_shape((bounds.height, bounds.width), WORKING_PIXELS)
    selected = resize(selected[bounds.slices], shape) > 0.99
    if selected.sum() < MIN_SIDE**2:
        raise TextureshopError(TOO_SMALL)
    colours = resize(photo[bounds.slices], shape)[..., :3].clip(0)
    known = find_cloth(colours, selected)

    left_out, side = 1 - known.sum() / selected.sum(), round(float(known.sum()) ** 0.5)
    notes = (LEFT_OUT.format(left_out),) * bool(left_out > NOTED_SHARE) + (SMALL.format(side),) * (side < SMALL_SIDE)
    part = Box.around(known).slices
    known = known[part]
    colours = np.where(known[..., None], colours[part], np.float32(0))
    return Cloth(colours, known, find_swatch_pattern(colours, known), find_ground(colours, known), notes)
