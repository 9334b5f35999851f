"""Collars, pockets, seams and tucks, drawn in place on a square surface: (side, side, 4) u, v, shading, coverage."""

from math import exp

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array
from textureshop_core.imaging.resample import resize

SHADING, COVERAGE = 2, 3  # channels of a surface, after u and v


def random_piece(side: int, random: np.random.Generator) -> Array:
    """Return the (side, side) coverage of a long band or a pointed piece, with gently curved sides."""
    along = np.linspace(-1, 1, 24)
    length, width = side * random.uniform(0.2, 1.2), side * np.exp(random.uniform(-3, -0.7))
    edge = length * along + 1j * length * (random.normal(0, 0.2) * along**2 + random.normal(0, 0.1) * along**3)
    other = edge + width * (1j * (1 + random.uniform(-1, 1) * along) + random.normal(0, 0.5))
    turn = random.uniform(0, np.pi) if random.random() < 0.6 else np.pi / 2 + random.normal(0, 0.1)
    outline = np.r_[edge, other[::-1]] * np.exp(1j * turn) + complex(*random.uniform(0, side, 2))
    corners = [(16 * np.column_stack([outline.real, outline.imag])).astype(np.int32)]
    return cv2.fillPoly(np.zeros((side, side), np.uint8), corners, 255, cv2.LINE_AA, 4) / np.float32(255)


def lay_flap(surface: Array, random: np.random.Generator) -> None:
    """Lay a collar, a placket or a pocket on the surface: its pattern is shifted or turned, and it casts a shadow."""
    between, side = random.uniform, len(surface)
    piece, softness = random_piece(side, random), exp(between(0, 1.9))
    shift = np.column_stack([np.eye(2), softness * random.normal(0, 0.9, 2)])
    shadow = cv2.warpAffine(cv2.stackBlur(piece, (2 * round(2 * softness) + 1,) * 2), shift, (side, side))
    rim = 1 - cv2.blur(piece, (5, 5))
    surface[..., SHADING] += piece * (random.normal(0, 0.08) + random.normal(-0.1, 0.3) * rim)
    surface[..., SHADING] -= (1 - piece) * shadow * np.float32(exp(between(-1.3, 0.7)))
    turn = random.choice([0, 0, np.pi / 2, between(0, np.pi)]) + random.normal(0, 0.04)
    moved = np.array([[np.cos(turn), -np.sin(turn), between(0, 99)], [np.sin(turn), np.cos(turn), between(0, 99)]])
    uv = surface[..., :SHADING]
    np.copyto(uv, cv2.transform(np.ascontiguousarray(uv), moved), where=piece[..., None] > 0.5)


def sew_seam(surface: Array, random: np.random.Generator) -> None:
    """Sew a seam across the surface: a narrow groove, at times with a welt beside it and a break in the pattern."""
    between, (along, across) = random.uniform, _random_curve(len(surface), random)
    width, depth = between(0.7, 2.4), exp(between(-2.2, 0.3))
    groove = np.exp(-((across / width) ** 2).clip(0, 20))
    welt = np.exp(-((across / width - between(1.2, 2.5)) ** 2).clip(0, 20))
    knots = np.linspace(-1.5, 1.5, random.integers(6, 40)) * len(surface)
    puckers = np.interp(along, knots, random.normal(1, 0.25, len(knots)))
    surface[..., SHADING] += depth * puckers * (between(-0.1, 0.6) * welt - groove)
    if random.random() < 0.7:
        surface[..., :SHADING][across > 0] += between(0, 99, 2).astype(np.float32)


def tuck(surface: Array, random: np.random.Generator) -> None:
    """Lay a few folds side by side, as in a drape. Each has a sharp lip, and beside it a deep shadow that fades."""
    between, (along, across) = random.uniform, _random_curve(len(surface), random)
    for _ in range(random.choice([1, 1, 2, 5])):
        taper = (1 - ((along - random.normal(0, 20)) / between(20, 150)) ** 2).clip(0)
        across = across + between(5, 25) + random.normal(0, 0.08) * along
        under = (across / between(0.5, 2) + 0.5).clip(0, 1)
        fading = np.exp(-(np.abs(across) / (exp(between(0.4, 2.5)) * (0.3 + taper))).clip(0, 20))
        surface[..., SHADING] += exp(between(-1.2, 0.8)) * taper * fading * (between(-0.1, 0.2) * (1 - under) - under)
        hidden = taper * (under - 0.5) * np.sqrt(fading)
        for axis in range(2):
            surface[..., axis] += random.normal(0, 6) * hidden


def gather(surface: Array, random: np.random.Generator) -> None:
    """Gather the cloth into nearly even flutes, which fade with their distance from a seam."""
    between, (along, across) = random.uniform, _random_curve(len(surface), random)
    wander = resize(random.standard_normal((5, 5), np.float32), along.shape, smooth=True)
    phase = along / exp(between(0.6, 2.4)) + between(0.2, 2.5) * wander
    fade = np.exp(-np.abs(across) / (len(surface) * exp(between(-2, 1))))
    surface[..., SHADING] += between(0.1, 0.5) * fade * np.sin(phase + between(0, 1) * np.cos(phase))
    surface[..., :SHADING] += (fade * np.cos(phase))[..., None] * random.normal(0, 1.5, 2)


def _random_curve(side: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Return each pixel's (side, side) distances along and across a gentle curve, most often level or upright."""
    turn = random.uniform(0, np.pi) if random.random() < 0.4 else random.integers(2) * np.pi / 2 + random.normal(0, 0.1)
    y, x = (np.arange(side) - random.uniform(0, side, (2, 1))).astype(np.float32)
    places = (x + 1j * y[:, None]) * np.complex64(np.exp(1j * turn))
    return places.real, places.imag - np.float32(random.normal(0, 0.3) / side) * places.real**2
