"""The outline of the garment that a pattern is on, for a photo in which nothing is selected.

Colour alone cannot part a navy check from jeans, nor its white from a white backdrop. SAM can, once the lattice has
shown it where to look.
"""

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Image, Mask
from ..imaging.components import Components
from ..imaging.resample import bounded_shape, dilate_mask, distance_inside, pixel_grid, resize
from ..models.catalogue import SAM2_TINY
from ..models.store import is_present, switched_off
from .coverage import tile_labels
from .lattice import Lattice
from .shadow_lines import looks_like_clothing

GRID_PIXELS = 500 * 500  # on which outlines are compared
AGREEMENT = 0.9  # of the tiles that must lie on the garment, and of the garment that must have the pattern's colours
MAX_DETAIL = 0.03  # of the garment: a collar or a cuff, which a click may leave out, is no larger
SLIVER = 2  # in the grid's pixels: half the width of a strip in which two outlines merely differ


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

    features = encode_photo(photo)
    proposal = None if features.notes else propose_garment(features)
    if proposal is None or proposal.notes:
        return None
    tiled, whole = tile_labels(lattice.scaled(1 / zoom), shape) > 0, proposal.coverage(shape) > 0.5

    def agrees(part: Mask) -> bool:
        return bool((part & tiled).sum() > AGREEMENT * tiled.sum() and (part & rough).sum() > AGREEMENT * part.sum())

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
    details = rest.region & (is_small & above_hem)[rest.labels]
    details = dilate_mask(details, 2 * SLIVER) & rough
    return np.maximum(clicked.coverage(shown.shape), resize(details, shown.shape))
