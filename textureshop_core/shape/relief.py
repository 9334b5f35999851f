"""A relief to emboss, from a photo, a normal map, a height map or flat artwork (Fang and Hart, section 5)."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Image, Mask
from ..imaging.colour import luminance, to_srgb
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    disc,
    distance_inside,
    inpaint_pull_push,
    local_range,
    scaled_shape,
    smoothstep,
    weighted_resize,
)
from .backdrop import object_in
from .body import inflated_slopes, outline_shading
from .creases import Creases, hollows, level_of
from .maps import read_shape_map, stored_normals
from .normals import link_steps, of_slopes, to_slopes, unit

# Sizes are the root of the picture's area, in pixels; other lengths are shares of that.
STUDY_SIZES = {"photo": (200, 480), "flat": (700, 1000), "height": (200, 700), "normals": (200, 700)}
MARGIN = 0.04  # of plain ground round the picture
FADE = 0.16  # over which a relief that runs off its picture dies away
BREADTH = 0.12  # brightness that varies more slowly is not shape
STEEP = 1.3  # the slope of a photo's steepest fiftieth; shading gives no scale
MOST_GAIN = 12.0  # so a picture of nothing much stays nothing much
HEIGHT_RANGE = 0.06  # from black to white in a height map
RIM = 0.022  # the width, and the height, of the edge of an object that lies on a backdrop
DOME = 0.15, 0.65  # the share of an object's shading that its outline explains, from where it is flat to fully round
LOW_RELIEF = 0.55  # a round object keeps this much of its depth
MOST_INKS = 6  # a picture of more colours is no logo
SMOOTHING = 1.5  # in study pixels: takes the steps out of a bevel


@dataclass(frozen=True)
class Relief:
    """`height` is in its own pixels and `hollows` is a log brightness. Both are 0 at the edge, and `MARGIN` inside."""

    kind: str
    height: Array
    hollows: Array


def read_relief(picture: Image, *, kind: str = "auto", lamp: Array | None = None, bevel: float = 0.5) -> Relief:
    """Read linear RGBA as a `kind` of picture. `lamp` is (x, y) toward a photo's light."""
    if not picture[..., 3].any():
        raise TextureshopError("The relief is wholly transparent. Choose a picture with something in it.")
    kind = _kind_of(picture) if kind == "auto" else kind
    size = (picture.shape[0] * picture.shape[1]) ** 0.5
    shape = scaled_shape(picture.shape, min(float(np.clip(size, *STUDY_SIZES[kind])) / size, 4000 / max(picture.shape)))
    shape = max(16, shape[0]), max(16, shape[1])
    colours, alpha = weighted_resize(picture[..., :3], picture[..., 3], shape)
    alpha, size = alpha / alpha.max(), (shape[0] * shape[1]) ** 0.5
    margin, dark = round(MARGIN * size), np.zeros(shape, np.float32)
    if kind == "flat":
        return Relief(kind, _bevelled(colours, alpha, margin, bevel), np.pad(dark, margin))
    solid = alpha > 0.5
    if kind == "photo":
        found = object_in(colours) if solid.all() else None
        solid = solid if found is None else found
        slope, dark = _of_photo(colours, solid, lamp, size)
    elif kind == "height":
        slope = np.dstack(central_differences(blur(to_srgb(luminance(colours)) * alpha, 0.8))) * np.float32(
            HEIGHT_RANGE * size
        )
        solid = np.ones(shape, bool)
    else:
        stored = stored_normals(colours)
        values = np.dstack([to_srgb(colours) if stored is None else stored, alpha])
        slope = to_slopes(read_shape_map(values, "auto", solid, lambda: unit(0 * colours)))
        slope /= np.sqrt(1 + (slope**2).sum(2, keepdims=True) / STEEP**2)  # a whole figure becomes a low relief
        solid &= np.ptp(colours, axis=2) > 0.02  # black or grey is where other tools have no normal

    fade, padded = _fade(solid, slope, size), np.pad(solid, margin)
    slope = np.pad(slope * (fade * solid)[..., None], ((margin, margin), (margin, margin), (0, 0)))
    # Poisson blending: the surface with these slopes that meets the ground all round.
    height = (
        PoissonSolver(*edges_within(np.ones_like(padded)), ~padded + np.float32(1e-9)).solve(
            *link_steps(slope), tolerance=1e-3
        )
        * padded
    )
    if kind == "photo" and not solid.all():
        height += _rounded(padded, RIM * size) * np.pad(fade, margin, "edge" if fade.min() == 1 else "constant")
    return Relief(kind, height, np.pad(dark * fade * smoothstep(distance_inside(solid), 1, 4), margin))


def lamp_of(picture: Image) -> Array:
    """Return (x, y) toward the light on linear RGB of a few hundred pixels a side, as long as it is sure, up to 1."""
    solid = object_in(picture)
    solid = np.ones(picture.shape[:2], bool) if solid is None else solid
    level = level_of(picture, solid)
    _, dome, lamp, _ = _dome(level, solid, solid)
    return dome * lamp + (1 - dome) * Creases(level).lamp(solid)


def _kind_of(picture: Image) -> str:
    step = 1 + max(picture.shape) // 500  # plain picking keeps flat colours flat
    small = picture[::step, ::step]
    visible = small[..., 3] > 0.5 * small[..., 3].max()
    if not visible.any():
        return "flat"
    colours = to_srgb(small[..., :3].clip(0, 1))
    figure = visible & (_ink(colours, visible.astype(np.float32)) > 0.4)
    if stored_normals(small[visible][None, :, :3]) is not None and np.ptp(colours[visible], axis=0).max() > 0.05:
        return "normals"
    inner = dilate_mask(figure, -1.5)
    if inner.sum() < 0.1 * figure.sum():  # all is edge, as in small lettering or fine grain
        plain = np.abs(colours - np.median(colours[visible], 0)).max(2) < 0.008
        return "flat" if not visible.all() or plain.mean() > 0.5 else "photo"
    _, counts = np.unique(np.rint(colours[inner] * 30) @ (961, 31, 1), return_counts=True)
    is_even = not inner.any() or np.median(local_range(colours, 1).max(2)[inner]) < 0.01
    return "flat" if is_even and np.sort(counts)[-MOST_INKS:].sum() >= 0.9 * counts.sum() else "photo"


def _ink(colours: Image, alpha: Mask) -> Array:
    """Return how much of each pixel is not the ground: the alpha, or else what differs from the border's colour."""
    if alpha.min() < 0.5:
        return alpha
    border = np.concatenate([colours[0], colours[-1], colours[:, 0], colours[:, -1]])
    difference = np.abs(colours - np.median(border, 0)).max(2)
    return difference / np.maximum(cv2.dilate(difference, disc(4)), 0.15)


def _bevelled(colours: Image, alpha: Mask, margin: int, bevel: float) -> Array:
    colours = to_srgb(colours.clip(0, 1))
    ink = _ink(colours, alpha) > 0.5
    # Where two inks meet, each has an edge of its own.
    within = dilate_mask(ink, -5)
    parted = (
        within & (local_range(blur(inpaint_pull_push(colours, within), 1.0), 1).max(2) > 0.12)
        if within.any()
        else within
    )
    solid = np.pad(ink & ~parted if ink.any() else ~ink, margin)
    stroke = float(np.quantile(distance_inside(solid)[solid], 0.95))
    return _rounded(solid, max(2.0, 2 * bevel * min(stroke, 0.04 * solid.size**0.5)))


def _rounded(solid: Mask, width: float) -> Array:
    """Return a plateau on a bool mask whose edge rounds off over this width."""
    depth = blur(distance_inside(solid) - distance_inside(~solid).clip(max=4 * SMOOTHING), SMOOTHING)
    return blur(np.float32(0.7 * width) * (1 - (1 - (depth / width).clip(0, 1)) ** 2), 0.7)


def _of_photo(colours: Image, solid: Mask, lamp: Array | None, size: float) -> tuple[Array, Array]:
    known = dilate_mask(solid, -2) if dilate_mask(solid, -2).any() else solid
    level = level_of(colours, known)
    body, dome, broad_lamp, explained = _dome(level, known, solid)
    level = inpaint_pull_push(level - dome * explained, known)
    creases = Creases(level)
    lamp = dome * broad_lamp + (1 - dome) * creases.lamp(known) if lamp is None else lamp
    slope = creases.slopes(lamp, BREADTH * size)
    steepest = float(np.quantile(np.hypot(*slope[known].T), 0.98))
    gain = min(MOST_GAIN ** (1 - dome), STEEP / max(steepest, 1e-6))
    dark = hollows(level, slope, lamp, known, 0.02 * size) * np.float32(gain)
    return np.float32(gain) * slope + np.float32(LOW_RELIEF * dome) * body.clip(-4, 4), dark.clip(-1.5, 0.3)


def _dome(level: Array, known: Mask, solid: Mask) -> tuple[Array, float, Array, Array]:
    """Fit the shading of the inflated outline. Return its slopes, how far it is believed, its lamp, and its level."""
    body = inflated_slopes(solid)
    lamp, expected, share = outline_shading(np.exp(level - level[known].mean()), known, of_slopes(body))
    toward = lamp[:2] / max(float(np.hypot(*lamp[:2])), 0.4 * abs(lamp[2]), 1e-6)
    return body, float(smoothstep(np.array(share), *DOME)), toward, np.log(expected)


def _fade(solid: Mask, slope: Array, size: float) -> Array:
    """Return a window that hides the picture's frame, or all 1 if the relief keeps clear of it."""
    busy = solid & (np.abs(slope).max(2) > 0.02)
    if np.concatenate([busy[1], busy[-2], busy[:, 1], busy[:, -2]]).mean() < 0.1:
        return np.ones(solid.shape, np.float32)
    down, across = (
        smoothstep(np.minimum(np.arange(side), np.arange(side)[::-1]), 0, min(FADE * size, side / 3))
        for side in solid.shape
    )
    return np.outer(down, across)
