"""Generated materials with their true heights: masonry, shingles, planks, pebbles, cells, weaves and rock.

Each is shown either as a photo, or as the evenly lit albedo of a texture library. Lengths are in pixels.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.resample import blur, central_differences, resize, smoothstep
from textureshop_core.shape.normals import normalise, normals_from_slopes
from textureshop_core.surface.lighting import light_visibility

from .noise import fractal_noise, log_uniform, value_noise

SIDE, DRAWN_SIDE = 96, 144
PIECES = 997  # the size of the tables from which bricks and cells take their colours and heights
VEINED_SHARE = 0.45  # of the stony examples have veins or blotches, which are albedo alone
ALBEDO_SHARE = 0.5  # of the examples have no directional light


class Material(NamedTuple):
    """A `height` (H, W), and a `log_albedo` (H, W, 3) about 0."""

    height: Array
    log_albedo: Array


def _coordinates(random: np.random.Generator, wobble: float, askew: float = 0.0) -> tuple[Array, Array]:
    y, x = np.indices((DRAWN_SIDE, DRAWN_SIDE), np.float32)
    angle = random.uniform(0, np.pi) if random.random() < askew else random.normal(0, 0.02) * (random.random() < 0.3)
    cosine, sine, size = float(np.cos(angle)), float(np.sin(angle)), random.uniform(8, 30)
    u, v = (
        part + random.uniform(300, 400) + wobble * value_noise(random, DRAWN_SIDE, size)
        for part in (x * cosine - y * sine, x * sine + y * cosine)
    )
    return u, v


def _tint(random: np.random.Generator) -> Array:
    """Return a direction (3,) in log colour that is mostly brightness."""
    return (1 + random.normal(0, random.uniform(0, 0.4), 3)).astype(np.float32)


def _piece_colours(random: np.random.Generator, piece: Array, spread: float) -> Array:
    table = random.normal(0, 1, (PIECES, 1)) * _tint(random) + random.normal(0, random.uniform(0, 0.35), (PIECES, 3))
    return (spread * table).astype(np.float32)[piece % PIECES]


def _piece_values(random: np.random.Generator, piece: Array) -> Array:
    return random.standard_normal(PIECES, np.float32)[piece % PIECES]


def _courses(random: np.random.Generator, high: float, wide: float, wobble: float) -> tuple[Array, Array, Array, Array]:
    """Lay pieces in rows. Return their numbers, the distances from their sides and ends, and how far down each is."""
    u, v = _coordinates(random, wobble)
    row, down = np.floor(v / high).astype(int), (v / high) % 1
    shift = row * random.choice([0.5, 0.5, 0.5, 0.33, 0]) + random.choice([0, 0.05, 1]) * _piece_values(random, row)
    along = (u / wide + shift).astype(np.float32)
    along += random.choice([0, 0.1, 0.3]) * np.sin(2.1 * along + 5 * _piece_values(random, row))
    piece = row * 37 + np.floor(along).astype(int)
    return piece, (0.5 - np.abs(along % 1 - 0.5)) * wide, (0.5 - np.abs(down - 0.5)) * high, down


def _set_in_mortar(random: np.random.Generator, piece: Array, inset: Array, size: float) -> Material:
    between, side = random.uniform, DRAWN_SIDE
    inset = inset - max(0.5, size * between(0.01, 0.09)) + between(0, 0.6) ** 2 * fractal_noise(random, side, 10, 0.6)
    face, bevel = smoothstep(inset, -0.6, 0.6), log_uniform(random, 0.8, 0.3 * size)
    depth = size * between(0.05, 0.16)
    offset = between(0.05, 0.4) * _piece_values(random, piece) + between(0, 0.2) * fractal_noise(
        random, side, size, 0.5
    )
    height = depth * (1 - np.exp(-(inset + 0.6).clip(0) / bevel)) * (1 + offset)
    mortar = (random.normal(-0.1, 0.7) * _tint(random) + random.normal(0, 0.1, 3)).astype(np.float32)
    colours = _piece_colours(random, piece, log_uniform(random, 0.04, 0.45))
    colours += (between(0, 0.4) * offset)[..., None]
    return Material(height, mortar + face[..., None] * (colours - mortar))


def masonry(random: np.random.Generator) -> Material:
    high = log_uniform(random, 13, 80)
    piece, across, down, _ = _courses(random, high, high * log_uniform(random, 0.8, 3.5), random.random() ** 3 * 1.6)
    corner = random.uniform(0.01, 0.25) * high
    inset = corner - np.hypot((corner - across).clip(0), (corner - down).clip(0))
    return _set_in_mortar(random, piece, inset + (np.minimum(across, down) - corner).clip(0), high)


def shingles(random: np.random.Generator) -> Material:
    """Rows that each lie over the next one down, with worn lower edges."""
    between, high = random.uniform, log_uniform(random, 15, 48)
    piece, across, _, down = _courses(random, high, high * between(0.7, 2.2), between(0.1, 0.7))
    gap = 1 - smoothstep(across, 0.2, between(0.9, 2))
    height = (down + between(0.05, 0.25) * _piece_values(random, piece) + 0.5) * (1 - 0.7 * gap) * between(0.1, 0.2)
    ragged = 1 + between(0.2, 0.7) * value_noise(random, DRAWN_SIDE, 6)
    level = between(0, 0.7) * ragged * np.exp((down - 1) * high / between(1, 4)) + random.normal(0, 0.5) * gap * ragged
    level += between(0, 0.25) * down
    return Material(high * height, level[..., None] + _piece_colours(random, piece, log_uniform(random, 0.02, 0.3)))


def planks(random: np.random.Generator) -> Material:
    between, high = random.uniform, log_uniform(random, 14, 70)
    piece, across, down, _ = _courses(random, high, high * between(3, 12), 0)
    grain = fractal_noise(random, DRAWN_SIDE, between(5, 20), between(0.7, 1.1), between(5, 20))
    grain = np.take_along_axis(grain, (np.arange(DRAWN_SIDE)[:, None] + piece * 53) % DRAWN_SIDE, 0)
    gap = 1 - smoothstep(np.minimum(across, down), 0.1, log_uniform(random, 0.8, 3))
    height = 0.25 * grain - log_uniform(random, 0.4, 3) * gap + between(0, 0.2) * _piece_values(random, piece)
    level = log_uniform(random, 0.05, 0.25) * grain - random.random() ** 2 * gap
    colours = level[..., None] * _tint(random) + _piece_colours(random, piece, log_uniform(random, 0.05, 0.4))
    return Material(height, colours)


def pebbles(random: np.random.Generator) -> Material:
    between, side, largest = random.uniform, DRAWN_SIDE, log_uniform(random, 6, 22)
    count, spread = min(900, int(between(0.9, 2.5) * (side / largest) ** 2)), between(0.15, 0.65)
    radii = np.sort(largest * (spread + (1 - spread) * random.random(count) ** between(1, 5)))
    piece, corners = np.zeros((side, side), np.int32), random.integers(5, 12)
    angles = (np.arange(corners) + between(-0.3, 0.3, (count, corners))) * 2 * np.pi / corners
    outline = np.exp(1j * angles)
    outline = (outline.real + 1j * outline.imag * between(0.55, 1, (count, 1))) * np.exp(7j * random.random((count, 1)))
    outline = outline * radii[:, None] + (between(0, side, (count, 2)) @ (1, 1j))[:, None]
    for number, points in enumerate(np.dstack([outline.real, outline.imag]).round().astype(np.int32)):
        cv2.fillConvexPoly(piece, points, number + 1)
    radius = np.float32([0, *radii])[piece]
    dome = np.sqrt(radius * _inset(piece))
    height = blur(between(0.4, 0.8) * dome + between(0.2, 0.5) * radius, 0.8)
    return Material(height, _piece_colours(random, piece, log_uniform(random, 0.08, 0.5)))


def cells(random: np.random.Generator) -> Material:
    """Rubble, cracked earth or leather."""
    size = log_uniform(random, 9, 55)
    seeds = np.ones((DRAWN_SIDE, DRAWN_SIDE), np.uint8)
    seeds[tuple(random.integers(0, DRAWN_SIDE, (2, int((DRAWN_SIDE / size) ** 2))))] = 0
    piece = cv2.distanceTransformWithLabels(seeds, cv2.DIST_L2, 5)[1]
    return _set_in_mortar(random, piece, blur(_inset(piece), random.uniform(0.5, 0.08 * size + 0.5)), 0.7 * size)


def _inset(piece: Array) -> Array:
    inner = (piece == np.roll(piece, 1, 0)) & (piece == np.roll(piece, 1, 1))
    inner[0] = inner[:, 0] = True
    return cv2.distanceTransform(inner.astype(np.uint8), cv2.DIST_L2, 3)


def weave(random: np.random.Generator) -> Material:
    between, size = random.uniform, log_uniform(random, 6, 36)
    u, v = (part * np.float32(np.pi / size) for part in _coordinates(random, between(0, 1), 0.35))
    u, power = u / log_uniform(random, 0.5, 3), between(0.3, 0.8)
    weft = np.abs(np.sin(v)) ** power * (0.65 + 0.35 * np.sin(u) * np.sign(np.sin(v)))
    warp = np.abs(np.sin(u)) ** power * (0.65 - 0.35 * np.sin(v) * np.sign(np.sin(u))) * between(0.5, 1)
    piece = np.where(weft > warp, 2 * (v // np.pi), 2 * (u // np.pi) + 1).astype(int)
    return Material(np.maximum(weft, warp) * size * between(0.2, 0.5), _piece_colours(random, piece, between(0, 0.25)))


def rock(random: np.random.Generator) -> Material:
    """Rock, plaster or bark."""
    between, size = random.uniform, log_uniform(random, 14, 140)
    height = fractal_noise(random, DRAWN_SIDE, size, between(0.35, 0.6), log_uniform(random, 0.25, 1.5))
    height = np.abs(height) if random.random() < 0.3 else height
    level = (height - height.mean()) * between(0.03, 0.2)
    return Material(height * size * between(0.04, 0.12), level[..., None] * _tint(random))


MAKERS: tuple[Callable[[np.random.Generator], Material], ...] = (
    *(masonry, masonry, shingles, shingles, planks, pebbles, pebbles, pebbles, cells, weave, rock),
)


def _veins(random: np.random.Generator) -> Array:
    """Return the log albedo (SIDE, SIDE, 3) of sparse streaks in any direction, or of sharp blotches."""
    between = random.uniform
    if random.random() < 0.5:
        marks = np.tanh(3 * fractal_noise(random, SIDE, between(4, 16), 0.6)) * between(0.05, 0.2)
    else:
        turn = cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), between(0, 180), 1)
        streaks = fractal_noise(random, SIDE, between(3, 8), 0.9, between(3, 8))
        streaks = cv2.warpAffine(streaks, turn, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT)
        marks = (streaks - between(0, 1.2)).clip(0) * random.normal(0.1, 0.3)
    return marks[..., None] * _tint(random)


def photograph(random: np.random.Generator) -> tuple[Image, Array, Array | None]:
    """Return a random material as linear RGB (SIDE, SIDE, 3), its height, and the light if there is one."""
    between, side, maker = random.uniform, DRAWN_SIDE, MAKERS[random.integers(len(MAKERS))]
    height, log_albedo = maker(random)
    if maker is not shingles and random.random() < (0.4 if maker in (planks, weave) else 0.12):
        height, log_albedo = height.T, log_albedo.transpose(1, 0, 2)
    height, log_albedo = (resize(np.ascontiguousarray(a), (SIDE, SIDE)) for a in (height * SIDE / side, log_albedo))
    rough = fractal_noise(random, SIDE, between(2, 9), between(0.5, 1), log_uniform(random, 0.5, 2))
    stains = fractal_noise(random, SIDE, log_uniform(random, 2, 50), between(0.7, 1.2))
    stains = np.tanh(2 * stains - 2) if random.random() < 0.3 else stains
    amount = log_uniform(random, 0.02, 0.1 if maker is planks else 0.25)
    height = height + rough * between(0, 0.15) * height.std()
    log_albedo = log_albedo + (amount * stains)[..., None] * _tint(random) + (between(0, amount) * rough)[..., None]
    if maker not in (planks, weave) and random.random() < VEINED_SHARE:
        log_albedo = log_albedo + _veins(random)
    hollow = sum(height - blur(height, sigma) for sigma in (2, 7)) / (height.std() + 1e-6)
    light = None
    if random.random() < ALBEDO_SHARE:
        shading = np.exp(between(0, 0.35) ** 2 * hollow)
    else:
        bearing = between(-np.pi, 0) if random.random() < 0.75 else between(0, np.pi)
        light = normalise(np.float32([np.cos(bearing), np.sin(bearing), log_uniform(random, 0.7, 3)]))
        direct = (normals_from_slopes(np.dstack(central_differences(height))) @ light).clip(0)
        sky = between(0.15, 0.9)
        shading = sky + (1 - sky) * direct * light_visibility(height, light, 8)
        shading = shading * np.exp(between(0.03, 0.45) * hollow.clip(-4, 1))
        shading *= np.exp(between(0, 0.12) * value_noise(random, SIDE, SIDE))
    colours = (np.exp(log_albedo) * shading[..., None]) ** between(1, 1.7)  # a camera adds contrast
    if random.random() < 0.3:
        colours = blur(colours, between(0.4, 0.8))
    return colours.astype(np.float32), height.astype(np.float32), light
