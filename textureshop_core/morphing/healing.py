"""Closing the joints, holes and lines of a relief's skin, so that a frame has one network of joints. Not in the paper.

Each mark narrows and is filled with the colour of the faces round it. Meanwhile the faces' colours even out within each
cell of the layout. What is left of the skin is one colour for each cell, and its grain.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image
from ..imaging.resample import pixel_grid, smoothstep
from .cells import cell_means
from .features import periodic_blur
from .transitions import Pair, interpolate, spread

# Lengths are in working pixels.
FACE_SIDE = 11  # of the median that finds the faces' colours: marks up to half as wide are filled
GRAIN_SIGMA = 0.8  # finer marks are grain, and stay
GRAIN_QUANTILE = 0.3  # of the marks' strengths: the share of any texture that is taken to be bare face
MAX_GRAIN = 0.035  # in sRGB values: anything stronger is a mark, however much of the texture it covers
MARK_RANGE = (1.2, 1.9)  # in multiples of the grain's strength: between these, grain becomes a mark
BOLD_DEPTHS = (0.45, 0.9)  # between these mean depths of its marks, a skin comes to need healing
HEALING_WEIGHTS = (0.08, 0.84)  # of the layout: between these, the skin heals at a cell's rim
MIDDLE_LEAD = 0.25  # the weight counts this much more at a cell's middle
CLOSING_RATE, CLOSING_LAG = 1.8, 0.7  # against the healing: a mark's edges close at this rate, and its middle later
HALF_LAG_DEPTH = 3.0  # the depth at which a mark has half of that lag
NOISE_CONTRAST = 0.002  # in sRGB values


class Healing:
    """How a skin heals on the cells of a layout.

    Args:
        skin: Periodic opaque sRGB (h, w, 4).
        labels: (h, w), the layout's cells.
        heights: (h, w), from 0 at each cell's rim to 1 at its middle.
        slides: (h, w, 2), the offset x, y at which each cell reads the skin.

    Attributes:
        boldness: From 0 for a skin that is all grain, and is left as it is, to 1 for one with joints or lines.
    """

    def __init__(self, skin: Image, labels: Array, heights: Array, slides: Array) -> None:
        faces, depths = _find_faces(skin[..., :3])
        self.boldness = float(smoothstep(depths.mean(), *BOLD_DEPTHS))
        places = pixel_grid(labels.shape) + slides
        slid = cv2.remap(faces, places, None, cv2.INTER_NEAREST, borderMode=cv2.BORDER_WRAP)
        colours = np.stack([cell_means(labels, each) for each in cv2.split(slid)], 1).take(labels, 0)
        # The colours are kept relative to their mean, which changes with the weights.
        mean = np.array(cv2.mean(skin)[:3], np.float32)
        self._faces = np.dstack([faces - mean, depths])
        self._cells = np.dstack([periodic_blur(colours, GRAIN_SIGMA) - mean, 1 + MIDDLE_LEAD * heights])

    def healed(self, pair: Pair, marks: Image, offsets: Array) -> Image:
        """Heal the skin in one box. `marks` is its difference from the mean colour, read at `offsets`.

        The result is such a difference too, and its alpha means nothing.
        """
        (low, high), strength = HEALING_WEIGHTS, np.float32(self.boldness) * pair.purity
        if not (strength * (pair.share * (1 + MIDDLE_LEAD) > low)).any():
            return marks
        faces, cells = pair.skim(self._faces, offsets), pair.skim(self._cells, None)
        progress, depths = ((pair.share * cells[..., 3] - low) / (high - low)).clip(0, 1), faces[..., 3].clip(0)
        closing = (CLOSING_RATE * progress - CLOSING_LAG * depths / (depths + HALF_LAG_DEPTH)).clip(0, 1)
        closed = interpolate(marks, faces, strength * np.minimum(depths, 1) * closing)
        return closed + spread(strength * progress) * (cells - faces)


def _find_faces(colours: Array) -> tuple[Array, Array]:
    """Return periodic sRGB (h, w, 3) without its marks, and their depth (h, w): 0 on a face, and 1 at a mark's edge.

    A step between two faces is a mark too, since a large frame has it sharper than this map does.
    """
    reach = FACE_SIDE // 2
    levels = np.pad(cv2.convertScaleAbs(colours.clip(0), alpha=255), ((reach, reach), (reach, reach), (0, 0)), "wrap")
    medians = cv2.medianBlur(levels, FACE_SIDE)[reach:-reach, reach:-reach] / np.float32(255)
    faces = periodic_blur(medians, GRAIN_SIGMA)
    marks = np.abs(periodic_blur(colours, GRAIN_SIGMA) - faces) + np.abs(medians - faces)
    strengths = periodic_blur(cv2.transform(marks, np.full((1, 3), 1 / 3)), GRAIN_SIGMA)
    ranked, (low, high) = np.sort(strengths[::2, ::2], None), MARK_RANGE
    grain = min(float(ranked[int(GRAIN_QUANTILE * len(ranked))]), MAX_GRAIN) + NOISE_CONTRAST
    return faces, ((strengths / grain - low) / (high - low)).clip(0)
