"""Recognising a photo that shows one pattern or texture and nothing else, such as a wall or a folded shirt.

A click there finds one brick or one check, where the user means all of them.
"""

import numpy as np

from ..imaging.arrays import Box, Mask, median
from .appearance import foreign_share
from .backdrop import detail_of, is_background, smooth_surround
from .regions import Region, deepest_cell
from .thumbnail import Thumbnail

LEAST_AREA = 0.4  # of the picture
LEAST_DETAIL = 1.0  # CIELAB units, in every block: less would take a pale garment on a pale sheet for one texture
BLOCKS = 3  # each way
LEAST_BLOCK = 0.02  # of the subject: a block with less is a corner of it, and says little
MOST_FOREIGN = 0.3  # of a block, beside the rest: more allows for a stain, but also for a thing before a wall
MOST_LACKING = 0.65  # of the rest, beside a block: more allows for uneven light, but also for a varied scene
LARGEST_PANEL = 0.25  # of the picture: a larger region is a thing of its own, even among others like it
LARGEST_MOTIF = 0.03  # the same, in a pattern that fills the frame, where it might be a coat before a wall
STANDING_HEIGHT = 0.5  # of the picture, at least, is a standing figure's height
STANDING_ASPECT = 1.8  # and it is this many times its width
FIGURE_TO_PART = 2.0  # and its area this many times that of a small garment. A long stripe is its own whole
FOREIGN_MOTIF = 0.6  # of a motif, at most, has colours that are rare elsewhere: more, and it lies on the pattern


def is_motif(thumbnail: Thumbnail, region: Region, figure: Mask, allover: Region) -> bool:
    """Whether a region is merely a piece of the `allover` pattern. `figure` is the thing that it belongs to, as bool.

    A grey street has the same colours everywhere too, but there the region belongs to someone who stands in it.
    """
    bounds = Box.around(figure)
    stands = bounds.height > max(STANDING_HEIGHT * len(figure), STANDING_ASPECT * bounds.width)
    largest = LARGEST_MOTIF if is_background(allover.inside) else LARGEST_PANEL
    return bool(
        region.inside.mean() < largest
        and not (stands and figure.sum() > FIGURE_TO_PART * region.area)
        and foreign_share(thumbnail, region.inside, allover.inside & ~region.inside) < FOREIGN_MOTIF
    )


def allover_region(thumbnail: Thumbnail) -> Region | None:
    """Return all but the bare backdrop, if it is large and has the same colours and some detail everywhere."""
    subject = ~smooth_surround(thumbnail)
    if subject.mean() < LEAST_AREA:
        return None
    bounds, detail = Box.around(subject), detail_of(thumbnail)
    rows, columns = np.indices(subject.shape)
    blocks = (rows - bounds.y) * BLOCKS // bounds.height * BLOCKS + (columns - bounds.x) * BLOCKS // bounds.width
    for number in range(BLOCKS**2):
        block = subject & (blocks == number)
        rest = subject & ~block
        if block.sum() > LEAST_BLOCK * subject.sum() and (
            median(detail[block]) < LEAST_DETAIL
            or foreign_share(thumbnail, block, rest) > MOST_FOREIGN
            or foreign_share(thumbnail, rest, block) > MOST_LACKING
        ):
            return None
    return Region.of(subject, 1).tidied(deepest_cell(subject))
