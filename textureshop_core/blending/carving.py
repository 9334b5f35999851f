"""The surface that a height field cuts from a block, with the fine detail that the block is too coarse to hold."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import as_rgba, to_linear
from ..imaging.resample import fill, grow, pixel_grid
from ..progress import Progress, silent
from .appearance import attributes
from .plane import synthesize_plane
from .pyramid import build_pyramid

# The block is held a little askew, so that a flat face does not follow one slice and show where the block repeats.
TILT = cv2.Rodrigues(np.radians([11.0, 14.0, 0.0]))[0]
SURROUND = 12  # pixels round the object that are synthesized too, so that its edge has whole neighbourhoods


def cut_surface(volume: Array, height: Array, inside: Mask, voxels: float) -> Image:
    """Return the sRGB colours of a repeating 8-bit block (z, y, x) where a surface of this `height` passes through it.

    Heights are in pixels, toward the viewer, and a pixel is `voxels` wide. The picture's middle is the block's corner.
    """
    flat = pixel_grid(inside.shape)[inside] - (np.array(inside.shape[::-1]) - 1) / 2
    places = voxels * np.einsum("ij,nj->in", TILT, np.column_stack([flat, -height[inside]]))[::-1]
    corners = np.floor(places).astype(np.int32)
    shares, values = (places - corners).astype(np.float32), np.zeros((len(flat), 3), np.float32)
    for step in product((0, 1), repeat=3):
        z, y, x = (corners + np.array(step, np.int32)[:, None]) % len(volume)
        values += np.prod([share if on else 1 - share for share, on in zip(shares, step, strict=True)], 0)[
            :, None] * volume[z, y, x, :3]
    colours = np.zeros((*inside.shape, 3), np.float32)
    colours[inside] = values / 255
    return fill(colours, inside)


def detailed(surface: Image, inside: Mask, exemplar: Image, voxels: float, *, seed: int,
             progress: Progress = silent) -> Image:
    """Redraw a soft sRGB surface with the pixels of an exemplar at the same scale, as opaque linear RGBA.

    A pixel is `voxels` wide. The synthesis starts from the finest level that the block knows about.
    """
    own, guide = attributes([exemplar], surface)
    levels = build_pyramid([own], max(1, round(1 - np.log2(voxels))))
    coordinates = synthesize_plane(levels, grow(inside, SURROUND)[None].astype(np.float32), {}, randomness=0.5,
                                   quality="half", wrap=False, seed=seed, guide=guide, progress=progress)
    return as_rgba(to_linear(exemplar)[levels[0].places(0, coordinates[0])])
