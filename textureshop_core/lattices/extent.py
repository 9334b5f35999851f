"""Where a pattern ends on a blank ground of one of its own colours, as a chessboard's squares do on their card.

No edge parts the two, so a graph cut has nothing to follow. The outline is the convex hull of the pattern's marks.
"""

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.components import Components
from ..imaging.resample import dilate_mask, distance_inside, local_range, pixel_grid
from .coverage import measure_tile_size, tile_labels
from .lattice import Lattice
from .occlusion import MIN_TILES, WORKING_SIZE
from .working_image import WorkingImage

EDGE_RADIUS = 1  # in pixels
BOLD_QUANTILE, EDGE_SHARE = 0.95, 0.4  # an edge has this share of the contrast of the tiles' bold ones
REACH = 0.8  # in tiles: a mark of the pattern comes this near a whole tile
MAX_MARK, MIN_MARK_ASPECT = 1.5, 0.3  # its span in tiles, and its width over that, unless it touches a tile
MAX_CORNER_GAIN = 1.04  # in area: a board whose corner squares are blank is still four-sided
FAINT_EDGE_SHARE, FAINT_REACH = 0.1, 1.6  # a fainter edge that carries on from a mark, and how far it may go, in tiles
BORDER = 0.15  # in tiles: a blank border this wide ends the pattern, unless more motifs lie beyond it
MIN_GROUND = 0.15  # of the photo: less is only the gap between the outermost motifs and the frame
MAX_GROUND_EDGES = 0.15  # of the density of edges in the tiles
MARGIN = 2  # in pixels: covers the outermost marks' soft edges
SUBPIXEL_BITS = 4


def find_extent(photo: Image, coverage: Mask, lattice: Lattice) -> Mask | None:
    """Find the part of a photo that a pattern fills.

    Args:
        photo: Linear RGB or RGBA (H, W, 3 or 4).
        coverage: The selection (H, W), from 0 to 1.
        lattice: In the photo's pixels.

    Returns:
        The pattern's share of each pixel (H, W), or None unless much blank ground lies round it.
    """
    image = WorkingImage.of(photo, coverage, WORKING_SIZE)
    inside, lattice = image.inside, lattice.scaled(1 / image.zoom)
    tiled = inside & (tile_labels(lattice, inside.shape) > 0)
    if lattice.stripes or len(lattice.tiles()) < MIN_TILES or not tiled.any():
        return None
    contrast = local_range(image.features, EDGE_RADIUS).max(2)
    bold = np.quantile(contrast[tiled], BOLD_QUANTILE)
    edges, tile_side = inside & (contrast > EDGE_SHARE * bold), measure_tile_size(lattice, inside.shape).median
    from_tiles = distance_inside(~tiled) / tile_side
    marks = Components(edges, inside)
    motifs = edges & _is_motif(marks, tile_side)[marks.labels]
    # The edge of a card is near the tiles too, but it is long.
    own = edges & (marks.total((edges & tiled) | (motifs & (from_tiles <= REACH))) > 0)[marks.labels]
    if not own.any():
        return None
    # Glare weakens the edges of some marks.
    faint = inside & (contrast > FAINT_EDGE_SHARE * bold) & (from_tiles < FAINT_REACH)
    parts = Components(faint, inside)
    own |= faint & (parts.total(own) > 0)[parts.labels]
    hull = _outline(dilate_mask(own, MARGIN))
    ground = inside & (cv2.fillConvexPoly(np.zeros(inside.shape, np.uint8), hull, 1) == 0)
    border = ground & dilate_mask(~ground & inside, BORDER * tile_side)
    if ground.sum() < MIN_GROUND * inside.sum() or not border.any():
        return None
    blank = MAX_GROUND_EDGES * edges[tiled].mean()
    if edges[ground].mean() >= blank and max(edges[border].mean(), motifs[ground].mean()) >= blank:
        return None
    corners = np.rint(((hull + 0.5) * image.zoom - 0.5) * 2**SUBPIXEL_BITS).astype(np.int32)
    drawn = cv2.fillConvexPoly(np.zeros(coverage.shape, np.uint8), corners, 255, cv2.LINE_AA, SUBPIXEL_BITS)
    return drawn / np.float32(255)


def _is_motif(marks: Components, tile_side: float) -> Mask:
    """Tell for each mark whether it is small and compact."""
    places = np.moveaxis(pixel_grid(marks.labels.shape), 2, 0)
    spans = [marks.highest(place) + marks.highest(place.max() - place) - place.max() for place in places]
    longer, shorter = np.maximum(*spans), np.minimum(*spans)
    return (longer < MAX_MARK * tile_side) & (shorter > MIN_MARK_ASPECT * longer)


def _outline(marks: Mask) -> Array:
    """Return the corners (n, 2) of the marks' convex hull, or of its four longest sides if those fit nearly as well."""
    hull = cv2.convexHull(np.argwhere(marks)[:, ::-1].astype(np.int32))
    corners = cv2.approxPolyDP(hull, 1, True)[:, 0]
    if len(corners) <= 4:
        return hull[:, 0]
    starts, ends = (np.column_stack([each, np.ones(len(each))]) for each in (corners, np.roll(corners, -1, 0)))
    sides = np.cross(starts, ends)[np.sort(np.argsort(np.linalg.norm(ends - starts, axis=1), kind="stable")[-4:])]
    crossings = np.cross(sides, np.roll(sides, -1, 0))
    if not crossings[:, 2].all():
        return hull[:, 0]
    four = np.rint(crossings[:, :2] / crossings[:, 2:]).clip(-marks.size, marks.size).astype(np.int32)
    fits = cv2.isContourConvex(four) and cv2.contourArea(four) < MAX_CORNER_GAIN * cv2.contourArea(hull)
    return four if fits and (crossings[:, 2] > 0).sum() in (0, 4) else hull[:, 0]
