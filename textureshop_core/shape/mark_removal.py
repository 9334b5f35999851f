"""Rebuilds the shading under albedo marks in the gradient domain, so that folds run on through a flat print."""

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver
from ..imaging.resample import blur, dilate_mask, inpaint_pull_push, local_range, weighted_blur
from .sharp_marks import EDGE_RADIUS, SURROUND_RADIUS

# Lengths are in edge widths unless they say otherwise.
RINGING = 4.0  # how far past a mark's halo JPEG's ripples reach
MIN_RINGING_MARK = 22  # the root of a mark's area from which they are smoothed; a button's placket must stay
# An albedo edge's least log contrast, and its least share of the contrast round it. Less removes sharp folds too.
MIN_EDGE_CONTRAST, MIN_EDGE_SHARPNESS = 0.1, 0.55
DENSITY_SIGMA, MAX_EDGE_DENSITY = 6, 0.7  # where edges are denser, what lies between them is a picture and not flat
MARK_INSET = 5  # gradients nearer to a mark's border are its halo
FLAT_EROSION, FLAT_DILATION = 2.5, 2  # an opening that drops the flat areas too thin to show a fold
MIN_FLAT_SHARE = 0.25  # of a garment with no bare cloth; with less there are too few gradients to integrate
GRADIENT_SIGMA = 1.5  # over which known gradients are carried across an edge
GRADIENT_DAMPING = 0.05  # fades them to 0 where few are known
BARE_WEIGHT = 10.0  # how firmly the solve keeps the intensity of bare cloth
BROAD_SIGMA = 0.09  # of the garment's size: more drops more of the print's broad tone, and of the true light


def remove_marks(log_intensity: Array, marks: Mask, cloth: Mask, edge_width: float) -> Array:
    """Integrate the gradients under the marks that are not albedo edges.

    Args:
        log_intensity: (H, W).
        marks: (H, W) bool, where the albedo is not the cloth's. It may be all of `cloth`.
        cloth: (H, W) bool.
        edge_width: in pixels.

    Returns:
        (H, W) log shading. It is the input itself if the whole garment is covered in edges.
    """
    log_intensity = _smooth_ringing(log_intensity, marks, cloth, edge_width)
    flat, bare = _find_flat_albedo(log_intensity, marks, edge_width), cloth & ~marks
    if bare.any():
        flat = dilate_mask(flat & dilate_mask(marks, -MARK_INSET * edge_width), -FLAT_EROSION * edge_width)
        flat = dilate_mask(flat, FLAT_DILATION * edge_width) | dilate_mask(bare, -edge_width)
    elif flat[cloth].mean() < MIN_FLAT_SHARE:
        return log_intensity
    steps, sigma = [], GRADIENT_SIGMA * edge_width
    for a, b in GRID_EDGES:
        step, known = log_intensity[b] - log_intensity[a], flat[a] & flat[b]
        steps.append(blur(step * known, sigma) / (blur(known, sigma) + GRADIENT_DAMPING) if step.size else step)
    links = [np.ones(step.shape, np.float32) for step in steps]
    if bare.any():
        solver = PoissonSolver(links[0], links[1], BARE_WEIGHT * bare)
        rebuilt = solver.solve(steps[0], steps[1], log_intensity, start=inpaint_pull_push(log_intensity, bare))
        return np.where(marks, rebuilt, log_intensity)
    # With no bare cloth as a boundary condition, the low frequencies come from the photo.
    rebuilt = PoissonSolver(links[0], links[1]).solve(steps[0], steps[1], tolerance=1e-3)
    return rebuilt + weighted_blur(log_intensity - rebuilt, cloth + np.float32(1e-4), BROAD_SIGMA * cloth.sum() ** 0.5)


def _smooth_ringing(log_intensity: Array, marks: Mask, cloth: Mask, edge_width: float) -> Array:
    """Blur away the JPEG ringing just outside large marks."""
    if not (cloth & ~marks).any():
        return log_intensity
    parts = Components(marks & dilate_mask(cloth, -RINGING * edge_width), cloth)
    large = parts.total(parts.region) > (MIN_RINGING_MARK * edge_width) ** 2
    if not large.any():
        return log_intensity
    near = dilate_mask(large[parts.labels], RINGING * edge_width) & cloth & ~marks
    return np.where(
        near, weighted_blur(log_intensity, (cloth & ~marks) + np.float32(1e-6), RINGING * edge_width / 2), log_intensity
    )


def _find_flat_albedo(log_intensity: Array, marks: Mask, edge_width: float) -> Mask:
    """Return the parts of the marks that have one albedo, so that their gradients are shading."""
    near, wide = (
        local_range(log_intensity, EDGE_RADIUS * edge_width),
        local_range(log_intensity, SURROUND_RADIUS * edge_width),
    )
    edge = dilate_mask((near > MIN_EDGE_CONTRAST) & (near > MIN_EDGE_SHARPNESS * wide), edge_width)
    return marks & ~edge & (blur(edge, DENSITY_SIGMA * edge_width) < MAX_EDGE_DENSITY)
