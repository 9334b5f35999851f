"""Healing a blemish from the cloth around it, as a retoucher does with the patch tool. This is not in the paper."""

import cv2
import numpy as np

from ..errors import TextureshopError
from ..imaging.arrays import Array, Box, Image, Mask
from ..imaging.resample import (
    blur,
    central_differences,
    distance_inside,
    inpaint_pull_push,
    pixel_grid,
    resize,
    scaled_shape,
    smoothstep,
    weighted_blur,
    weighted_resize,
)
from ..synthesis.matching import pick_good_match, weighted_ssd
from .inpainting import plan_inpainting
from .neighbourhood import Neighbourhood, Spot
from .novelty import NOVELTY_THRESHOLD, measure_novelty
from .segmentation import fill_holes

# The search. Lengths are in the hole's sides unless they say otherwise.
SEARCH_RADIUS = 7.0  # further finds a broad plaid's next repeat, and takes longer
MIN_SIDE = 12.0  # in pixels: a speck is matched by as much cloth as a hole of this side
SEARCH_CELLS = 28  # across the hole: more match finer weaves, and take longer
RING_WIDTH = 0.3  # of the surroundings that must match
NOISE_SIGMA = 0.6  # in cells
MIN_COMPACTNESS = 0.25  # the share of its box that a hole must fill, for one patch to cover it
MIN_VALID_SHARE = 0.05  # of the neighbourhood in which a patch must fit, for the best to be a good one
TONE_DISCOUNT = 0.7  # the share of a patch's mean difference that is ignored, since its tone is corrected
DISTANCE_COST = 0.3  # the share added at the search radius: near cloth is lit and seen alike
VARIETY = 0.1  # how much worse than the best a patch may be, for a seed other than 0
LOOKALIKE_COST = 0.25  # of the median: a position that differs less from the blemish holds another one
MIN_NOVEL_SHARE = 0.05  # of the hole, for there to be a blemish whose lookalikes can be found

ALIGN_STEPS = 8
ALIGN_DAMPING = 0.02  # keeps a patch from sliding along its stripes
MAX_ALIGN_SHIFT = 0.2  # an alignment that moves further has diverged, and is dropped
LANCZOS_RADIUS = 4  # in pixels

TONE_SIGMA = 0.09  # finer differences at the hole's edge are pattern, and would smear
MAX_GAIN = 1.8
BLACK_LEVEL = 0.01  # in linear light: bounds the ratios of near-black pixels
FEATHER = 0.07  # inside the hole's edge
QUILT_RADIUS = 2.0  # the cloth that several patches are taken from
FEATHER = 0.07  # of the hole's side, inside its edge
QUILT_RADIUS = 2.0  # in the hole's sides: the cloth that several pieces are taken from
NO_CLOTH = "There is no cloth around the blemish to refill it from. Select less, or paint less of it red."


def heal_spot(spot: Spot, picture: Image, cloth: Mask, *, seed: int = 0) -> Image:
    """Inpaint one spot.

    The patch whose surroundings best match the spot's is aligned to its stripes and given its tone. If no single patch
    fits, the spot is quilted from several.

    Args:
        spot: What to replace.
        picture: Linear RGB or RGBA (H, W, 3 or 4).
        cloth: The bool mask (H, W) of the pixels that may be copied.
        seed: 0 takes the best patch, and other values one that is nearly as good.

    Returns:
        The linear RGB of the spot's box, changed only within the spot.
    """
    solid = Spot(spot.box, fill_holes(np.pad(spot.pixels, 1), spot.pixels.size, keep_corner=True)[1:-1, 1:-1])
    patch = find_patch(solid, picture, cloth, seed=seed)
    if patch is None:
        return _quilt(spot, picture, cloth, seed)
    (box, new), old = patch, picture[spot.box.slices][..., :3]
    inner = spot.box.moved(-box.x, -box.y).slices
    share = smoothstep(distance_inside(solid.mask_in(box)), 0, max(1.0, FEATHER * solid.side))[inner]
    return np.where(spot.pixels[..., None], old + share[..., None] * (new[inner] - old), old)


def source_box(spot: Spot) -> Box:
    """Return a box that holds all that `heal_spot` reads. It may reach beyond the picture."""
    return spot.box.grown(round(SEARCH_RADIUS * max((spot.box.width * spot.box.height) ** 0.5, MIN_SIDE)))


def find_patch(spot: Spot, picture: Image, cloth: Mask, *, seed: int = 0) -> tuple[Box, Image] | None:
    """Return a box around the spot, and the linear RGB of the patch that fits there; None if no one patch does."""
    side = max(spot.side, MIN_SIDE)
    warp = _search_patch(spot, picture, cloth, side, seed) if spot.pixels.mean() > MIN_COMPACTNESS else None
    if warp is None:
        return None
    box = spot.box.grown(round(RING_WIDTH * side)).within(Box.of(cloth))
    around = cloth[box.slices] & ~spot.mask_in(box)
    return box, _match_tone(_warp_patch(picture, box, warp), picture[box.slices][..., :3], around, side)


def _search_patch(spot: Spot, picture: Image, cloth: Mask, side: float, seed: int) -> Array | None:
    """Return the affine map (2, 3) from the hole's pixels to the best patch's, or None if none fits."""
    near = Neighbourhood.around(spot, picture, cloth, reach=SEARCH_RADIUS * side, cell=side / SEARCH_CELLS)
    ring = RING_WIDTH * side / near.cell[0]
    window = Box.around(near.spot).grown(int(np.ceil(ring))).within(Box.of(near.spot))
    ring_distance = distance_inside(~near.spot[window.slices])
    weight = near.cloth[window.slices] * (1 - smoothstep(ring_distance, ring / 3, ring + 1))
    if not weight.any():
        return None
    needed = (ring_distance <= max(2.0, ring / 2)).astype(np.float32)
    forbidden = (~near.cloth | _find_lookalikes(near)).astype(np.float32)
    fits = cv2.matchTemplate(forbidden, needed, cv2.TM_CCORR) < 0.5
    if fits.sum() < MIN_VALID_SHARE * near.spot.size:
        return None
    colours = np.where(near.cloth[..., None], weighted_blur(near.colours, near.cloth, NOISE_SIGMA), near.colours)
    costs = _match_costs(colours, colours[window.slices], weight)
    distance = np.linalg.norm(pixel_grid(costs.shape) - window[:2], axis=2) * near.cell[0] / (SEARCH_RADIUS * side)
    costs = np.where(fits, costs * (1 + DISTANCE_COST * distance), np.inf).astype(np.float32)
    x, y = pick_good_match(costs, VARIETY if seed else 0, np.random.default_rng(seed))
    warp = _align_affine(colours, window, weight, np.array([x - window.x, y - window.y]), side / near.cell[0])
    (wide, tall), corner = near.cell, near.box
    to_pixels = np.array([(wide, 0, corner.x + (wide - 1) / 2), (0, tall, corner.y + (tall - 1) / 2), (0, 0, 1)])
    return (to_pixels @ np.vstack([warp, (0, 0, 1)]) @ np.linalg.inv(to_pixels))[:2]


def _find_lookalikes(near: Neighbourhood) -> Mask:
    """Mark other objects like the blemish. Otherwise the next button of a row would be the best match of all."""
    lookalikes = np.zeros_like(near.spot)
    blemish = measure_novelty(near.colours, near.cloth, near.spot) > NOVELTY_THRESHOLD
    if blemish.sum() < MIN_NOVEL_SHARE * near.spot.sum():
        return lookalikes
    box = Box.around(blemish)
    costs = weighted_ssd(near.colours, near.colours[box.slices], blemish[box.slices])
    lookalikes[: costs.shape[0], : costs.shape[1]] = costs < LOOKALIKE_COST * np.median(costs)
    outline = np.ones((box.height, box.width), np.uint8)
    return cv2.dilate(lookalikes.astype(np.uint8), outline, anchor=(box.width - 1, box.height - 1)) > 0


def _match_costs(colours: Image, template: Image, weight: Array) -> Array:
    """Return the weighted template's mismatch at every position, discounting a change of tone."""
    weight = (weight / weight.sum()).astype(np.float32)
    tone = sum(
        (cv2.matchTemplate(colours[..., k], weight, cv2.TM_CCORR) - (weight * template[..., k]).sum()) ** 2
        for k in range(3)
    )
    return np.maximum(weighted_ssd(colours, template, weight) - TONE_DISCOUNT * tone, 0) + 1e-5


def _align_affine(colours: Image, window: Box, weight: Array, shift: Array, side: float) -> Array:
    """Refine a `shift` of the `window` to an affine map (2, 3) between cells, by Lucas and Kanade's method."""
    points = pixel_grid(weight.shape) + np.array(window[:2], np.float32)
    middle = points.mean((0, 1))
    terms = np.dstack([(points - middle) / side, np.ones(weight.shape)])
    planes, target = (colours, *central_differences(colours)), colours[window.slices]
    update = np.zeros((2, 3))
    for _ in range(ALIGN_STEPS):
        source_points = (points + shift + np.einsum("hwt,at->hwa", terms, update)).astype(np.float32)
        sampled, *gradient = (
            cv2.remap(plane, source_points, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for plane in planes
        )
        error = target - sampled
        error -= np.average(error, (0, 1), weight)
        jacobian = np.einsum("ahwc,hwt->hwcat", np.array(gradient), terms).reshape(-1, 6)
        weighted = jacobian * weight.repeat(3)[:, None]
        normal = np.einsum("ni,nj->ij", weighted, jacobian)
        damping = ALIGN_DAMPING * np.trace(normal) / 6 + 1e-6
        right_side = np.einsum("ni,n->i", weighted, error.ravel()) - damping * update.ravel()
        update += np.linalg.solve(normal + damping * np.eye(6), right_side).reshape(2, 3)
    if np.abs(update).max() > MAX_ALIGN_SHIFT * side:
        update[:] = 0
    linear = update[:, :2] / side
    return np.column_stack([np.eye(2) + linear, shift + update[:, 2] - linear @ middle])


def _warp_patch(picture: Image, box: Box, warp: Array) -> Image:
    """Return the linear RGB that `warp` brings into `box`. Lanczos's filter keeps the weave sharp."""
    points = np.einsum("hwc,ac->hwa", pixel_grid((box.height, box.width)) + box[:2], warp[:, :2]) + warp[:, 2]
    low, high = np.floor(points.min((0, 1))).astype(int), np.ceil(points.max((0, 1))).astype(int)
    source = Box(*low.tolist(), *(high - low + 1).tolist()).grown(LANCZOS_RADIUS).within(Box.of(picture))
    colours = np.ascontiguousarray(picture[source.slices][..., :3])
    patch = cv2.remap(
        colours, (points - source[:2]).astype(np.float32), None, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REPLICATE
    )
    return patch.clip(colours.min((0, 1)), colours.max((0, 1)))


def _match_tone(patch: Image, old: Image, around: Mask, side: float) -> Image:
    """Multiply a patch by the smooth gain that makes it agree with the `old` pixels `around` the hole."""
    shape = scaled_shape(around.shape, min(1.0, SEARCH_CELLS / side))
    (wanted, weight), (own, _) = (weighted_resize(part.clip(0), around, shape) for part in (old, patch))
    sigma = TONE_SIGMA * min(side, SEARCH_CELLS)
    wanted, own = (weighted_blur(part, weight, sigma) + BLACK_LEVEL for part in (wanted, own))
    ratios = np.log(wanted / own)
    gain = np.exp(blur(inpaint_pull_push(ratios, weight > 0), sigma)).clip(1 / MAX_GAIN, MAX_GAIN)
    return patch * resize(gain, around.shape)


def _quilt(spot: Spot, picture: Image, cloth: Mask, seed: int) -> Image:
    """Return the spot's box with the spot covered by several patches, joined by graph cuts."""
    box = spot.box.grown(round(QUILT_RADIUS * max(spot.side, MIN_SIDE))).within(Box.of(cloth))
    hole = spot.mask_in(box)
    source = cloth[box.slices] & ~hole
    if not source.any():
        raise TextureshopError(NO_CLOTH)
    part = picture[box.slices]
    return plan_inpainting(part, hole, source, seed=seed).drawn(part)[spot.box.moved(-box.x, -box.y).slices]
