"""Two ways to show a normal map in the dialog: as needles, and under a checked cloth."""

import cv2
import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import to_srgb
from ...imaging.resample import inpaint_pull_push, pixel_grid
from ...surface.chart import Chart
from ...surface.flattening import flatten
from ...surface.guide import find_panels
from ...surface.lighting import shade_lambertian
from .decoding import decode_normals, reduce_normals

NEEDLE_SPACING = 14  # in the preview's pixels
NEEDLE_LENGTH = 1.2  # of that spacing, for a normal at right angles to the view
GROUND_GREY, GROUND_RANGE = 110, 60  # 8-bit: behind the needles, brighter where the surface faces the viewer
CHECKS = 16  # across the object
CHECK_CONTRAST, CHECK_SHARPNESS = 0.33, 8


def draw_needles(stored: Image) -> Array:
    """Return a grey picture (H, W), from 0 to 1, with a line along the normal at each point of a grid."""
    normals = decode_normals(stored)
    picture = (GROUND_GREY + GROUND_RANGE * normals[..., 2]).astype(np.uint8)
    half = NEEDLE_SPACING // 2
    roots = pixel_grid(stored.shape)[half::NEEDLE_SPACING, half::NEEDLE_SPACING]
    tips = roots + NEEDLE_LENGTH * NEEDLE_SPACING * normals[half::NEEDLE_SPACING, half::NEEDLE_SPACING, :2]
    lines = np.rint(np.stack([roots, tips], 2).reshape(-1, 2, 2) * 16).astype(np.int32)
    cv2.polylines(picture, lines[:, :1].repeat(2, 1), False, 255, 3, cv2.LINE_AA, 4)
    cv2.polylines(picture, lines, False, 0, 1, cv2.LINE_AA, 4)
    return picture.astype(np.float32) / 255


def draw_checks(stored: Image, box: Box, light: Array) -> Array:
    """Return `box` of a grey picture, from 0 to 1, of a check that is wrapped on the normals and lit."""
    normals, inside = reduce_normals(stored)
    position = flatten(normals, find_panels(inside)).position * (CHECKS * np.pi / inside.sum() ** 0.5)
    chart = Chart(inpaint_pull_push(np.dstack([position.real, position.imag]), inside), np.ones_like(inside))
    waves = np.tanh(CHECK_SHARPNESS * np.sin(chart.enlarged(stored.shape, box))).prod(2)
    return to_srgb((0.5 + CHECK_CONTRAST * waves) * shade_lambertian(decode_normals(stored[box.slices]), light))
