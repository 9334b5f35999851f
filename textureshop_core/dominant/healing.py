"""Refilling a blemish from the cloth around it, as a retoucher does with the patch tool.

One piece of cloth whose surroundings match the blemish's is found, sheared to meet its stripes, and given its tone.
Where there is no such piece, the hole is covered with several.
"""

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    distance_inside,
    fill,
    pixel_grid,
    ramp,
    resize,
    scaled_shape,
    slopes,
    weighted_blur,
    weighted_resize,
)
from ..synthesis.matching import good_position, mismatch
from .neighbourhood import Neighbourhood, Spot
from .novelty import NOVEL, novelty
from .outline import without_holes
from .refill import plan_refill

REACH = 7.0  # in the hole's sides: further finds a broad plaid's next repeat, and takes longer
LEAST_SIDE = 12.0  # in pixels: a speck is matched by as much cloth as a hole of this side
CELLS = 28  # across the hole, while searching
RING = 0.3  # of the hole's side: the width of the surroundings that must match
COMPACT = 0.25  # the share of its box that a hole must fill, for one piece to cover it
LEAST_ROOM = 0.05  # the share of the neighbourhood in which a piece must fit, for the best to be a good one
TONE_FORGIVEN = 0.7  # the share of a piece's mean difference that does not count, since its tone is changed
FAR_COST = 0.3  # what a piece at the end of the reach costs more, as a share: near cloth is lit and seen alike
VARIETY = 0.1  # how much worse than the best a piece may be, for a seed other than 0
TWIN = 0.25  # a place that differs from the blemish by less than this share of what is usual holds another such
ALIGNING_STEPS = 8
STIFFNESS = 0.02  # holds a piece still in the directions in which its stripes say nothing
MOST_SLIP = 0.2  # of the hole's side: an alignment that moves further has lost its way
TONE_BLUR = 0.09  # of the hole's side: finer differences at its edge are pattern, and would smear
MOST_TONE = 1.8
DARK = 0.01  # in linear light: keeps ratios of near-black pixels tame
FEATHER = 0.07  # of the hole's side, inside its edge
QUILTED_REACH = 2.0  # in the hole's sides: the cloth that several pieces are taken from
NO_CLOTH = "There is no cloth around the blemish to refill it from. Select less, or paint less of it red."


def healed(spot: Spot, picture: Image, cloth: Mask, *, seed: int = 0) -> Image:
    """Return the linear RGB of the spot's box, with the spot made anew and the other pixels as they are.

    `picture` is linear (H, W, 3 or 4), and `cloth` the bool mask of the pixels that may be copied.
    """
    solid = Spot(spot.box, without_holes(np.pad(spot.pixels, 1), spot.pixels.size, spare_edge=True)[1:-1, 1:-1])
    piece = replacement(solid, picture, cloth, seed=seed)
    if piece is None:
        return _quilted(spot, picture, cloth, seed)
    (box, new), old = piece, picture[spot.box.slices][..., :3]
    inner = spot.box.moved(-box.x, -box.y).slices
    share = ramp(distance_inside(solid.placed(box)), 0, max(1.0, FEATHER * solid.side))[inner]
    return np.where(spot.pixels[..., None], old + share[..., None] * (new[inner] - old), old)


def source_box(spot: Spot) -> Box:
    """Return a box that holds all that `healed` reads. It may reach beyond the picture."""
    return spot.box.grown(round(REACH * max((spot.box.width * spot.box.height) ** 0.5, LEAST_SIDE)))


def replacement(spot: Spot, picture: Image, cloth: Mask, *, seed: int = 0) -> tuple[Box, Image] | None:
    """Return a box that holds the spot and its surroundings, and the linear RGB of the piece of cloth that fits there.

    Return None if no one piece can cover the spot.
    """
    side = max(spot.side, LEAST_SIDE)
    warp = _best_piece(spot, picture, cloth, side, seed) if spot.pixels.mean() > COMPACT else None
    if warp is None:
        return None
    box = spot.box.grown(round(RING * side)).within(Box.of(cloth))
    around = cloth[box.slices] & ~spot.placed(box)
    return box, _toned(_piece(picture, box, warp), picture[box.slices][..., :3], around, side)


def _best_piece(spot: Spot, picture: Image, cloth: Mask, side: float, seed: int) -> Array | None:
    """Return the affine map (2, 3) from the hole's pixels to those of the best piece, or None if none fits."""
    near = Neighbourhood.around(spot, picture, cloth, reach=REACH * side, cell=side / CELLS)
    ring = RING * side / near.cell[0]
    window = Box.around(near.spot).grown(int(np.ceil(ring))).within(Box.of(near.spot))
    away = distance_inside(~near.spot[window.slices])
    weight = near.cloth[window.slices] * (1 - ramp(away, ring / 3, ring + 1))
    if not weight.any():
        return None
    needed = (away <= max(2.0, ring / 2)).astype(np.float32)
    unsound = (~near.cloth | _twins(near)).astype(np.float32)
    fits = cv2.matchTemplate(unsound, needed, cv2.TM_CCORR) < 0.5
    if fits.sum() < LEAST_ROOM * near.spot.size:
        return None
    colours = np.where(near.cloth[..., None], weighted_blur(near.colours, near.cloth, 0.6), near.colours)
    costs = _costs(colours, colours[window.slices], weight)
    distance = np.linalg.norm(pixel_grid(costs.shape) - window[:2], axis=2) * near.cell[0] / (REACH * side)
    costs = np.where(fits, costs * (1 + FAR_COST * distance), np.inf).astype(np.float32)
    x, y = good_position(costs, VARIETY if seed else 0, np.random.default_rng(seed))
    warp = _aligned(colours, window, weight, np.array([x - window.x, y - window.y]), side / near.cell[0])
    (wide, tall), corner = near.cell, near.box
    to_pixels = np.array([(wide, 0, corner.x + (wide - 1) / 2), (0, tall, corner.y + (tall - 1) / 2), (0, 0, 1)])
    return (to_pixels @ np.vstack([warp, (0, 0, 1)]) @ np.linalg.inv(to_pixels))[:2]


def _twins(near: Neighbourhood) -> Mask:
    """Mark other things like the blemish. The next button of a row has the best surroundings of all."""
    twins, thing = np.zeros_like(near.spot), novelty(near.colours, near.cloth, near.spot) > NOVEL
    if thing.sum() < 0.05 * near.spot.sum():
        return twins
    box = Box.around(thing)
    costs = mismatch(near.colours, near.colours[box.slices], thing[box.slices])
    twins[: costs.shape[0], : costs.shape[1]] = costs < TWIN * np.median(costs)
    outline = np.ones((box.height, box.width), np.uint8)
    return cv2.dilate(twins.astype(np.uint8), outline, anchor=(box.width - 1, box.height - 1)) > 0


def _costs(colours: Image, template: Image, weight: Array) -> Array:
    """Return the mismatch of the weighted `template` at every place, with most of a change of tone forgiven."""
    weight = (weight / weight.sum()).astype(np.float32)
    tone = sum((cv2.matchTemplate(colours[..., k], weight, cv2.TM_CCORR) - (weight * template[..., k]).sum()) ** 2
               for k in range(3))
    return np.maximum(mismatch(colours, template, weight) - TONE_FORGIVEN * tone, 0) + 1e-5


def _aligned(colours: Image, window: Box, weight: Array, shift: Array, side: float) -> Array:
    """Refine a `shift` of the `window` to an affine map (2, 3) between cells, by Lucas and Kanade's method."""
    places = pixel_grid(weight.shape) + np.array(window[:2], np.float32)
    middle = places.mean((0, 1))
    terms = np.dstack([(places - middle) / side, np.ones(weight.shape)])
    planes, target = (colours, *slopes(colours)), colours[window.slices]
    bend = np.zeros((2, 3))
    for _ in range(ALIGNING_STEPS):
        read = (places + shift + np.einsum("hwt,at->hwa", terms, bend)).astype(np.float32)
        seen, *gradient = (cv2.remap(plane, read, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
                           for plane in planes)
        miss = target - seen
        miss -= np.average(miss, (0, 1), weight)
        jacobian = np.einsum("ahwc,hwt->hwcat", np.array(gradient), terms).reshape(-1, 6)
        weighted = jacobian * weight.repeat(3)[:, None]
        normal = np.einsum("ni,nj->ij", weighted, jacobian)
        spring = STIFFNESS * np.trace(normal) / 6 + 1e-6
        pull = np.einsum("ni,n->i", weighted, miss.ravel()) - spring * bend.ravel()
        bend += np.linalg.solve(normal + spring * np.eye(6), pull).reshape(2, 3)
    if np.abs(bend).max() > MOST_SLIP * side:
        bend[:] = 0
    linear = bend[:, :2] / side
    return np.column_stack([np.eye(2) + linear, shift + bend[:, 2] - linear @ middle])


def _piece(picture: Image, box: Box, warp: Array) -> Image:
    """Return the linear RGB that `warp` brings into `box`. Lanczos's filter keeps the weave sharp."""
    places = np.einsum("hwc,ac->hwa", pixel_grid((box.height, box.width)) + box[:2], warp[:, :2]) + warp[:, 2]
    low, high = np.floor(places.min((0, 1))).astype(int), np.ceil(places.max((0, 1))).astype(int)
    source = Box(*low.tolist(), *(high - low + 1).tolist()).grown(4).within(Box.of(picture))
    colours = np.ascontiguousarray(picture[source.slices][..., :3])
    piece = cv2.remap(colours, (places - source[:2]).astype(np.float32), None, cv2.INTER_LANCZOS4,
                      borderMode=cv2.BORDER_REPLICATE)
    return piece.clip(colours.min((0, 1)), colours.max((0, 1)))


def _toned(piece: Image, old: Image, around: Mask, side: float) -> Image:
    """Multiply a piece by the smooth gain that makes it agree with the `old` pixels `around` the hole."""
    shape = scaled_shape(around.shape, min(1.0, CELLS / side))
    (wanted, weight), (own, _) = (weighted_resize(part.clip(0), around, shape) for part in (old, piece))
    sigma = TONE_BLUR * min(side, CELLS)
    ratios = np.log((weighted_blur(wanted, weight, sigma) + DARK) / (weighted_blur(own, weight, sigma) + DARK))
    gain = np.exp(blur(fill(ratios, weight > 0), sigma)).clip(1 / MOST_TONE, MOST_TONE)
    return piece * resize(gain, around.shape)


def _quilted(spot: Spot, picture: Image, cloth: Mask, seed: int) -> Image:
    """Return the spot's box with the spot covered by several pieces, joined by graph cuts."""
    box = spot.box.grown(round(QUILTED_REACH * max(spot.side, LEAST_SIDE))).within(Box.of(cloth))
    hole = spot.placed(box)
    sound = cloth[box.slices] & ~hole
    if not sound.any():
        raise TextureshopError(NO_CLOTH)
    part = picture[box.slices]
    return plan_refill(part, hole, sound, seed=seed).drawn(part)[spot.box.moved(-box.x, -box.y).slices]
