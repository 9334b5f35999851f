"""Examples for the button network: a small photo of cloth with buttons sewn on, and where they are."""

import cv2
import numpy as np
from numpy.random import Generator

from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.resample import blur, pixel_grid, resize
from textureshop_core.shape.button_network import OUTPUTS, TYPICAL_RADIUS

from .cloth import crease, drape, random_dye, smooth_noise
from .sprites import SPRITE, random_button

SIDE = 96  # in pixels
RADII = 2.2, 12.0
CENTRE = 0.4  # of a button's radius, plus a pixel: the width of the peak that marks it
MIN_VISIBLE = 0.035  # in sRGB: a button that changes the picture less than this is left out
GRID = pixel_grid((SIDE // 2, SIDE // 2)) * 2 + 0.5


def example(tile: Image, random: Generator) -> tuple[Array, Array]:
    """Return an 8-bit (SIDE, SIDE, 3) photo of a print with buttons, and the network's targets at half that size."""
    picture, targets = crease(drape(tile, SIDE, random), random), np.zeros((*GRID.shape[:2], OUTPUTS), np.float32)
    if random.random() < 0.2:
        _add_outline(picture, random)
    placed: list[tuple[Array, float]] = []
    for _ in range(random.integers(0, 8)):
        centre, (low, high) = random.uniform(4, SIDE - 4, 2), RADII
        radius = low * (high / low) ** random.beta(1.3, 1.8)
        if any(np.hypot(*(centre - other)) < 14 + 1.3 * (radius + size) for other, size in placed):
            continue
        placed.append((centre, radius))
        if _sew(picture, random_button(picture[tuple(centre[::-1].astype(int))], random), centre, radius, random):
            peak = np.exp(-((np.linalg.norm(GRID - centre, axis=2) / (1 + CENTRE * radius)) ** 4))
            targets[..., 0] += peak
            targets[peak > 0.01, 1] = np.log(radius / TYPICAL_RADIUS)
    return _photograph(picture, random), targets.astype(np.float16)


def _add_outline(picture: Image, random: Generator) -> None:
    """End the garment, as the detector sees it: beyond a sliver of backdrop lies the cloth's mean colour."""
    angle, mean = random.uniform(0, 2 * np.pi), picture.mean((0, 1))
    beyond = (pixel_grid(picture.shape) - SIDE / 2) @ (np.cos(angle), np.sin(angle)) - random.uniform(10, 40)
    picture[beyond + random.uniform(0, 3) * smooth_noise(picture.shape, 12, 12, random) > 0] = random_dye(random)
    picture[beyond > 0] = mean


def _sew(picture: Image, sprite: Image, centre: Array, radius: float, random: Generator) -> bool:
    """Lay a sprite and its shadow on the picture, unless it would not show. Say whether it was laid."""
    side = max(4, round(2 * radius))
    small = resize(np.dstack([sprite[..., :3] * sprite[..., 3:], sprite[..., 3]]), (min(side, SPRITE),) * 2)
    turn, squash = random.normal(0, 0.5), 1 - 0.35 * random.random() ** 3
    matrix = (
        np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * (squash, 1) * 2 * radius / len(small)
    )
    layer = cv2.warpAffine(
        small, np.column_stack([matrix, centre - matrix.sum(1) * (len(small) - 1) / 2]), (SIDE, SIDE)
    )
    alpha, shift = layer[..., 3], random.normal((0, 0.5), 0.6) * (0.5 + radius / 8)
    shadow = cv2.warpAffine(
        blur(alpha, 0.5 + radius * random.uniform(0, 0.12)), np.column_stack([np.eye(2), shift]), (SIDE, SIDE)
    )
    sewn = picture * ((1 - random.uniform(0, 0.6) * shadow) * (1 - alpha))[..., None] + layer[..., :3]
    if np.abs(sewn - picture)[alpha > 0.05].mean() < MIN_VISIBLE:
        return False
    picture[:] = sewn
    return True


def _photograph(picture: Image, random: Generator) -> Array:
    """Light the picture, and give it a camera's blur, noise, sharpening and compression, at any resolution."""
    picture = (
        picture
        * np.exp(random.uniform(0, 0.25) * smooth_noise(picture.shape, *random.integers(2, 8, 2), random) - 0.08)[
            ..., None
        ]
    )
    side = round(SIDE * min(1.0, random.uniform(0.42, 1.4)))
    picture = blur(resize(picture, (side, side)), random.uniform(0.2, 0.75))
    picture += random.uniform(0, 0.9) * (picture - blur(picture, 1.0))
    picture += random.uniform(0, 0.012) * random.standard_normal((side, side, 1), np.float32)
    coded = cv2.imencode(
        ".jpg",
        np.rint(255 * picture.clip(0, 1)).astype(np.uint8),
        [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(60, 100))],
    )[1]
    return cv2.resize(np.asarray(cv2.imdecode(coded, cv2.IMREAD_COLOR)), (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
