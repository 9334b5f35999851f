"""A user's mask as coverage at the photo's size, with notes on what seems wrong with it."""

import cv2
import numpy as np

from ..imaging.arrays import Mask
from ..imaging.colour import to_unit
from ..imaging.files import apply_orientation
from ..imaging.mask_channels import mask_channel, sample
from ..imaging.mask_levels import MAX_BLACK, MIN_WHITE, as_bytes, count_levels, restore_levels
from ..imaging.picture import Picture
from ..imaging.resample import blur, central_differences, resize
from .proportions import check_proportions

STAIR_BLUR = 0.7  # in the mask's pixels: more smooths the steps of an enlarged outline, and rounds its corners
FLAT_GREY_SHARE = 0.1  # of the selection: a feathered edge has less than this at any one level
INVERTED_FRAME = 0.7  # a mask that covers more of the picture's edge may be of the background
MIN_INVERTED_HOLE = 0.02  # of the picture: a smaller hole is a flaw that was left out
MIN_INVERTED_SWATCH_HOLE = 0.3  # a swatch's mask often leaves out a label or a stain
TURNED_FIT = 1.5  # how many times better the turned outline must follow the photo's edges
EDGE_BLUR = 1.0  # in pixels of the sample: more forgives a rougher outline, and tells the two apart less well

SEVERAL_CLASSES = (
    "The mask has several {}, and all but the background are selected. If it is a map of classes or a photo, give a "
    "mask that is white on one part and black elsewhere."
)
PARTLY_GREY = (
    "Much of the mask is grey, and the change is only partly applied there. For the full effect, make that part white."
)
INVERTED = (
    "The mask seems inverted: it selects the picture's edges and not its middle. If so, swap its black and white."
)
UNTURNED = (
    "The mask seems to fit the photo only as it is stored, before its EXIF orientation turns it. Make the mask on the "
    "upright photo."
)


def read_mask(picture: Picture, photo: Picture, *, of_swatch: bool = False) -> tuple[Mask, tuple[str, ...]]:
    """Return the coverage (H, W) that a picture stands for, at the photo's size, and one-line notes on it.

    Raises:
        TextureshopError: Its proportions are not the photo's.
    """
    check_proportions("mask", picture, photo, "Use the one that was made for this photo.")
    grey, is_coloured = mask_channel(picture, photo)
    coverage, classes = restore_levels(grey)
    seen = np.ascontiguousarray(sample(coverage))
    doubts = {
        SEVERAL_CLASSES.format("colours"): is_coloured,
        SEVERAL_CLASSES.format("labels"): classes > 1,
        PARTLY_GREY: _is_partly_grey(seen) and not is_coloured,
        INVERTED: _seems_inverted(seen, MIN_INVERTED_SWATCH_HOLE if of_swatch else MIN_INVERTED_HOLE),
        UNTURNED: picture.orientation != photo.orientation != 1 and _fits_better_turned(seen, photo),
    }
    return _resized(coverage, photo.values.shape[:2]), tuple(note for note, holds in doubts.items() if holds)


def _resized(coverage: Mask, shape: tuple[int, ...]) -> Mask:
    """Resize a mask. A hard one stays hard when it is enlarged, and loses its steps."""
    zoom = shape[0] / coverage.shape[0]
    if zoom <= 1 or ((coverage > 0) & (coverage < 1)).any():
        return resize(coverage, shape).clip(0, 1) if coverage.shape != shape else coverage
    smooth = resize((coverage + blur(coverage, STAIR_BLUR)) / 2, shape)  # the mean keeps parts one pixel wide
    smooth -= 0.5
    smooth *= max(zoom, 2) * 2
    smooth += 0.5
    return smooth.clip(0, 1, out=smooth)


def _is_partly_grey(coverage: Mask) -> bool:
    counts = count_levels(as_bytes(coverage))
    return bool(counts[MAX_BLACK:MIN_WHITE].max() > FLAT_GREY_SHARE * counts[MAX_BLACK:].sum())


def _seems_inverted(coverage: Mask, min_hole: float) -> bool:
    height, width = coverage.shape
    frame = np.concatenate([coverage[0], coverage[-1], coverage[:, 0], coverage[:, -1]]).mean()
    middle = coverage[height // 4 : height - height // 4, width // 4 : width - width // 4].mean()
    return bool(frame > INVERTED_FRAME and frame - middle > min_hole and 1 - coverage.mean() > min_hole)


def _fits_better_turned(coverage: Mask, photo: Picture) -> bool:
    """Tell whether the outline follows the photo's edges once it is turned as the photo was. The size may not tell."""
    turned = apply_orientation(coverage, photo.orientation)
    if turned.shape != coverage.shape:
        return False
    colours = blur(resize(to_unit(sample(photo.values)), coverage.shape), EDGE_BLUR)
    edges = np.atleast_3d(np.hypot(*central_differences(colours))).max(2)
    as_given, as_turned = (
        float((edges * cv2.morphologyEx(each, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))).sum())
        for each in (coverage, turned)
    )
    return as_turned > TURNED_FIT * as_given
