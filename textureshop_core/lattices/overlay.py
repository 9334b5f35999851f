"""Drawing a lattice as an overlay."""

from itertools import compress

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_linear
from .borders import trace_borders
from .geometric_field import GeometricField
from .lattice import Lattice

PIECE_COLOURS = ((0, 255, 90), (255, 220, 0), (0, 220, 255), (255, 110, 255), (255, 140, 40))  # sRGB
DOUBT_COLOUR = (110, 0, 0, 110)  # sRGB times alpha, and alpha
SUBPIXEL_BITS = 4
# Marks grow with the image, so that they show when it is zoomed out, but never so far as to hide small tiles.
REFERENCE_SIDE = 700  # the image side, in pixels, that gets lines one pixel wide
DOT_RADIUS, MIN_DOT_RADIUS = 3.5, 1.5  # in pixels, at that side
LINES_PER_TILE, DOTS_PER_TILE = 14, 8  # the fewest line widths, and dot radii, in a tile's side


def draw_lattice(
    lattice: Lattice,
    shape: tuple[int, ...],
    geometry: GeometricField | None = None,
    doubt: Mask | None = None,
    curves: list[Array] | None = None,
) -> Array:
    """Draw borders and points on a transparent picture: uint8 sRGB times alpha (H, W, 4). Each piece has a colour.

    With its `geometry`, the borders follow the pattern's curves. `doubt`, a bool mask of any size, is tinted red.
    Any `curves`, each (n, 2), are drawn in place of the borders, and all pieces then have one colour.
    """
    picture = np.zeros((*shape[:2], 4), np.uint8)
    if doubt is not None:
        doubtful = cv2.resize(doubt.astype(np.uint8) * 255, shape[1::-1]) > 127
        np.copyto(picture.view(np.uint32)[..., 0], np.array(DOUBT_COLOUR, np.uint8).view(np.uint32), where=doubtful)
    if curves is None:
        traced, starts = trace_borders(lattice, geometry)
        curves, curve_pieces, point_pieces = list(traced), lattice.pieces[starts], lattice.pieces
    else:
        curve_pieces, point_pieces = np.zeros(len(curves), int), np.zeros_like(lattice.pieces)
    borders = [np.rint(curve.clip(-1e6, 1e6) * 2**SUBPIXEL_BITS).astype(np.int32) for curve in curves]
    links = np.hstack([lattice.links(step) for step in ((1, 0), (0, 1))]).T
    spacing = np.median(np.linalg.norm(np.diff(lattice.points[links], axis=1), axis=2)) if len(links) else np.inf
    width = max(1, round(min(max(shape[:2]) / REFERENCE_SIDE, spacing / LINES_PER_TILE)))
    radius = min(DOT_RADIUS * max(1, max(shape[:2]) / REFERENCE_SIDE), max(MIN_DOT_RADIUS, spacing / DOTS_PER_TILE))
    points = np.rint(lattice.points.clip(-1e6, 1e6) * 2**SUBPIXEL_BITS).astype(np.int32)
    for edge in (1, 0) if spacing > LINES_PER_TILE else (0,):
        for number, piece in enumerate(np.unique(point_pieces)):
            colour = (0, 0, 0, 255) if edge else (*PIECE_COLOURS[number % len(PIECE_COLOURS)], 255)
            cv2.polylines(
                picture,
                list(compress(borders, curve_pieces == piece)),
                False,
                colour,
                width + edge,
                cv2.LINE_AA,
                SUBPIXEL_BITS,
            )
            dot_radius = round((radius + edge) * 2**SUBPIXEL_BITS)
            for point in points[point_pieces == piece].tolist():
                cv2.circle(picture, point, dot_radius, colour, -1, cv2.LINE_AA, SUBPIXEL_BITS)
    return picture


def to_layer_pixels(picture: Array) -> Image:
    """Convert any part of a picture from `draw_lattice` to linear RGBA."""
    pixels, drawn = np.zeros(picture.shape, np.float32), picture[..., 3] > 0
    marks = picture[drawn]
    alpha = marks[:, 3:] / np.float32(255)
    pixels[drawn] = np.hstack([to_linear((marks[:, :3] / alpha).clip(0, 255).astype(np.uint8)), alpha])
    return pixels
