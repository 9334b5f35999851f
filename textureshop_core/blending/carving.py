"""Carving: sampling a solid texture on a height field, and restoring the detail that its voxels are too coarse for."""

from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import as_rgba, to_linear
from ..imaging.resample import dilate_mask, inpaint_pull_push, pixel_grid
from ..progress import Progress, no_progress
from .appearance import compute_attributes
from .plane import synthesize_plane
from .pyramid import build_pyramid

# The block is tilted slightly, so that a flat face does not follow one slice and show where the block repeats.
TILT = cv2.Rodrigues(np.radians([11.0, 14.0, 0.0]))[0]
CONTEXT_MARGIN = 12  # pixels round the object that are synthesized too, so that its edge has whole neighbourhoods
RANDOMNESS = 0.5  # jitter of the detail: more repeats less, and breaks up more features


def sample_solid(volume: Array, height: Array, inside: Mask, voxels: float) -> Image:
    """Sample a periodic solid texture on a height field, with trilinear interpolation.

    Args:
        volume: uint8 sRGB cube (z, y, x, 4). Its corner lies at the centre of the image.
        height: (H, W) in pixels, toward the viewer.
        inside: bool (H, W), the pixels to sample. The others are inpainted.
        voxels: Voxels per pixel.

    Returns:
        sRGB (H, W, 3) from 0 to 1.
    """
    centred = pixel_grid(inside.shape)[inside] - (np.array(inside.shape[::-1]) - 1) / 2
    positions = voxels * np.einsum("ij,nj->in", TILT, np.column_stack([centred, -height[inside]]))[::-1]
    corners = np.floor(positions).astype(np.int32)
    fractions, values = (positions - corners).astype(np.float32), np.zeros((len(centred), 3), np.float32)
    for step in product((0, 1), repeat=3):
        z, y, x = (corners + np.array(step, np.int32)[:, None]) % len(volume)
        weight = np.prod([part if on else 1 - part for part, on in zip(fractions, step, strict=True)], 0)
        values += weight[:, None] * volume[z, y, x, :3]
    colours = np.zeros((*inside.shape, 3), np.float32)
    colours[inside] = values / 255
    return inpaint_pull_push(colours, inside)


def restore_detail(
    surface: Image, inside: Mask, exemplar: Image, voxels: float, *, seed: int, progress: Progress = no_progress
) -> Image:
    """Redraw a blurry carved surface with an exemplar's pixels, by guided 2D synthesis. This is not in the paper.

    Args:
        surface: sRGB (H, W, 3), the guide.
        inside: bool (H, W), the pixels to redraw.
        exemplar: sRGB (h, w, 3), at the surface's scale.
        voxels: Voxels per pixel. Synthesis starts at the pyramid level that matches the voxels' size.

    Returns:
        Opaque linear RGBA (H, W, 4).
    """
    exemplar_attributes, guide = compute_attributes([exemplar], surface)
    levels = build_pyramid([exemplar_attributes], max(1, round(1 - np.log2(voxels))))
    coordinates = synthesize_plane(
        levels,
        dilate_mask(inside, CONTEXT_MARGIN)[None].astype(np.float32),
        {},
        randomness=RANDOMNESS,
        quality="half",
        wrap=False,
        seed=seed,
        guide=guide,
        progress=progress,
    )
    return as_rgba(to_linear(exemplar)[levels[0].positions(0, coordinates[0])])
