"""Reading and writing the normal, height and depth maps that other programs use."""

from collections.abc import Callable

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.resample import blur, central_differences, dilate_mask, inpaint_pull_push, weighted_blur, weighted_resize
from .normals import flip_y, integrate_normals, normalise, normals_from_slopes

Y_DOWN_CURL_RATIO = 0.7  # y is taken to run down only if that leaves less than this share of the curl
MEAN_SLANT_RANGE = (0.25, 0.8)  # in radians: the mean slant that a depth map of unknown scale may be given
SLANT_GAIN = 1.1  # a depth map's mean slant over that of the recovered normals, within those bounds
DEPTH_SCALES = 0.01, 1.5, 60  # the depth ranges tried, as shares of the object's size: least, most, how many
MAX_VOTE = 0.05  # bounds one pixel's say in whether a grey map holds height or depth
GREY_SPREAD = 0.01  # a map whose channels differ less, on average, is a height or depth map
MIN_VALID_NZ, MIN_VALID_SQUARED_LENGTH = -0.3, 0.1  # looser keeps a black or grey background as normals
MIN_WEIGHT = 0.05  # of valid normals in a resized pixel; the rest are inpainted
MAX_UNCOVERED, MIN_INNER_OPACITY = 0.02, 0.995  # a map this complete needs no recovered normals, which are slow

# Telling a normal map from a photo. Looser accepts a compressed map, and also a bluish photo.
COLOURED_SPREAD, MIN_COLOURED_SHARE = 0.02, 0.02  # only pixels that are not grey are judged
LENGTH_TOLERANCE, MIN_NZ = 0.08, -0.1  # such a pixel must decode to a unit vector that faces the viewer
MIN_UNIT_SHARE, MIN_MEAN_NZ = 0.85, 0.4


def encode_normals(normals: Array) -> Image:
    """Encode (H, W, 3) normals with y down as a normal map: values from 0 to 1, with y up (OpenGL)."""
    return (flip_y(normals) + 1) / 2


def detect_normal_map(linear: Image) -> Image | None:
    """Return the stored values of a normal map that was read as linear RGB; None if it is some other picture."""
    for values in (to_srgb(linear.clip(0, 1)), linear):  # its file or its GIMP image may have had either curve
        vectors = (2 * values - 1)[np.ptp(values, axis=2) > COLOURED_SPREAD]
        is_normal = (np.abs(np.linalg.norm(vectors, axis=1) - 1) < LENGTH_TOLERANCE) & (vectors[:, 2] > MIN_NZ)
        if (
            len(vectors) > MIN_COLOURED_SHARE * values[..., 0].size
            and is_normal.mean() > MIN_UNIT_SHARE
            and vectors[:, 2].mean() > MIN_MEAN_NZ
        ):
            return values
    return None


def decode_shape_map(data: Image, kind: str, inside: Mask, recovered: Callable[[], Array]) -> Array:
    """Decode a normal, height or depth map.

    Args:
        data: (h, w, 4) RGBA as stored, of any size. Normal maps run from 0 to 1.
        kind: "y-up", "y-down", "height", "depth" or "auto".
        inside: (H, W) bool mask of the object.
        recovered: Returns (H, W, 3) normals from shading, and is called only if they are needed. They fill in where
            the map is transparent, and set the scale of a height or depth map.

    Returns:
        (H, W, 3) unit normals, with y down.

    Raises:
        TextureshopError: A grey map is said to hold normals.
    """
    values, weight = weighted_resize(data[..., :3], data[..., 3], inside.shape)
    known = inside & (weight > 0.5)
    if not known.any():
        return recovered()
    grey = np.ptp(values[known], axis=1).mean() < GREY_SPREAD
    if kind in ("height", "depth") or (kind == "auto" and grey):
        normals = _normals_from_heights(values.mean(2), kind, known, recovered())
    elif grey:
        raise TextureshopError(f"The map is grey, so it cannot hold {kind} normals. Set its format to height or depth.")
    else:
        vectors = data[..., :3] * 2 - 1
        # Black or mid-grey is what tools write where they have no normal.
        valid = (vectors[..., 2] > MIN_VALID_NZ) & (
            np.einsum("hwc,hwc->hw", vectors, vectors) > MIN_VALID_SQUARED_LENGTH
        )
        vectors, weight = weighted_resize(vectors, data[..., 3] * valid, inside.shape)
        normals = normalise(inpaint_pull_push(vectors, weight > MIN_WEIGHT))
        if kind == "y-up" or (
            kind == "auto" and _curl(normals, known) >= Y_DOWN_CURL_RATIO * _curl(flip_y(normals), known)
        ):
            normals = flip_y(normals)
    normals[..., 2] = normals[..., 2].clip(0)
    if (weight[inside] < 0.5).mean() < MAX_UNCOVERED and weight[dilate_mask(inside, -2)].mean(
        dtype=float
    ) > MIN_INNER_OPACITY:
        return normalise(normals)
    return normalise(normals * weight[..., None] + recovered() * (1 - weight[..., None]))


def _curl(normals: Array, known: Mask) -> float:
    """Measure how far a normal field is from integrable. The wrong sign of y raises it."""
    smooth = weighted_blur(normals, known + np.float32(1e-4), 1.0)
    (_, x_down), (y_right, _), (z_right, z_down) = (central_differences(smooth[..., k]) for k in range(3))
    curl = smooth[..., 2] * (x_down - y_right) - smooth[..., 0] * z_down + smooth[..., 1] * z_right
    return float(np.abs(curl[dilate_mask(known, -2)]).sum()) + 1e-4 * float(known.sum())


def _normals_from_heights(values: Array, kind: str, known: Mask, recovered: Array) -> Array:
    # The silhouette of a depth map mixes in the backdrop's depth.
    """Return the normals of a height or depth map, scaled to slant about as much as the `recovered` ones."""
    trusted = dilate_mask(known, -1.5) if dilate_mask(known, -3).any() else known
    height = inpaint_pull_push(values / max(float(np.ptp(values[trusted])), 1e-12), trusted)
    inner = dilate_mask(trusted, -1) if dilate_mask(trusted, -1).any() else trusted
    slope = inpaint_pull_push(np.dstack(central_differences(blur(height, 1.0))), inner)
    if kind == "auto":
        estimate = integrate_normals(recovered, known)
        agreement = (slope * np.dstack(central_differences(estimate)))[inner].clip(-MAX_VOTE, MAX_VOTE).sum()
        kind = "depth" if agreement < -1e-3 else "height"
    target_slant = np.clip(SLANT_GAIN * np.arccos(recovered[..., 2][known].clip(-1, 1)).mean(), *MEAN_SLANT_RANGE)
    steepness = np.hypot(*slope[inner][::5].T)
    scales = np.geomspace(*DEPTH_SCALES) * known.sum() ** 0.5
    scale = scales[np.argmin([abs(np.arctan(s * steepness).mean() - target_slant) for s in scales])]
    return normals_from_slopes(slope * np.float32(-scale if kind == "depth" else scale))
