"""Finding a garment's trim: the buttons, clasps, zips, cords and jewellery that lie on its cloth, unlike a print."""

import cv2
import numpy as np

from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.colour import to_srgb
from ..imaging.matte import SparseMatte
from ..imaging.resample import (
    blur,
    dilate_mask,
    inpaint_pull_push,
    interpolate_at,
    pixel_grid,
    resize,
    scaled_shape,
    smoothstep,
    weighted_resize,
)
from .buttons import Discs, find_buttons
from .cords import find_cords
from .hardware import find_hardware
from .shading import Shading

GROUND_SIZE, GROUND_WINDOW = 110, 15  # in pixels: the garment's size where the cloth's median is taken, and its window
RIM = 2.0  # in pixels: what lies this near the selection's edge may be backdrop
MARK = 0.16  # the distance in sRGB from the cloth's colour at which something lies on it
OTHER_HUE = 0.09  # and the distance from every shade of that colour
DIM = 0.1  # the sRGB grey below which a hue means little
DEEPENING = (0.7, 3.0)  # a fold's saturation over the cloth's
OTHER_TINT = 0.12  # a difference in saturation or hue that no fold makes
DEEPEST_SHADOW = 0.25  # of the cloth's sRGB grey; a darker line may be a black cord
SOLID, REACH = 0.75, 1.6  # in a button's radii: within the first it is opaque, and past the second it is gone
OPAQUE = (0.25, 0.7)  # a pixel's contrast over its trim's, from cloth to trim. Erring inward leaves no old colour.
SHADOW = 0.55  # the opacity of the contact shadow, without which a white button is lost on a white stripe
SHADOW_WIDTH = 0.0035  # of the garment's size; it falls half as far below the trim
NARROWEST_SHADOW = 0.8  # in pixels


def find_trim(photo: Image, shading: Shading) -> SparseMatte:
    """Cut the trim out of a linear RGBA photo, with its contact shadow, given the shading of its garment."""
    solid = shading.solid
    colours = to_srgb(shading.colours.clip(0, 1))
    ground = _cloth_colour(colours, solid)
    colours = np.where(solid[..., None], colours, ground)
    difference = _length(colours - ground)
    marks = _marks(colours, ground, difference, shading) & dilate_mask(solid, -RIM)
    buttons = find_buttons(colours, difference, marks, solid)
    lighter = cv2.transform(colours - ground, np.ones((1, 3))) > 0
    cords = find_cords(marks, np.where(lighter, difference, -difference), _shadows(colours, ground, marks), solid)
    core, reach = _discs(buttons, SOLID, solid.shape), _discs(buttons, REACH, solid.shape)
    if shading.pattern is None:
        hardware = find_hardware(colours, ground, _foreign(colours, ground, difference), solid)
        core, reach = core | hardware, reach | dilate_mask(hardware, RIM)
    if cords.any():
        core, reach = (
            core | dilate_mask(cords, -1.5),
            reach | dilate_mask(cords, 1.5) | (dilate_mask(cords, 2 * RIM) & ~dilate_mask(solid, -RIM)),
        )
    return _matte(photo, colours, core, cords, reach & solid, solid)


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("hwc,hwc->hw", vectors, vectors))


def _cloth_colour(colours: Image, solid: Mask) -> Image:
    """Return the local median (H, W, 3) of an sRGB picture, which nothing small or thin moves."""
    shape = scaled_shape(solid.shape, min(1.0, GROUND_SIZE / float(solid.sum()) ** 0.5))
    small, weight = weighted_resize(colours, solid, shape)
    median = cv2.medianBlur(
        np.rint(255 * inpaint_pull_push(small, weight >= weight.max() / 2)).astype(np.uint8), GROUND_WINDOW
    )
    return resize(median / np.float32(255), solid.shape)


def _marks(colours: Image, ground: Image, difference: Array, shading: Shading) -> Mask:
    """Return a bool mask of what stands out from the cloth and is not its shading."""
    marks = shading.solid & (difference > MARK)
    seen, cloth = colours[marks], ground[marks]
    shade = (seen * cloth).sum(1, keepdims=True) / ((cloth * cloth).sum(1, keepdims=True) + 1e-6)
    # A fold deepens the cloth's hue, so only what is no darker is judged by its hue.
    other_hue = (np.linalg.norm(seen - shade * cloth, axis=1) > OTHER_HUE) & (shade[:, 0] > 1)
    marks[marks] = other_hue | (shading.plain[marks] < 0.5)
    return marks


def _shadows(colours: Image, ground: Image, marks: Mask) -> Mask:
    """Return those `marks` that a seam or crease could make: darker than the cloth, and of its hue or a deeper one."""
    seen, cloth = colours[marks], ground[marks]
    seen_grey, cloth_grey = seen.mean(1, keepdims=True), cloth.mean(1, keepdims=True)
    tint, own_tint = (seen - seen_grey) / (seen_grey + DIM), (cloth - cloth_grey) / (cloth_grey + DIM)
    depth = (tint * own_tint).sum(1, keepdims=True) / ((own_tint**2).sum(1, keepdims=True) + 1e-6)
    same_hue = np.linalg.norm(tint - depth.clip(*DEEPENING) * own_tint, axis=1) < OTHER_TINT
    shadows = np.zeros_like(marks)
    shadows[marks] = same_hue & ((seen_grey < cloth_grey) & (seen_grey > DEEPEST_SHADOW * cloth_grey))[:, 0]
    return shadows


def _foreign(colours: Image, ground: Image, difference: Array) -> Mask:
    """Return a bool mask of what stands out from the cloth, and has another hue or is far lighter or darker."""
    foreign = difference > MARK
    seen, cloth = colours[foreign], ground[foreign]
    seen_grey, cloth_grey = seen.mean(1, keepdims=True), cloth.mean(1, keepdims=True)
    tint, own_tint = (seen - seen_grey) / (seen_grey + DIM), (cloth - cloth_grey) / (cloth_grey + DIM)
    apart = np.linalg.norm(tint - own_tint, axis=1) > OTHER_TINT + np.linalg.norm(own_tint, axis=1) / 3
    foreign[foreign] = apart | (np.abs(seen_grey - cloth_grey) > 2 * MARK)[:, 0]
    return foreign


def _discs(discs: Discs, radii: float, shape: tuple[int, ...]) -> Mask:
    drawn = np.zeros(shape, bool)
    for (x, y), radius in zip(discs.xy, radii * discs.radius, strict=True):
        box = Box(round(x), round(y), 1, 1).grown(int(radius) + 2).within(Box.of(drawn))
        rows, columns = np.ogrid[box.slices]
        drawn[box.slices] |= np.hypot(columns - x, rows - y) <= radius
    return drawn


def _matte(photo: Image, colours: Image, core: Mask, cords: Mask, reach: Mask, solid: Mask) -> SparseMatte:
    """Unmix the trim from its cloth at the photo's size, piece by piece.

    The bool masks are on the grid of the sRGB `colours`. `core` is opaque, `cords` mostly so, and nothing lies
    outside `reach`.
    """
    if not reach.any():
        return SparseMatte.empty()
    softness = max(NARROWEST_SHADOW, SHADOW_WIDTH * float(solid.sum()) ** 0.5)
    zoom = np.divide(photo.shape[1::-1], solid.shape[::-1])
    count, labels, stats, _ = cv2.connectedComponentsWithStats(dilate_mask(reach, 4 * softness).astype(np.uint8))
    pieces = [SparseMatte.empty()]
    for label in range(1, count):
        box = Box(*map(int, stats[label, :4]))
        part, own = box.slices, labels[box.slices] == label
        bare, body = solid[part] & ~reach[part], (core[part] | cords[part]) & own
        if not (bare.any() and body.any()):
            continue
        cloth = inpaint_pull_push(colours[part], bare)
        strength = np.quantile(_length(colours[part] - cloth)[body], 0.6)
        corner, end = np.rint(zoom * (box.x, box.y)), np.rint(zoom * (box.x + box.width, box.y + box.height))
        full = Box(*map(int, corner), *map(int, end - corner))
        places = (pixel_grid((full.height, full.width)) + corner + 0.5) / zoom - 0.5 - (box.x, box.y)
        guides = interpolate_at(np.dstack([core[part], reach[part], own]).astype(np.float32), places)
        rgba = _unmixed(photo[full.slices][..., :3], interpolate_at(cloth, places), float(strength), guides)
        rgba = _with_shadow(rgba, softness * float(zoom.mean()))
        y, x = np.nonzero((rgba[..., 3] > 1 / 255) & (guides[..., 2] > 0.5))
        pieces.append(SparseMatte(np.column_stack([x, y]).astype(np.int32), rgba[y, x]).moved(full.x, full.y))
    return SparseMatte(np.concatenate([piece.xy for piece in pieces]), np.concatenate([piece.rgba for piece in pieces]))


def _unmixed(seen: Image, cloth: Image, strength: float, guides: Array) -> Image:
    """Return the linear RGBA of what lies on the sRGB `cloth` in the linear `seen`, about `strength` from its colour.

    The first two channels of `guides` are the least and the most that alpha may be.
    """
    share = _length(to_srgb(seen.clip(0, 1)) - cloth) / np.float32(strength + 1e-6)
    alpha = np.maximum(
        smoothstep(share, *OPAQUE) * smoothstep(guides[..., 1], 0, 1), smoothstep(guides[..., 0], 0.2, 0.8)
    )
    # A pixel on the edge holds some of the old cloth's colour, so it takes its colour from further in.
    pure = (share > 1) | (guides[..., 0] > 0.8)
    alpha = np.where(pure, alpha, alpha * np.maximum(share, guides[..., 0]).clip(0, 1))
    return np.dstack([inpaint_pull_push(seen, pure & (alpha > 0.5)), alpha])


def _with_shadow(rgba: Image, width: float) -> Image:
    """Return straight RGBA over its own soft shadow, which is `width` pixels wide and falls downward."""
    alpha, drop = rgba[..., 3], max(1, round(width / 2))
    shadow = SHADOW * np.minimum(1, 2 * blur(np.pad(alpha, ((drop, 0), (0, 0)))[:-drop], width))
    both = np.where(alpha < 1, alpha + (1 - alpha) * shadow, 1)
    return np.dstack([rgba[..., :3] * (alpha / np.maximum(both, 1e-6))[..., None], both]).astype(np.float32)
