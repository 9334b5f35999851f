"""Normal, height and depth maps as other tools and painters make them."""

from collections.abc import Callable

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur, central_differences, dilate_mask, inpaint_pull_push, weighted_blur, weighted_resize
from .normals import flipped, integrate, of_slopes, unit

CLEARLY = 0.7  # y is taken to run down only if that leaves less than this share of the curl
TILTS = (0.25, 0.8)  # in radians: the mean slant that a depth map of unknown scale may be given


def encode_normals(normals: Array) -> Image:
    return (flipped(normals) + 1) / 2


def stored_normals(linear: Image) -> Image | None:
    """Return the stored values of a normal map that was read as linear RGB; None if it is some other picture."""
    for values in (to_srgb(linear.clip(0, 1)), linear):  # its file or its GIMP image may have had either curve
        vectors = (2 * values - 1)[np.ptp(values, axis=2) > 0.02]
        fitting = (np.abs(np.linalg.norm(vectors, axis=1) - 1) < 0.08) & (vectors[:, 2] > -0.1)
        if len(vectors) > 0.02 * values[..., 0].size and fitting.mean() > 0.85 and vectors[:, 2].mean() > 0.4:
            return values
    return None


def read_shape_map(data: Image, kind: str, inside: Mask, recovered: Callable[[], Array]) -> Array:
    """Return normals on the grid of `inside` from raw RGBA values of any size.

    `kind` is auto, y-up, y-down, height or depth. The `recovered` normals fill in where the map is transparent,
    and give a height or depth map its scale.
    """
    values, weight = weighted_resize(data[..., :3], data[..., 3], inside.shape)
    known = inside & (weight > 0.5)
    if not known.any():
        return recovered()
    grey = np.ptp(values[known], axis=1).mean() < 0.01
    if kind in ("height", "depth") or (kind == "auto" and grey):
        normals = _of_heights(values.mean(2), kind, known, recovered())
    elif grey:
        raise TextureshopError(f"The map is grey, so it cannot hold {kind} normals. Set its format to height or depth.")
    else:
        vectors = data[..., :3] * 2 - 1
        # Black or mid-grey is what tools write where they have no normal.
        valid = (vectors[..., 2] > -0.3) & (np.einsum("hwc,hwc->hw", vectors, vectors) > 0.1)
        vectors, weight = weighted_resize(vectors, data[..., 3] * valid, inside.shape)
        normals = unit(inpaint_pull_push(vectors, weight > 0.05))
        if kind == "y-up" or (kind == "auto" and _curl(normals, known) >= CLEARLY * _curl(flipped(normals), known)):
            normals = flipped(normals)
    normals[..., 2] = normals[..., 2].clip(0)
    if (weight[inside] < 0.5).mean() < 0.02 and weight[dilate_mask(inside, -2)].mean(dtype=float) > 0.995:
        return unit(normals)
    return unit(normals * weight[..., None] + recovered() * (1 - weight[..., None]))


def _curl(normals: Array, known: Mask) -> float:
    """Return how far normals are from those of any surface."""
    smooth = weighted_blur(normals, known + np.float32(1e-4), 1.0)
    (_, x_down), (y_right, _), (z_right, z_down) = (central_differences(smooth[..., k]) for k in range(3))
    twist = smooth[..., 2] * (x_down - y_right) - smooth[..., 0] * z_down + smooth[..., 1] * z_right
    return float(np.abs(twist[dilate_mask(known, -2)]).sum()) + 1e-4 * float(known.sum())


def _of_heights(values: Array, kind: str, known: Mask, recovered: Array) -> Array:
    # The outline of a depth map mixes in the backdrop's depth.
    trusted = dilate_mask(known, -1.5) if dilate_mask(known, -3).any() else known
    height = inpaint_pull_push(values / max(float(np.ptp(values[trusted])), 1e-12), trusted)
    inner = dilate_mask(trusted, -1) if dilate_mask(trusted, -1).any() else trusted
    slope = inpaint_pull_push(np.dstack(central_differences(blur(height, 1.0))), inner)
    if kind == "auto":
        estimate = integrate(recovered, known)
        agreement = (slope * np.dstack(central_differences(estimate)))[inner].clip(-0.05, 0.05).sum()
        kind = "depth" if agreement < -1e-3 else "height"
    wanted = np.clip(1.1 * np.arccos(recovered[..., 2][known].clip(-1, 1)).mean(), *TILTS)
    steepness = np.hypot(*slope[inner][::5].T)
    scales = np.geomspace(0.01, 1.5, 60) * known.sum() ** 0.5
    scale = scales[np.argmin([abs(np.arctan(s * steepness).mean() - wanted) for s in scales])]
    return of_slopes(slope * np.float32(-scale if kind == "depth" else scale))
