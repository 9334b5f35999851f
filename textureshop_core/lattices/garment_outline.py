"""The outline of the garment that a pattern is on, for a photo in which nothing is selected.

Colour alone cannot part a navy check from jeans, nor its white from a white backdrop. SAM can, once the lattice has
shown it where to look.
"""

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import bounded_shape, dilate_mask, distance_inside, pixel_grid, resize
from ..matting.prompting import garment_logits
from ..models.catalogue import SAM2_TINY
from ..models.sam2 import MASK_SIDE, Encoding
from ..models.store import is_present, switched_off
from .coverage import tile_labels
from .lattice import Lattice

GRID_PIXELS = 500 * 500  # on which outlines are compared
AGREEMENT = 0.9  # of the tiles that must lie on the garment, and of the garment that must have the pattern's colours
MAX_DETAIL = 0.03  # of the garment: a collar or a cuff, which a click may leave out, is no larger
SURE = 2.5  # in SAM's logits
SLIVER = 2  # in the grid's pixels: half the width of a strip in which two outlines merely differ
SIDE_TOLERANCE = 0.01  # how far a straight side may stray, as a share of the outline's length
MAX_WALL_SIDES = 6


def looks_like_clothing(inside: Mask) -> bool:
    """Tell a garment's outline from the few straight sides of a wall, a floor or a whole photo."""
    outline = max(
        cv2.findContours(inside.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], key=cv2.contourArea
    )
    return len(cv2.approxPolyDP(outline, SIDE_TOLERANCE * cv2.arcLength(outline, True), True)) > MAX_WALL_SIDES


def outline_garment(photo: Image, shown: Mask, lattice: Lattice) -> Mask | None:
    """Outline the garment that a lattice lies on.

    Args:
        photo: Linear RGBA (H, W, 4).
        shown: The share of each pixel (H, W) that has the pattern's colours.
        lattice: In the photo's pixels.

    Returns:
        Coverage (H, W), or None if it is no garment, if SAM disagrees with the lattice, or if SAM is not installed.
    """
    shape = bounded_shape(shown.shape, GRID_PIXELS)
    rough, zoom = resize(shown, shape) > 0.5, np.array(shown.shape[::-1]) / shape[::-1]
    if switched_off() or not is_present(SAM2_TINY) or not rough.any() or not looks_like_clothing(rough):
        return None
    from ..selection.garment import encode_photo, propose_garment, select_at  # slow to import, and seldom wanted
    from ..selection.proposal import has_garment_shape
    from ..selection.regions import Region, draw

    features = encode_photo(photo)
    if features.encoding is None:
        return None
    tiled, proposal = tile_labels(lattice.scaled(1 / zoom), shape) > 0, propose_garment(features)

    def agrees(part: Mask) -> bool:
        return bool((part & tiled).sum() > AGREEMENT * tiled.sum() and (part & rough).sum() > AGREEMENT * part.sum())

    if proposal is None or proposal.notes:  # as in a close-up, where a click finds only a button
        logits = _logits_around(features.encoding, rough, tiled)
        if agrees(resize(logits, shape) > 0) and has_garment_shape(
            features.thumbnail, resize(logits, features.thumbnail.shape) > 0
        ):
            return draw(Region(logits, 1.0).distance, shown.shape)
        return None
    whole = proposal.coverage(shape) > 0.5
    y, x = np.unravel_index(np.argmax(distance_inside(np.pad(tiled, 1))[1:-1, 1:-1]), shape)
    try:
        clicked = select_at(features, [(x * zoom[0], y * zoom[1])])
    except TextureshopError:  # the click is on nothing
        clicked = proposal
    if not agrees(garment := clicked.coverage(shape) > 0.5):
        return proposal.coverage(shown.shape) if agrees(whole) else None
    # The proposal may be the whole outfit, and a click only most of one garment.
    rest = Components(dilate_mask(rough & whole & ~garment, -SLIVER), rough)
    rows = pixel_grid(shape)[..., 1]
    is_small, above_hem = (
        rest.total(rest.region) < MAX_DETAIL * garment.sum(),
        rest.mean(rest.region, rows) < rows[garment].max(),
    )
    is_attached = rest.total(dilate_mask(garment, 2 * SLIVER)) > 0
    details = rest.region & (is_small & above_hem & is_attached)[rest.labels]
    details = dilate_mask(details, 2 * SLIVER) & rough
    return np.maximum(clicked.coverage(shown.shape), resize(details, shown.shape))


def _logits_around(encoding: Encoding, rough: Mask, tiled: Mask) -> Array:
    """Return SAM's logits of the thing that has the pattern's colours in one bool mask, and its tiles in the other."""
    coloured, tiles = (resize(mask, (MASK_SIDE, MASK_SIDE)) for mask in (rough, tiled))
    # Colours are weak evidence, so SAM is asked again without what it was unsure of.
    return garment_logits(encoding, np.maximum(tiles, garment_logits(encoding, coloured) > SURE))
