"""The height field to emboss, from a photo, a normal map, a height map or flat artwork.

This is the source of the normal transfer in Fang and Hart's "Textureshop", section 5. The paper uses photos only.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance, to_srgb
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    distance_inside,
    inpaint_pull_push,
    scaled_shape,
    smoothstep,
    weighted_resize,
)
from .artwork import bevel_artwork, is_flat_artwork, round_edges
from .backdrop import segment_object
from .body import fit_lambertian_shading, inflate_silhouette
from .linear_shading import LinearShadingModel, denoise_log_intensity, estimate_occlusion
from .normal_maps import decode_shape_map, detect_normal_map
from .normals import edge_differences, normalise, normals_from_slopes, slopes_from_normals

# Sizes are the root of the picture's area, in pixels; other lengths are shares of that.
WORKING_SIZES = {
    "photo": (200, 480),
    "flat": (700, 1000),
    "height": (200, 700),
    "normals": (200, 700),
}  # the least and most, by kind
MARGIN = 0.04  # of plain background round the picture
FADE = 0.16  # over which a relief that runs off its picture dies away
LOW_FREQUENCY_CUTOFF = 0.12  # brightness that varies more slowly is not shape
STEEP = 1.3  # the slope given to a photo at STEEP_QUANTILE, since shading gives no scale
MAX_GAIN = 12.0  # on the slopes: more would turn a nearly even photo's noise into relief
HEIGHT_RANGE = 0.06  # from black to white in a height map
RIM = 0.022  # the width, and the height, of the edge of an object that lies on a backdrop
DOME = 0.15, 0.65  # the share of an object's shading that its silhouette explains, from where it is flat to fully round
LOW_RELIEF = 0.55  # a round object keeps this much of its depth
MIN_SIDE, MAX_SIDE = 16, 4000  # of the working grid, for a very narrow picture
HEIGHT_MAP_SIGMA = 0.8  # in pixels: hides an 8-bit height map's terraces
GREY_SPREAD = 0.02  # a pixel of a normal map whose channels differ less holds no normal
MIN_NORMAL_RANGE = 0.05  # a picture of one even colour is not a normal map, even if it decodes as one
CLASSIFYING_SIDE = 500  # in pixels: the longest side at which a picture's kind is judged
SILHOUETTE_MARGIN = 2  # in pixels: this near an object's edge, its shading is mixed with the backdrop
STEEP_QUANTILE = 0.98
MAX_DOME_SLOPE = 4  # the inflated silhouette is vertical at its edge
OCCLUSION_SIGMA, OCCLUSION_RANGE = 0.02, (-1.5, 0.3)  # the finest darkness that is transferred, and its log bounds
OCCLUSION_FADE = 1, 4  # in pixels from the edge: where that darkness fades in
FULL_BEARING = 0.4  # a light whose x and y are this share of its z gives a sure direction
MIN_BUSY_SLOPE, MAX_BUSY_BORDER = 0.02, 0.1  # a relief runs off its picture if more of the border has this slope


@dataclass(frozen=True)
class Relief:
    """A relief, with a flat margin on every side.

    Attributes:
        kind: What the picture was read as: "photo", "flat", "height" or "normals".
        height: (H, W) in this grid's pixels; 0 at the border.
        hollows: (H, W) ambient occlusion, as log brightness: the darkness that is the same under any light.
    """

    kind: str
    height: Array
    hollows: Array


def read_relief(picture: Image, *, kind: str = "auto", bearing: Array | None = None, bevel: float = 0.5) -> Relief:
    """Turn a picture into a relief.

    Args:
        picture: (H, W, 4) linear RGBA.
        kind: "photo", "flat", "height", "normals" or "auto". A height map is never detected automatically.
        bearing: (x, y) toward a photo's light, of length up to 1. None estimates it.
        bevel: For flat artwork, from 0 to 1: the bevel's width, as a share of the strokes' width.

    Returns:
        The relief, on a working grid of the picture's proportions plus a margin.

    Raises:
        TextureshopError: The picture is wholly transparent.
    """
    if not picture[..., 3].any():
        raise TextureshopError("The relief is wholly transparent. Choose a picture with something in it.")
    kind = _classify_picture(picture) if kind == "auto" else kind
    shape = _working_shape(picture.shape, kind)
    colours, alpha = weighted_resize(picture[..., :3], picture[..., 3], shape)
    alpha, size = alpha / alpha.max(), (shape[0] * shape[1]) ** 0.5
    margin, occlusion = round(MARGIN * size), np.zeros(shape, np.float32)
    if kind == "flat":
        return Relief(kind, bevel_artwork(colours, alpha, margin, bevel), np.pad(occlusion, margin))
    solid = alpha > 0.5
    if kind == "photo":
        found = segment_object(colours) if solid.all() else None
        solid = solid if found is None else found
        slope, occlusion = _slopes_from_photo(colours, solid, bearing, size)
    elif kind == "height":
        slope, solid = _slopes_from_height_map(colours, alpha, size), np.ones(shape, bool)
    else:
        slope = _slopes_from_normal_map(colours, alpha, solid)
        solid &= np.ptp(colours, axis=2) > GREY_SPREAD

    fade, padded = _border_window(solid, slope, size), np.pad(solid, margin)
    slope = np.pad(slope * (fade * solid)[..., None], ((margin, margin), (margin, margin), (0, 0)))
    height = _integrate_within(slope, padded)
    if kind == "photo" and not solid.all():
        height += round_edges(padded, RIM * size) * np.pad(fade, margin, "edge" if fade.min() == 1 else "constant")
    return Relief(kind, height, np.pad(occlusion * fade * smoothstep(distance_inside(solid), *OCCLUSION_FADE), margin))


def _working_shape(shape: tuple[int, ...], kind: str) -> tuple[int, int]:
    size = (shape[0] * shape[1]) ** 0.5
    rows, columns = scaled_shape(shape, min(float(np.clip(size, *WORKING_SIZES[kind])) / size, MAX_SIDE / max(shape)))
    return max(MIN_SIDE, rows), max(MIN_SIDE, columns)


def _slopes_from_height_map(colours: Image, alpha: Mask, size: float) -> Array:
    height = blur(to_srgb(luminance(colours)) * alpha, HEIGHT_MAP_SIGMA)
    return np.dstack(central_differences(height)) * np.float32(HEIGHT_RANGE * size)


def _slopes_from_normal_map(colours: Image, alpha: Mask, solid: Mask) -> Array:
    """Decode a normal map and compress its steep slopes, so that a whole figure becomes a bas-relief."""
    stored = detect_normal_map(colours)
    values = np.dstack([to_srgb(colours) if stored is None else stored, alpha])
    slope = slopes_from_normals(decode_shape_map(values, "auto", solid, lambda: normalise(0 * colours)))
    slope /= np.sqrt(1 + (slope**2).sum(2, keepdims=True) / STEEP**2)
    return slope


def _integrate_within(slope: Array, solid: Mask) -> Array:
    """Return the height with these slopes that is 0 outside the mask, which is Poisson blending into a plane."""
    solver = PoissonSolver(*edges_within(np.ones_like(solid)), ~solid + np.float32(1e-9))
    return solver.solve(*edge_differences(slope), tolerance=1e-3) * solid


def estimate_light_bearing(picture: Image) -> Array:
    """Estimate the light's direction in the image plane, from an object's silhouette and its creases.

    Args:
        picture: (H, W, 3) linear RGB, a few hundred pixels on a side.

    Returns:
        (x, y) toward the light. Its length, up to 1, is the confidence.
    """
    solid = segment_object(picture)
    solid = np.ones(picture.shape[:2], bool) if solid is None else solid
    log_brightness = denoise_log_intensity(picture, solid)
    _, dome, dome_light, _ = _fit_dome(log_brightness, solid, solid)
    return dome * dome_light + (1 - dome) * LinearShadingModel(log_brightness).estimate_bearing(solid)


def _classify_picture(picture: Image) -> str:
    step = 1 + max(picture.shape) // CLASSIFYING_SIDE  # subsampling without a filter keeps flat colours flat
    small = picture[::step, ::step]
    visible = small[..., 3] > 0.5 * small[..., 3].max()
    if not visible.any():
        return "flat"
    colours = to_srgb(small[..., :3].clip(0, 1))
    decodes = detect_normal_map(small[visible][None, :, :3]) is not None
    if decodes and np.ptp(colours[visible], axis=0).max() > MIN_NORMAL_RANGE:
        return "normals"
    return "flat" if is_flat_artwork(colours, visible) else "photo"


def _slopes_from_photo(colours: Image, solid: Mask, bearing: Array | None, size: float) -> tuple[Array, Array]:
    """Return a photo's slopes (H, W, 2) and its ambient occlusion (H, W), as log brightness."""
    known = dilate_mask(solid, -SILHOUETTE_MARGIN) if dilate_mask(solid, -SILHOUETTE_MARGIN).any() else solid
    log_brightness = denoise_log_intensity(colours, known)
    body, dome, dome_light, explained = _fit_dome(log_brightness, known, solid)
    log_brightness = inpaint_pull_push(log_brightness - dome * explained, known)
    model = LinearShadingModel(log_brightness)
    bearing = dome * dome_light + (1 - dome) * model.estimate_bearing(known) if bearing is None else bearing
    slope = model.slopes(bearing, LOW_FREQUENCY_CUTOFF * size)
    steepest = float(np.quantile(np.hypot(*slope[known].T), STEEP_QUANTILE))
    gain = min(MAX_GAIN ** (1 - dome), STEEP / max(steepest, 1e-6))
    occlusion = estimate_occlusion(log_brightness, slope, bearing, known, OCCLUSION_SIGMA * size) * np.float32(gain)
    return np.float32(gain) * slope + np.float32(LOW_RELIEF * dome) * body.clip(
        -MAX_DOME_SLOPE, MAX_DOME_SLOPE
    ), occlusion.clip(*OCCLUSION_RANGE)


def _fit_dome(log_brightness: Array, known: Mask, solid: Mask) -> tuple[Array, float, Array, Array]:
    """Fit the inflated silhouette's shading. Return its slopes, confidence, light (x, y) and log brightness."""
    body = inflate_silhouette(solid)
    light, expected, share = fit_lambertian_shading(
        np.exp(log_brightness - log_brightness[known].mean()), known, normals_from_slopes(body)
    )
    toward = light[:2] / max(float(np.hypot(*light[:2])), FULL_BEARING * abs(light[2]), 1e-6)
    return body, float(smoothstep(np.array(share), *DOME)), toward, np.log(expected)


def _border_window(solid: Mask, slope: Array, size: float) -> Array:
    """Return a window that hides the picture's frame, or all 1 if the relief keeps clear of it."""
    busy = solid & (np.abs(slope).max(2) > MIN_BUSY_SLOPE)
    if np.concatenate([busy[1], busy[-2], busy[:, 1], busy[:, -2]]).mean() < MAX_BUSY_BORDER:
        return np.ones(solid.shape, np.float32)
    down, across = (
        smoothstep(np.minimum(np.arange(side), np.arange(side)[::-1]), 0, min(FADE * size, side / 3))
        for side in solid.shape
    )
    return np.outer(down, across)
