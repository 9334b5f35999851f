"""The height field to emboss, from a photo, a normal map, a height map or flat artwork.

This is the source of the normal transfer in Fang and Hart's "Textureshop", section 5. The paper uses photos only.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import luminance, to_srgb
from ..imaging.resample import (
    blur,
    central_differences,
    resize,
    scaled_shape,
    smoothstep,
    weighted_resize,
)
from .artwork import bevel_artwork, is_flat_artwork
from .backdrop import segment_object
from .bas_relief import integrate_within
from .body import fit_lambertian_shading, inflate_silhouette
from .linear_shading import LinearShadingModel, denoise_log_intensity
from .normal_maps import decode_shape_map, detect_normal_map
from .normals import normalise, normals_from_slopes, slopes_from_normals
from .photo_relief import FULL_BEARING, relief_from_photo
from .relief_fields import Relief, Tones
from .washout import PartFinder

# Sizes are the root of the picture's area, in pixels; other lengths are shares of that.
WORKING_SIZES = {
    "photo": (360, 480),
    "flat": (700, 1000),
    "height": (200, 700),
    "normals": (200, 700),
}  # the least and most, by kind
MARGIN = 0.04  # of plain background round the picture
LEAST_CROP = 0.6  # of the picture: parts of a smaller subject are sought in its crop, which costs a second encoding
PRESSED_SIGMA, PRESSED_SLOPE = 0.02, 0.1  # a map presses the material where its mean slope this near is so steep
FADE = 0.16  # over which a map that runs off its picture dies away
STEEP = 1.3  # the slope toward which a normal map's steepest are compressed
HEIGHT_RANGE = 0.06  # from black to white in a height map
DOME = 0.15, 0.65  # the share of an object's shading that its silhouette explains, from where it is flat to fully round
MIN_SIDE, MAX_SIDE = 16, 4000  # of the working grid, for a very narrow picture
HEIGHT_MAP_SIGMA = 0.8  # in pixels: hides an 8-bit height map's terraces
GREY_SPREAD = 0.02  # a pixel of a normal map whose channels differ less holds no normal
MIN_NORMAL_RANGE = 0.05  # a picture of one even colour is not a normal map, even if it decodes as one
CLASSIFYING_SIDE = 500  # in pixels: the longest side at which a picture's kind is judged
MIN_BUSY_SLOPE, MAX_BUSY_BORDER = 0.02, 0.1  # a relief runs off its picture if more of the border has this slope


def read_relief(
    picture: Image,
    *,
    kind: str = "auto",
    bearing: Array | None = None,
    bevel: float = 0.5,
    medallion: bool = True,
    segment: Callable[[Image], Mask | None] = segment_object,
    find_parts: PartFinder | None = None,
) -> Relief:
    """Turn a picture into a relief.

    Args:
        picture: (H, W, 4) linear RGBA.
        kind: "photo", "flat", "height", "normals" or "auto". A height map is never detected automatically.
        bearing: (x, y) toward a photo's light, of length up to 1. None estimates it.
        bevel: For flat artwork, from 0 to 1: the bevel's width, as a share of the strokes' width.
        medallion: Whether a photo that its subject fills gets a moulded border.
        segment: Finds the subject, if there is one, of an opaque photo (h, w, 3).
        find_parts: Tells the parts of a subject in washout, where its shading does not. It gets the very array that
            `segment` got, unless the subject is a small part of that.

    Returns:
        The relief, on a working grid with a margin. A photo is cropped to its subject.

    Raises:
        TextureshopError: The picture is wholly transparent.
    """
    if not picture[..., 3].any():
        raise TextureshopError("The relief is wholly transparent. Choose a picture with something in it.")
    kind = _classify_picture(picture) if kind == "auto" else kind
    shape = _working_shape(picture.shape, kind)
    colours, alpha = weighted_resize(picture[..., :3], picture[..., 3], shape)
    alpha, size = alpha / alpha.max(), (shape[0] * shape[1]) ** 0.5
    margin, solid = round(MARGIN * size), alpha > 0.5
    if kind == "flat":
        height = bevel_artwork(colours, alpha, margin, bevel)
        return Relief(kind, height, Tones.none(height), smoothstep(height, 0, 1))
    if kind == "photo":
        whole, box = colours, Box.of(colours)
        if solid.all() and (subject := segment(colours)) is not None:
            picture, box = _crop_to_subject(picture, subject)
            shape = _working_shape(picture.shape, kind)
            coverage = resize(blur(subject[box.slices], 1.0), shape)
            colours, solid = resize(picture[..., :3], shape, smooth=True).clip(0), coverage >= coverage.max() / 2
        if box.width * box.height < LEAST_CROP * whole[..., 0].size:
            whole, box = colours, Box.of(colours)
        parts = None if find_parts is None else partial(_parts_in_crop, find_parts, whole, box)
        margin, enlargement = round(MARGIN * solid.size**0.5), shape[0] / len(picture)
        return relief_from_photo(colours, solid, bearing, margin, enlargement, medallion, parts)
    if kind == "height":
        slope, solid = _slopes_from_height_map(colours, alpha, size), np.ones(shape, bool)
    else:
        slope = _slopes_from_normal_map(colours, alpha, solid)
        solid &= np.ptp(colours, axis=2) > GREY_SPREAD
    slope = slope * (_border_window(solid, slope, size) * solid)[..., None]
    slope = np.pad(slope, ((margin, margin), (margin, margin), (0, 0)))
    steepness = blur(np.hypot(slope[..., 0], slope[..., 1]), PRESSED_SIGMA * size)
    height, pressed = integrate_within(slope, np.pad(solid, margin)), smoothstep(steepness, 0, PRESSED_SLOPE)
    return Relief(kind, height, Tones.none(height), pressed * np.pad(solid, margin))


def _parts_in_crop(find_parts: PartFinder, whole: Image, box: Box, where: Mask) -> list[Mask]:
    """Find parts in a `whole` picture, and return them on the grid of `where`, a bool mask that spans a `box` of it."""
    sought = np.zeros(whole.shape[:2], bool)
    sought[box.slices] = resize(where, (box.height, box.width)) > 0.5
    return [resize(blur(part[box.slices], 1.0), where.shape, smooth=True) > 0.5 for part in find_parts(whole, sought)]


def _crop_to_subject(picture: Image, subject: Mask) -> tuple[Image, Box]:
    """Crop a picture to its `subject`, a bool mask on any grid that spans it. Also return the box on that grid."""
    box = Box.around(subject).grown(round(MARGIN * float(subject.sum()) ** 0.5) + 1).within(Box.of(subject))
    zoom = np.divide(picture.shape[:2], subject.shape)
    rows, columns = (
        slice(int(part.start * factor), max(int(part.start * factor) + 1, round(part.stop * factor)))
        for part, factor in zip(box.slices, zoom, strict=True)
    )
    return picture[rows, columns], box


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
    brightness, dome = np.exp(log_brightness - log_brightness[solid].mean()), inflate_silhouette(solid)
    light, _, share = fit_lambertian_shading(brightness, solid, normals_from_slopes(dome))
    toward = light[:2] / max(float(np.hypot(*light[:2])), FULL_BEARING * abs(light[2]), 1e-6)
    trust = float(smoothstep(np.array(share), *DOME))
    return trust * toward + (1 - trust) * LinearShadingModel(log_brightness).estimate_bearing(solid)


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
