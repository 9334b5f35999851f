"""Finding a pattern's repeat where folds leave hardly more than one whole tile in view. This is not in the paper.

Autocorrelation needs two or three tiles each way. One is enough to see that it closes on itself: what lies along each
of its borders is found again along the opposite one.
"""

import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import blur, interpolate_at

SIDES = np.geomspace(0.09, 0.3, 8)  # of the selection's size: smaller tiles lie side by side, and can be grown
ANGLES = np.radians(np.arange(-45, 45, 15))
PLACES = 22  # tried along each side of the image
SAMPLES, OVERLAP = 8, 3  # along a tile's side, and beyond it
SHORTLIST, ROUNDS, JITTER = (
    15,
    50,
    0.05,
)  # the random descent's frames of each size, steps, and step in tiles
CONTRAST_FLOOR = 0.1  # of the image's variance: keeps a plain patch from closing on itself
STRAIN_PENALTY = 0.5  # prefers a tile that faces the camera, which is nearly square


def find_closed_tile(hues: Image, usable: Mask) -> tuple[Array, float]:
    """Find the tile that best repeats at its own borders.

    Args:
        hues: Features (H, W, C) that shading leaves alone.
        usable: From 0 to 1 (H, W): selected, and in no crease.

    Returns:
        The tile's frame (2, 3) about its middle, and a score up to 1.
    """
    size, floor = float(usable.sum()) ** 0.5, CONTRAST_FLOOR * float(hues[usable > 0].var(0).sum()) + 1e-9
    image = np.pad(blur(np.dstack([hues, usable]), size * SIDES[0] / SAMPLES), ((1, 1), (1, 1), (0, 0)))
    places = np.stack(np.meshgrid(*(np.linspace(0, side, PLACES + 2)[1:-1] for side in usable.shape[::-1])), -1)
    found = []
    for side in SIDES * size:
        turns = side * np.array([[np.cos(ANGLES), np.sin(ANGLES)], [-np.sin(ANGLES), np.cos(ANGLES)]]).T
        frames = np.dstack([np.repeat(turns, PLACES**2, 0), np.tile(places.reshape(-1, 2), (len(ANGLES), 1))])
        found.append(frames[np.argsort(-_closure(image, frames, floor), kind="stable")[:SHORTLIST]])
    frames = np.concatenate(found)
    scores, random = _closure(image, frames, floor), np.random.default_rng(0)
    for _ in range(ROUNDS):
        tried = frames + frames[..., :2] @ random.normal(0, JITTER, frames.shape)
        new = _closure(image, tried, floor)
        frames[new > scores], scores = tried[new > scores], np.maximum(new, scores)
    return frames[np.argmax(scores)], float(scores.max())


def _closure(image: Image, frames: Array, floor: float) -> Array:
    """Score frames (n, 2, 3) on an image whose last channel says what is usable, and which is padded by a pixel."""
    side = SAMPLES + OVERLAP
    v, u = (np.indices((side, side)).reshape(2, -1) - (side - 1) / 2) / SAMPLES
    points = np.swapaxes(frames @ np.array([u, v, np.ones_like(u)]), 1, 2) + 1
    window = interpolate_at(image, np.ascontiguousarray(points, np.float32)).reshape(-1, side, side, image.shape[2])
    scores = []
    for turned in (window, window.swapaxes(1, 2)):
        near, far = turned[:, :OVERLAP, :, :-1], turned[:, SAMPLES:, :, :-1]
        error = np.einsum("nijc,nijc->n", near - far, near - far)
        # The tile must differ from its border on the way, or it is only a stripe.
        middle = turned[:, SAMPLES // 2 : SAMPLES // 2 + OVERLAP, :, :-1] - (near + far) / 2
        change = np.einsum("nijc,nijc->n", middle, middle)
        scores.append((change - error) / (change + error + floor * OVERLAP * side))
    (a, b), (c, d) = np.moveaxis(frames[..., :2], 0, 2)
    strain = np.hypot(a - d, b + c) / np.hypot(a + d, b - c)
    return np.minimum(*scores) * np.einsum("nij->n", window[..., -1]) / side**2 - STRAIN_PENALTY * strain**2
