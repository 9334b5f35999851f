"""Finding the main garment with no click, by trying clicks where a photographer would have put it."""

from collections.abc import Iterator

import numpy as np

from ..imaging.arrays import Mask
from ..imaging.colour import as_rgba, to_linear
from ..panels import network
from .appearance import head_of, is_bare_skin, is_worn_by
from .backdrop import smooth_surround
from .regions import Region, frame_share
from .segmenter import Segmenter
from .thumbnail import Cell, Thumbnail

CENTRE = (0.42, 0.5)  # down and across, as shares of the picture: a little high, so that a top wins over trousers
SPREAD = (0.25, 0.3)  # of the Gaussian about CENTRE, by which a region's pixels count
TRIED_ROWS = (0.42, 0.3, 0.58, 0.72, 0.86)
TRIED_COLUMNS = (0.5, 0.4, 0.6, 0.28, 0.72, 0.15, 0.85)
MOST_TRIES = 14  # each costs a click's time
ENOUGH_TRIES = 6  # once a garment is found
SMALLEST = 0.015  # of the picture
MOST_FRAME = 0.4  # of the frame: a cropped garment reaches less, and a wall or a swatch more
LEAST_CONFIDENCE = 0.5  # less proposes more layered and hidden garments, and more that is ragged
LEAST_ON_FIGURE = 0.8  # of a garment lies within the figure that wears it
MOST_HEAD = 0.5  # of a figure's top lies in its garment: more, and the region is hair or the figure itself
# A garment that nobody wears is the photo's subject: large, central, distinct, and of a garment's shape.
UNWORN_SMALLEST = 0.08
UNWORN_MOST_FRAME = 0.2
UNWORN_CONFIDENCE = 0.75
UNWORN_PROBABILITY = 0.7  # the panel network's


def main_garment(thumbnail: Thumbnail, segmenter: Segmenter) -> Region | None:
    """Return the largest and most central region that a person wears, or else that is shaped like a garment."""
    y, x = np.indices(thumbnail.shape) / np.reshape(thumbnail.shape, (2, 1, 1))
    centrality = np.exp(-(((y - CENTRE[0]) / SPREAD[0]) ** 2 + ((x - CENTRE[1]) / SPREAD[1]) ** 2) / 2)
    explored, best, best_rank, tries = smooth_surround(thumbnail), None, (False, 0.0), 0
    for cell in _tried_cells(thumbnail.shape):
        if explored[cell]:
            continue
        if (tries := tries + 1) > (ENOUGH_TRIES if best else MOST_TRIES):
            break
        region, figure = segmenter.garment_at(cell), segmenter.figure_at(cell)
        if region.confidence < LEAST_CONFIDENCE:
            continue
        explored |= region.inside
        if region.area < SMALLEST * explored.size or frame_share(region.inside) > MOST_FRAME:
            continue
        worn = _is_worn(thumbnail, region.inside, figure)
        rank = worn, region.confidence * float(centrality[region.inside].sum())
        if rank > best_rank and (worn or _is_unworn_garment(thumbnail, region)):
            best, best_rank = region, rank
    return best


def _tried_cells(shape: tuple[int, int]) -> Iterator[Cell]:
    for across in TRIED_COLUMNS:
        for down in TRIED_ROWS:
            yield int(down * shape[0]), int(across * shape[1])


def _is_worn(thumbnail: Thumbnail, inside: Mask, figure: Mask) -> bool:
    return bool(
        frame_share(figure) < MOST_FRAME
        and is_worn_by(thumbnail, inside, figure)
        and inside[head_of(figure)].mean() < MOST_HEAD
        and figure[inside].mean() > LEAST_ON_FIGURE
        and not is_bare_skin(thumbnail, inside, figure)
    )


def _is_unworn_garment(thumbnail: Thumbnail, region: Region) -> bool:
    if (
        region.confidence < UNWORN_CONFIDENCE
        or region.inside.mean() < UNWORN_SMALLEST
        or frame_share(region.inside) > UNWORN_MOST_FRAME
        or not region.inside[:, thumbnail.shape[1] // 2].any()
    ):
        return False
    return has_garment_shape(thumbnail, region.inside)


def has_garment_shape(thumbnail: Thumbnail, inside: Mask) -> bool:
    """Whether the panel network takes what lies in a bool mask for a garment."""
    photo, coverage = as_rgba(to_linear(thumbnail.colours)), inside.astype(np.float32)
    return network.predict(photo, coverage, pretrained=False).garment_probability > UNWORN_PROBABILITY
