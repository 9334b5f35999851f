"""Random repeats of woven and printed patterns, without their colours.

A tile is (SIDE, SIDE, DYES) uint8: each dye's share of each pixel, from 0 to 255. The first dye is the ground.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.scenes.cloth import smooth_noise
from textureshop_core.imaging.arrays import Array

SIDE, DYES, LEVELS = 256, 4, 6
FULL = 255 * np.eye(DYES)


class Tile(NamedTuple):
    """A tile at each half of its size, and the range of its side in a photo, in pixels."""

    levels: list[Array]
    sizes: tuple[float, float]


def _sett(random: np.random.Generator, bands: int, dyes: int) -> Array:
    """Return the (SIDE, DYES) yarns of one direction: bands of any width, mirrored or not, and at times pinstriped."""
    widths = np.exp(random.normal(0, random.uniform(0, 1.1), bands))
    chosen = np.cumsum(np.r_[0, random.integers(1, dyes, bands - 1)]) % dyes
    if bands > 2 and random.random() < 0.7:
        widths, chosen = np.r_[widths, widths[-2:0:-1]], np.r_[chosen, chosen[-2:0:-1]]
    band = np.searchsorted(np.cumsum(widths) / widths.sum(), (np.arange(SIDE) + 0.5) / SIDE)
    yarns = chosen[band]
    if bands > 2 and random.random() < 0.45:
        period = random.integers(6, 18)
        yarns[
            (band == random.integers(len(widths))) & (np.arange(SIDE) % period < period * random.uniform(0.3, 0.6))
        ] = random.integers(dyes)
    return FULL[yarns]


def _stripes(random: np.random.Generator) -> tuple[Array, tuple[float, float]]:
    bands = 2 if random.random() < 0.55 else int(random.integers(3, 8))
    yarns = _sett(random, bands, int(random.integers(2, DYES + 1)))
    if bands == 2 and random.random() < 0.35:  # a pinstripe, or a Breton one
        yarns = FULL[(np.arange(SIDE) < SIDE * random.uniform(0.05, 0.3)).astype(int)]
    return np.broadcast_to(yarns[:, None], (SIDE, SIDE, DYES)), (3.5, 90) if bands == 2 else (12, 170)


def _check(random: np.random.Generator) -> tuple[Array, tuple[float, float]]:
    bands, dyes = 2 if random.random() < 0.3 else int(random.integers(3, 9)), int(random.integers(2, DYES + 1))
    weft = _sett(random, bands, dyes)
    warp = weft if random.random() < 0.65 else _sett(random, bands, dyes)
    share = np.full((SIDE, SIDE, 1), random.uniform(0.35, 0.65))
    if random.random() < 0.3:  # a twill
        share += random.uniform(0, 0.35) * np.sin(
            2 * np.pi * random.integers(16, 60) / SIDE * np.indices((SIDE, SIDE, 1)).sum(0)
        )
    mixed = share * weft[:, None] + (1 - share) * warp
    if bands == 2 and random.random() < 0.3:  # printed, so the crossings have a dye of their own
        mixed = FULL[(weft[:, None, 0] > 0).astype(int) + (warp[:, 0] > 0)]
    return mixed, (5, 110) if bands == 2 else (14, 200)


def draw_motif(canvas: Array, centre: complex, radius: float, turn: float, design: int, dyes: int) -> None:
    """Draw a dot, a flower, a leaf or a sprig, wrapping round the canvas. One `design` always looks the same."""
    random = np.random.default_rng(design)
    angles = np.linspace(0, 2 * np.pi, 48)
    for layer in range(random.integers(1, 5)):
        petals = 1 - random.choice([0, random.uniform(0.1, 0.7)]) * np.abs(np.sin(random.integers(2, 10) * angles / 2))
        outline = petals * (np.cos(angles) + 1j * random.choice([1, 1, random.uniform(0.1, 0.7)]) * np.sin(angles))
        outline = outline * random.uniform(0.5, 0.8) ** layer + complex(*random.normal(0, 0.3, 2)) * (
            layer > 0 and random.random() < 0.4
        )
        tint = random.choice([1, 1, random.uniform(0.4, 1)])
        dye = tint * FULL[random.integers(layer == 0, dyes)] + (1 - tint) * FULL[random.integers(dyes)]
        points = centre + radius * outline * np.exp(1j * turn)
        is_line = random.random() < 0.2
        for shift in (dx + 1j * dy for dx in (-SIDE, 0, SIDE) for dy in (-SIDE, 0, SIDE)):
            if (
                max(abs((centre + shift).real - SIDE / 2), abs((centre + shift).imag - SIDE / 2))
                < SIDE / 2 + 2 * radius
            ):
                corners = [np.column_stack([(points + shift).real, (points + shift).imag]).astype(np.int32)]
                if is_line:
                    cv2.polylines(canvas, corners, True, dye.tolist(), max(1, round(radius / 12)))
                else:
                    cv2.fillPoly(canvas, corners, dye.tolist())


def ground() -> Array:
    return np.full((SIDE, SIDE, DYES), FULL[0], np.uint8)


def _spots(random: np.random.Generator) -> tuple[Array, tuple[float, float]]:
    canvas, radius, design = ground(), SIDE * random.uniform(0.05, 0.25), int(random.integers(2**31))
    are_dots, alternates = random.random() < 0.4, random.random() < 0.4
    for number, place in enumerate((SIDE // 4, 3 * SIDE // 4)):
        if are_dots:
            cv2.circle(canvas, (place, place), round(radius), FULL[1 + number * alternates].tolist(), -1)
        else:
            draw_motif(canvas, complex(place, place), radius, 0, design + number * alternates, DYES)
    return canvas, (9, 150)


def _floral(random: np.random.Generator) -> tuple[Array, tuple[float, float]]:
    canvas, radius, dyes = ground(), random.uniform(8, 34), int(random.integers(2, DYES + 1))
    designs = random.integers(2**31, size=random.integers(1, 8))
    for _ in range(min(160, 3 + round(random.uniform(0.1, 0.8) * (SIDE / radius) ** 2))):
        centre, size = complex(*random.uniform(0, SIDE, 2)), radius * random.uniform(0.5, 1.3)
        draw_motif(canvas, centre, size, random.uniform(0, 2 * np.pi), int(random.choice(designs)), dyes)
    return canvas, (70, 330)


def _blotches(random: np.random.Generator) -> tuple[Array, tuple[float, float]]:
    """Return camouflage, or a leopard's or zebra's coat."""
    dye, sigmas = np.zeros((SIDE, SIDE), int), random.uniform(0.006, 0.025) * np.array([random.uniform(1, 2.5), 1])
    for number in range(1, random.integers(2, DYES + 1)):
        noise = smooth_noise(random, SIDE, *sigmas)
        dye[np.abs(noise) < 0.35 if random.random() < 0.3 else noise > random.uniform(0, 1.1)] = number
    return FULL[dye], (120, 330)


FAMILIES: dict[Callable[[np.random.Generator], tuple[Array, tuple[float, float]]], float] = {
    _stripes: 0.38,
    _check: 0.36,
    _spots: 0.11,
    _floral: 0.12,
    _blotches: 0.03,
}


def random_tile(random: np.random.Generator) -> Tile:
    shares, sizes = list(FAMILIES)[random.choice(len(FAMILIES), p=list(FAMILIES.values()))](random)
    return with_levels(shares.swapaxes(0, random.random() < 0.35), sizes)


def with_levels(shares: Array, sizes: tuple[float, float]) -> Tile:
    levels = [np.ascontiguousarray(np.rint(shares), np.uint8)]
    for level in range(1, LEVELS):
        levels.append(cv2.resize(levels[-1], (SIDE >> level,) * 2, interpolation=cv2.INTER_AREA))
    return Tile(levels, sizes)
