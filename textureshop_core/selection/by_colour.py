"""Reading a click without a model: growing a region of like colours, then GrabCut (Rother et al. 2004)."""

from functools import lru_cache

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Mask
from ..imaging.resample import blur, bounded_shape, dilate_mask, distance_inside, resize
from .appearance import SHADE_TOLERANT
from .backdrop import smooth_surround
from .regions import Region, deepest_cell, part_at
from .thumbnail import Cell, Thumbnail

REMEMBERED_CLICKS = 48
PATTERN_SIGMA = 0.012  # of the picture's size: more averages a bolder pattern into one colour, and blurs outlines
SAMPLE_RADIUS = 0.035  # of the picture's size: the cloth is sampled this far around a click
TOLERANCE = 9.0  # in weighted CIELAB units: more follows plain cloth into its shadows, and on into its neighbours
PATTERN_TOLERANCE = 0.5  # added for each unit by which the sampled colours vary
CONTRAST_WEIGHT = 0.7  # of local contrast beside colour, which tells a pattern from plain cloth of its mean colour
NECK = 2.0  # in thumbnail pixels: growth does not pass through a gap twice as wide
CUT_PIXELS = 130 * 130  # GrabCut's time grows with this, and so does the detail of its outline
CUT_ROUNDS = 2
CUT_MARGIN = 0.5  # of the grown region's size: how far GrabCut may add to it
SURE_DEPTH = 0.6  # of the grown region's greatest depth: what lies deeper is certainly cloth
FEWEST_SAMPLES = 10  # pixels on each side, for GrabCut's five colour clusters
DETAIL_TOLERANCE = 6.0  # as TOLERANCE, for the smallest part at a click


class ColourSegmenter:
    """Finds regions of one colour or one pattern. It suits a garment that differs from all that it touches."""

    def __init__(self, thumbnail: Thumbnail) -> None:
        surround, appearance = smooth_surround(thumbnail), _appearance(thumbnail)

        @lru_cache(REMEMBERED_CLICKS)
        def garment_at(cell: Cell) -> Region:
            if surround[cell]:
                return Region.of(part_at(surround, cell), 1).tidied(cell)
            grown = _grow_alike(appearance, ~surround, cell)
            cut = _grab_cut(thumbnail, grown, surround, cell)
            agreement = int((cut & grown).sum()) / max(1, int((cut | grown).sum()))
            return Region.of(cut, agreement).tidied(cell)

        self._thumbnail, self._surround, self._garment_at = thumbnail, surround, garment_at

    def garment_at(self, cell: Cell) -> Region:
        return self._garment_at(cell)

    def figure_at(self, cell: Cell) -> Mask:
        return part_at(~self._surround, cell)

    def parts_at(self, cell: Cell, avoid: Cell | None = None) -> list[Region]:
        colours = blur(self._thumbnail.lab, 1) * SHADE_TOLERANT
        detail = part_at(np.linalg.norm(colours - colours[cell], axis=2) < DETAIL_TOLERANCE, cell)
        return [self.garment_at(cell), Region.of(dilate_mask(detail, NECK), 1).tidied(cell)]


def _appearance(thumbnail: Thumbnail) -> Array:
    """Return (h, w, 4): the local mean of the weighted CIELAB colours, and their local contrast."""
    colours, sigma = thumbnail.lab * SHADE_TOLERANT, PATTERN_SIGMA * thumbnail.opaque.size**0.5
    mean = blur(colours, sigma)
    # The opening removes the ridge of contrast along an outline, and keeps the plateau over a pattern.
    window = np.ones((2 * round(2 * sigma) + 1,) * 2, np.uint8)
    contrast = cv2.morphologyEx(blur(np.linalg.norm(colours - mean, axis=2), sigma / 2), cv2.MORPH_OPEN, window)
    return np.dstack([mean, CONTRAST_WEIGHT * contrast])


def _grow_alike(appearance: Array, allowed: Mask, cell: Cell) -> Mask:
    """Return the connected pixels, among those `allowed`, that look like the cloth around `cell`."""
    clicked = np.zeros_like(allowed)
    clicked[cell] = True
    around = dilate_mask(clicked, SAMPLE_RADIUS * allowed.size**0.5) & allowed
    variation = float(np.median(appearance[around][:, 3])) / CONTRAST_WEIGHT
    distance = np.linalg.norm(appearance - np.median(appearance[around], 0), axis=2)
    alike = allowed & (distance < TOLERANCE + PATTERN_TOLERANCE * variation)
    return (dilate_mask(part_at(dilate_mask(alike, -NECK) | (around & alike) | clicked, cell), NECK) & alike) | clicked


def _grab_cut(thumbnail: Thumbnail, grown: Mask, surround: Mask, cell: Cell) -> Mask:
    """Move the outline of the bool mask `grown` to where the colours change, and take in their other shades."""
    margin = CUT_MARGIN * float(grown.sum()) ** 0.5
    depth = distance_inside(grown)
    labels = np.where(surround | ~dilate_mask(grown, margin), cv2.GC_BGD, cv2.GC_PR_BGD).astype(np.uint8)
    labels[grown] = np.where(depth[grown] > SURE_DEPTH * depth.max(), cv2.GC_FGD, cv2.GC_PR_FGD)
    window = Box.around(grown).grown(round(margin) + 1).within(Box.of(grown)).slices
    shape = bounded_shape(labels[window].shape, CUT_PIXELS)
    small = cv2.resize(labels[window], shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    cloth = (cv2.GC_FGD, cv2.GC_PR_FGD)
    if not FEWEST_SAMPLES <= np.isin(small, cloth).sum() <= small.size - FEWEST_SAMPLES:
        return grown
    picture = np.rint(255 * resize(thumbnail.colours[window], shape)).astype(np.uint8)
    cv2.setRNGSeed(0)  # of this thread, for GrabCut's k-means
    cv2.grabCut(picture, small, (0, 0, 0, 0), np.zeros((1, 65)), np.zeros((1, 65)), CUT_ROUNDS, cv2.GC_INIT_WITH_MASK)
    cut = np.zeros_like(grown)
    cut[window] = resize(np.isin(small, cloth), labels[window].shape) > 0.5
    return part_at(cut | (labels == cv2.GC_FGD), (cell if cut[cell] else deepest_cell(grown)))
