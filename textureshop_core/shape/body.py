"""The body under a garment's folds: its inflated silhouette, and whether anyone wears the garment.

Neither is in Fang and Hart's "Textureshop". A mask's size is the square root of its area.
"""

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    disc,
    inpaint_pull_push,
    resize,
    resize_with_alpha,
    scaled_shape,
    smoothstep,
)

WORKING_SIZE = 130  # in pixels: the mask's size on the working grid. More follows the silhouette better, and is slower
INFLATION = 3.0  # 2 makes a strip a cylinder, 4 makes a disc a sphere
SMALL_HOLE = 0.02  # of the area: a necklace or a hand lies on the body and does not end it
HEM_SIGMA = 0.03  # of the size: the blur that gives the silhouette's direction
HEM_ANCHOR = 0.004  # how firmly an open hem is held at height 0, beside 1 for a closed edge
MIN_SHADING_VARIATION = 0.02  # standard deviation over mean: a more even object gives no evidence of its shape
DARKEST_QUANTILE = 0.02  # the fitted shading is kept above this quantile of the brightness

# Telling whether a garment is worn, from a ring of pixels round it. Colours are sRGB.
MIN_COVERAGE = 0.1  # of the greatest: counts as selected
RING = 1.5, 4  # in working pixels from the garment: clear of its edge's mixed pixels, and still next to it
CENTRAL_COLUMNS = 0.8  # in standard deviations of the garment's x: where a neck or legs would be
CHROMA_OFFSET = 0.1  # keeps the noise in dark pixels from looking like colour
BACKDROP_QUANTILE = 0.25  # a pixel is backdrop if it matches this share of the pixels at the garment's sides
OTHER_CHROMA, OTHER_GREY = 0.13, 0.35  # differences from the backdrop. Less takes a shadow for a person
WORN_EVIDENCE = 0.25, 0.6  # the share that is not backdrop above, plus half that below: from empty to worn


def inflate_silhouette(solid: Mask, hem: float = 0.0) -> Array:
    """Inflate a silhouette into a smooth body, and return its slopes.

    The height is sqrt(INFLATION * u), where -∇²u = 1 inside the mask and u = 0 on its silhouette. The image's border
    does not count as silhouette.

    Args:
        solid: (H, W) bool mask of the object.
        hem: From 0 to 1. At 1, edges that face down are left open, so that the body is a tube there.

    Returns:
        (H, W, 2) float32 dz/dx and dz/dy, in pixels per pixel.
    """
    if solid.all():
        return np.zeros((*solid.shape, 2), np.float32)
    shape = scaled_shape(solid.shape, min(1.0, WORKING_SIZE / solid.sum() ** 0.5))
    small = resize(solid, shape)
    body = _fill_small_holes(small >= min(0.5, small.max()))
    size = body.sum() ** 0.5
    silhouette = np.zeros(shape, np.float32)
    for a, b in GRID_EDGES:
        silhouette[a] += body[a] & ~body[b]
        silhouette[b] += body[b] & ~body[a]
    if not silhouette.any():
        return np.zeros((*solid.shape, 2), np.float32)
    inward_x, inward_y = central_differences(blur(body, HEM_SIGMA * size))
    facing_down = (-inward_y / np.maximum(np.hypot(inward_x, inward_y), 1e-6)).clip(0) ** 2
    anchor = 2 * silhouette * HEM_ANCHOR ** (hem * facing_down) + 1e-6
    pressure = PoissonSolver(*edges_within(body), anchor).solve(0.0, 0.0, body / anchor, tolerance=1e-3)
    # Unlike the height, u is smooth up to the outline, so it is u that is differentiated and enlarged.
    gradient = np.zeros((*shape, 2), np.float32)
    for axis, ((a, b), links) in enumerate(zip(GRID_EDGES, edges_within(body), strict=True)):
        step, count = (pressure[b] - pressure[a]) * links, np.zeros(shape, np.float32)
        for end in (a, b):
            gradient[end][..., axis] += step
            count[end] += links
        gradient[..., axis] /= count.clip(1)
    fields = resize(blur(inpaint_pull_push(np.dstack([gradient, pressure]), body), 1.0), solid.shape)
    return fields[..., :2] * np.sqrt(INFLATION / 4 / np.maximum(fields[..., 2:], 1e-3))


def fit_lambertian_shading(brightness: Array, known: Mask, inflated: Array) -> tuple[Array, Array, float]:
    """Fit Lambertian shading with an ambient term to an inflated silhouette, by least squares.

    Args:
        brightness: (H, W) linear brightness.
        known: (H, W) bool mask of the pixels to fit.
        inflated: (H, W, 3) unit normals.

    Returns:
        The light (3,), whose length is its intensity; the fitted brightness (H, W); and the share of the variance
        that the fit explains, up to 1.
    """
    terms = np.dstack([inflated, np.ones_like(brightness)])
    rows, observed = terms[known][::3].astype(float), brightness[known][::3]
    fit = np.linalg.solve(
        np.einsum("ni,nj->ij", rows, rows) + 1e-4 * len(rows) * np.eye(4), np.einsum("ni,n->i", rows, observed)
    )
    expected = np.einsum("hwc,c->hw", terms, fit.astype(np.float32)).clip(
        float(np.quantile(observed, DARKEST_QUANTILE))
    )
    is_shaded = observed.std() > MIN_SHADING_VARIATION * observed.mean()
    return fit[:3], expected, 1 - float((observed - expected[known][::3]).var() / observed.var()) if is_shaded else 0.0


def _fill_small_holes(body: Mask) -> Mask:
    closed = cv2.morphologyEx(body.astype(np.uint8), cv2.MORPH_CLOSE, disc(1.5))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(1 - closed, connectivity=4)
    small = stats[:, cv2.CC_STAT_AREA] < SMALL_HOLE * body.sum()
    small[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
    return (closed > 0) | small[labels]


def estimate_worn(photo: Image, coverage: Mask) -> float:
    """Estimate whether someone wears a garment.

    Soft light shows little of a torso's roundness. But a wearer shows above and below the garment, where the photo
    then differs from the backdrop at the garment's sides.

    Args:
        photo: (H, W, 4) linear RGBA.
        coverage: (H, W) selection, from 0 to 1.

    Returns:
        From 0, for a garment that lies or hangs by itself, to 1 for one that is worn.
    """
    shape = scaled_shape(coverage.shape, min(1.0, WORKING_SIZE / float(coverage.sum() / coverage.max()) ** 0.5))
    solid = resize(coverage, shape) > MIN_COVERAGE * coverage.max()
    colours, alpha = resize_with_alpha(photo, shape)
    ring = dilate_mask(solid, RING[1]) & ~dilate_mask(solid, RING[0]) & (alpha > 0.5)
    if not ring.any():
        return 0.0
    rows, columns = np.nonzero(solid)
    y, x = np.nonzero(ring)
    middle, colours = np.abs(x - columns.mean()) < CENTRAL_COLUMNS * columns.std(), to_srgb(colours[ring].clip(0))
    if middle.all():
        return 0.0
    # Compare chromaticity: the garment's shadow on the backdrop is only darker.
    chroma = (colours + CHROMA_OFFSET) / (colours + CHROMA_OFFSET).mean(1, keepdims=True)
    distances = np.sqrt(sum((chroma[:, None, k] - chroma[~middle][None, ::3, k]) ** 2 for k in range(3)))
    not_backdrop = np.quantile(distances, BACKDROP_QUANTILE, axis=1) > OTHER_CHROMA
    not_backdrop_below = not_backdrop | (np.abs(colours.mean(1) - np.median(colours[~middle])) > OTHER_GREY)
    above, below = middle & (y < rows.mean()), middle & (y > rows.mean())
    shares = [
        float(found[side].mean()) if side.any() else 0
        for found, side in ((not_backdrop, above), (not_backdrop_below, below))
    ]
    return float(smoothstep(np.array(shares[0] + 0.5 * shares[1]), *WORN_EVIDENCE))
