"""What a garment's colours say about its trim: where they differ from the cloth's, and if shading could do that."""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import dilate_mask, inpaint_pull_push, resize, scaled_shape, weighted_resize

MEDIAN_SIZE, MEDIAN_WINDOW = 110, 15  # in pixels: the garment's size where the cloth's median is taken, and its window
RIM = 2.0  # in pixels: what lies this near the selection's edge may be backdrop
MIN_CONTRAST = 0.16  # the distance in sRGB from the cloth's colour at which something lies on it
OTHER_HUE = 0.09  # and the distance from every shade of that colour
DIM = 0.1  # the sRGB grey below which a hue means little
DEEPENING = (0.5, 3.0)  # a fold's saturation over the cloth's
OTHER_CHROMA, HUE_SHIFT = 0.12, 1 / 3  # a difference in chroma that no fold makes, plus this share of the cloth's
DEEPEST_SHADOW = 0.25  # of the cloth's sRGB grey; a darker line may be a black cord
VIVID = 3 * OTHER_CHROMA  # the chroma of strongly coloured cloth
BLACK = 0.05  # the sRGB grey that is added to the brightness when dye is measured, since black's hue is mostly noise
MIN_SATURATION = 0.2  # of cloth whose dye can be missed
UNDYED, MIXED = 0.3, 0.6  # a pixel's share of the cloth's dye: within metal or white cord, and on its blurred edge
GREY = np.full((1, 3), 1 / 3)


class TrimColours(NamedTuple):
    """A garment beside its cloth. Arrays are (H, W, ...).

    Attributes:
        colours: The photo in sRGB. Outside the garment it is `cloth`.
        cloth: The local median of that, which nothing small or thin moves.
        solid: The bool mask of the garment.
        inner: The same without its rim.
        difference: The distance between `colours` and `cloth`.
    """

    colours: Image
    cloth: Image
    solid: Mask
    inner: Mask
    difference: Array

    @classmethod
    def of(cls, colours: Image, solid: Mask) -> "TrimColours":
        """Compare a float32 sRGB picture with its cloth. The picture is changed outside `solid`."""
        shape = scaled_shape(solid.shape, min(1.0, MEDIAN_SIZE / float(solid.sum()) ** 0.5))
        small, weight = weighted_resize(colours, solid, shape)
        small = np.rint(255 * inpaint_pull_push(small, weight >= weight.max() / 2)).astype(np.uint8)
        cloth = resize(cv2.medianBlur(small, MEDIAN_WINDOW) / np.float32(255), solid.shape)
        cv2.copyTo(cloth, (~solid).view(np.uint8), colours)
        return cls(colours, cloth, solid, dilate_mask(solid, -RIM), colour_distance(colours, cloth))

    def find_marks(self, bare: Mask) -> Mask:
        """Return what stands out from the cloth. Where the shading saw `bare` cloth, that needs a hue of its own."""
        marks = self.inner & (self.difference > MIN_CONTRAST)
        bare = bare & marks
        observed, cloth = self.colours[bare], self.cloth[bare]
        shade = (observed * cloth).sum(1, keepdims=True) / ((cloth * cloth).sum(1, keepdims=True) + 1e-6)
        # A fold deepens the cloth's hue, so only what is no darker is judged by its hue.
        marks[bare] = (np.linalg.norm(observed - shade * cloth, axis=1) > OTHER_HUE) & (shade[:, 0] > 1)
        return marks

    def select_shadows(self, marks: Mask) -> Mask:
        """Return those `marks` that a seam or crease could make: darker than the cloth, and of its hue."""
        (grey, chroma), (cloth_grey, cloth_chroma) = _split(self.colours[marks]), _split(self.cloth[marks])
        depth = (chroma * cloth_chroma).sum(1, keepdims=True) / ((cloth_chroma**2).sum(1, keepdims=True) + 1e-6)
        same_hue = np.linalg.norm(chroma - depth.clip(*DEEPENING) * cloth_chroma, axis=1) < _tolerance(cloth_chroma)
        shadows = np.zeros_like(marks)
        # On strongly coloured cloth the hue alone tells the deepest crease from a black cord.
        vivid = np.linalg.norm(cloth_chroma, axis=1) > VIVID
        shadows[marks] = same_hue & (grey < cloth_grey) & (vivid | (grey > DEEPEST_SHADOW * cloth_grey))
        return shadows

    def find_non_cloth(self) -> Mask:
        """Return what stands out from the cloth, and has another hue or is far lighter or darker."""
        found = self.difference > MIN_CONTRAST
        (grey, chroma), (cloth_grey, cloth_chroma) = _split(self.colours[found]), _split(self.cloth[found])
        apart = np.linalg.norm(chroma - cloth_chroma, axis=1) > _tolerance(cloth_chroma)
        found[found] = apart | (np.abs(grey - cloth_grey) > 2 * MIN_CONTRAST)
        return found


def colour_distance(first: Image, second: Image) -> Array:
    """Return the Euclidean distance (H, W) between two (H, W, 3) pictures."""
    difference = first - second
    return np.sqrt(np.einsum("hwc,hwc->hw", difference, difference))


def measure_dye(colours: Image, cloth: Image, on_grey: float) -> Array:
    """Return each pixel's saturation (H, W) along the cloth's hue, over the cloth's, or `on_grey` if it has none.

    A fold keeps the cloth's dye and a sheen keeps some of it, while metal and white cord have none.
    """
    grey, cloth_grey = (cv2.transform(each, GREY) + np.float32(BLACK) for each in (colours, cloth))
    hue = cv2.transform(cloth, np.eye(3) - GREY)
    along, full = (np.einsum("hwc,hwc->hw", each, hue) for each in (colours, hue))
    return np.where(full > (MIN_SATURATION * cloth_grey) ** 2, along * cloth_grey / (full * grey + 1e-9), on_grey)


def _tolerance(cloth_chroma: Array) -> Array:
    """Return the most (N,) that a fold changes the chroma (N, 3) of cloth. A vivid colour's hue shifts in shadow."""
    return OTHER_CHROMA + HUE_SHIFT * np.linalg.norm(cloth_chroma, axis=1)


def _split(colours: Array) -> tuple[Array, Array]:
    """Return the grey (N,) of some sRGB colours (N, 3), and their chroma (N, 3) over that."""
    grey = colours.mean(1, keepdims=True)
    return grey[:, 0], (colours - grey) / (grey + DIM)
