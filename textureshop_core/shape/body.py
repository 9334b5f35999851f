"""The body under the folds: the outline, inflated."""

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
    scaled_shape,
    smoothstep,
    weighted_resize,
)

STUDY_SIZE = 130  # the root of the outline's area on the grid where it is inflated
INFLATION = 3.0  # 2 makes a strip a cylinder, 4 makes a disc a sphere
SMALL_HOLE = 0.02  # of the area: a necklace or a hand lies on the body and does not end it


def inflated_slopes(solid: Mask, hem: float = 0.0) -> Array:
    """Return the slopes (H, W, 2) of sqrt(INFLATION * u), where -∇²u = 1 inside a bool mask and u = 0 on its outline.

    The picture's frame is no outline. With `hem` at 1, neither are the edges that face down: the body is a tube there.
    """
    if solid.all():
        return np.zeros((*solid.shape, 2), np.float32)
    shape = scaled_shape(solid.shape, min(1.0, STUDY_SIZE / solid.sum() ** 0.5))
    small = resize(solid, shape)
    body = _without_holes(small >= min(0.5, small.max()))
    size = body.sum() ** 0.5
    outline = np.zeros(shape, np.float32)
    for a, b in GRID_EDGES:
        outline[a] += body[a] & ~body[b]
        outline[b] += body[b] & ~body[a]
    if not outline.any():
        return np.zeros((*solid.shape, 2), np.float32)
    inward_x, inward_y = central_differences(blur(body, 0.03 * size))
    facing_down = (-inward_y / np.maximum(np.hypot(inward_x, inward_y), 1e-6)).clip(0) ** 2
    anchor = 2 * outline * 0.004 ** (hem * facing_down) + 1e-6
    pressure = PoissonSolver(*edges_within(body), anchor).solve(0.0, 0.0, body / anchor, tolerance=1e-3)
    # Unlike the height, u is smooth up to the outline, so it is u that is differentiated and enlarged.
    rise = np.zeros((*shape, 2), np.float32)
    for axis, ((a, b), links) in enumerate(zip(GRID_EDGES, edges_within(body), strict=True)):
        step, count = (pressure[b] - pressure[a]) * links, np.zeros(shape, np.float32)
        for end in (a, b):
            rise[end][..., axis] += step
            count[end] += links
        rise[..., axis] /= count.clip(1)
    fields = resize(blur(inpaint_pull_push(np.dstack([rise, pressure]), body), 1.0), solid.shape)
    return fields[..., :2] * np.sqrt(INFLATION / 4 / np.maximum(fields[..., 2:], 1e-3))


def outline_shading(brightness: Array, known: Mask, inflated: Array) -> tuple[Array, Array, float]:
    """Fit a lamp and a sky to the `inflated` normals, over a bool mask.

    Return the lamp as a vector, the brightness that they give, and the share of the variance which that explains.
    """
    terms = np.dstack([inflated, np.ones_like(brightness)])
    rows, seen = terms[known][::3].astype(float), brightness[known][::3]
    fit = np.linalg.solve(
        np.einsum("ni,nj->ij", rows, rows) + 1e-4 * len(rows) * np.eye(4), np.einsum("ni,n->i", rows, seen)
    )
    expected = np.einsum("hwc,c->hw", terms, fit.astype(np.float32)).clip(float(np.quantile(seen, 0.02)))
    is_shaded = seen.std() > 0.02 * seen.mean()
    return fit[:3], expected, 1 - float((seen - expected[known][::3]).var() / seen.var()) if is_shaded else 0.0


def _without_holes(body: Mask) -> Mask:
    closed = cv2.morphologyEx(body.astype(np.uint8), cv2.MORPH_CLOSE, disc(1.5))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(1 - closed, connectivity=4)
    small = stats[:, cv2.CC_STAT_AREA] < SMALL_HOLE * body.sum()
    small[np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])] = False
    return (closed > 0) | small[labels]


def worn_score(photo: Image, coverage: Mask) -> float:
    """Return from 0, for a garment that lies or hangs by itself, to 1 for one that someone wears.

    Soft light shows little of a torso's roundness, but a body shows where it leaves the garment: above and below it,
    the picture differs from the backdrop at its sides.
    """
    shape = scaled_shape(coverage.shape, min(1.0, STUDY_SIZE / float(coverage.sum() / coverage.max()) ** 0.5))
    solid = resize(coverage, shape) > 0.1 * coverage.max()
    colours, alpha = weighted_resize(photo[..., :3], photo[..., 3], shape)
    ring = dilate_mask(solid, 4) & ~dilate_mask(solid, 1.5) & (alpha > 0.5)
    if not ring.any():
        return 0.0
    rows, columns = np.nonzero(solid)
    y, x = np.nonzero(ring)
    middle, colours = np.abs(x - columns.mean()) < 0.8 * columns.std(), to_srgb(colours[ring].clip(0))
    if middle.all():
        return 0.0
    # Compare tints: the garment's shadow on the backdrop is only darker.
    tints = (colours + 0.1) / (colours + 0.1).mean(1, keepdims=True)
    distances = np.sqrt(sum((tints[:, None, k] - tints[~middle][None, ::3, k]) ** 2 for k in range(3)))
    foreign = np.quantile(distances, 0.25, axis=1) > 0.13
    foreign_below = foreign | (np.abs(colours.mean(1) - np.median(colours[~middle])) > 0.35)
    above, below = middle & (y < rows.mean()), middle & (y > rows.mean())
    shares = [
        float(found[side].mean()) if side.any() else 0 for found, side in ((foreign, above), (foreign_below, below))
    ]
    return float(smoothstep(np.array(shares[0] + 0.5 * shares[1]), 0.25, 0.6))
