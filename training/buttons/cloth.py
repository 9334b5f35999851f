"""Random cloth, in sRGB from 0 to 1, with what could be taken for a button: dots, rosettes, letters, glints."""

import cv2
import numpy as np
from numpy.random import Generator

from textureshop_core.imaging.arrays import Array, Image
from textureshop_core.imaging.colour import to_srgb
from textureshop_core.imaging.resample import blur, central_differences, pixel_grid, resize

from ..garments.prints import random_colour, scattered_shapes

FINE = 2  # shapes are drawn this many times larger than the network sees them
TILE = 256  # the side of a print, in those finer pixels
KINDS = {
    "plain": 0.24,
    "stripes": 0.14,
    "check": 0.24,
    "motifs": 0.2,
    "scattered": 0.04,
    "blotches": 0.05,
    "logo": 0.09,
}
LETTERS = list("ABCDEGOOQRSTUabcdeegiooqp0689.,@*")


def random_dye(random: Generator) -> Array:
    return to_srgb(random_colour(random).astype(np.float32))


def smooth_noise(shape: tuple[int, ...], rows: int, columns: int, random: Generator) -> Array:
    """Return (H, W) noise of about unit deviation, with so many independent cells."""
    return resize(random.standard_normal((rows, columns), np.float32), shape, smooth=True)


def random_print(random: Generator) -> Image:
    """Return a (TILE, TILE, 3) fabric."""
    palette = [random_dye(random) for _ in range(random.integers(2, 6))]
    if random.random() < 0.2:
        palette = [palette[0] + random.uniform(0.1, 0.5) * (dye - palette[0]) for dye in palette]
    tile = np.full((TILE, TILE, 3), palette[0], np.float32)
    kind = random.choice(list(KINDS), p=list(KINDS.values()))
    if kind in ("stripes", "check"):
        warp = _random_sett(palette, random)
        weft = warp if random.random() < 0.7 else _random_sett(palette, random)
        tile[:] = (warp + weft[:, None]) / 2 if kind == "check" else warp if random.random() < 0.6 else warp[:, None]
    elif kind == "motifs":
        _draw_motifs(tile, palette, random)
    elif kind == "scattered":
        tile = scattered_shapes((TILE, TILE), palette, random.integers(60, 300), random.uniform(10, 50), random)
    elif kind == "blotches":
        for dye in palette[1:]:
            cells = random.integers(8, 50)
            tile[smooth_noise(tile.shape, cells, cells, random) > random.uniform(0, 1.2)] = dye
    elif kind == "logo":
        _draw_logo(tile, palette, random)
    return tile


def _random_sett(palette: list[Array], random: Generator) -> Array:
    """Return the (TILE, 3) colours of a repeating sequence of threads, with broad bands and runs of fine lines."""
    threads, broadest = [], np.exp(random.uniform(1.2, 4.0))
    for band in range(random.choice([2, 2, 4, 6])):
        dye, width = palette[band % len(palette)], round(broadest * random.uniform(0.4, 1)) + 1
        if random.random() < 0.3:
            threads += ([dye] * random.integers(2, 6) + [palette[0]] * random.integers(2, 5)) * random.integers(2, 5)
        else:
            threads += [dye] * width
    return np.array(threads)[np.arange(TILE) % len(threads)]


def _draw_motifs(tile: Image, palette: list[Array], random: Generator) -> None:
    """Print dots or rosettes on a lattice. Plain dots lie close enough for the network to see the next one."""
    is_dot = random.random() < 0.35
    period = random.uniform(10, 44) if is_dot else random.uniform(36, 100)
    radius, stagger = period * random.uniform(0.1, 0.36), random.choice([0, 0.5])
    jitter, angles = period * random.choice([0, 0, 0.15]), np.linspace(0, 2 * np.pi, 48, endpoint=False)
    petals, depth = random.choice([4, 5, 6, 8]), 0 if is_dot else random.uniform(0.08, 0.35)
    designs = [
        [(1.0, palette[random.integers(1, len(palette))])]
        + [(share, palette[random.integers(len(palette))]) for share in -np.sort(-random.uniform(0.1, 0.85, rings))]
        for rings in random.integers(0, 1 if is_dot else 5, random.integers(1, 4))
    ]
    outline = (1 + depth * np.cos(petals * angles))[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    for row, column in np.ndindex(int(TILE / period) + 1, int(TILE / period) + 1):
        centre = period * np.array([column + stagger * (row % 2), row]) + random.normal(0, jitter, 2)
        for share, dye in designs[(row + column) % len(designs)]:
            cv2.fillPoly(tile, [np.rint(centre + radius * share * outline).astype(np.int32)], dye.tolist())


def _draw_logo(tile: Image, palette: list[Array], random: Generator) -> None:
    """Print lines of lettering, and strokes of a drawing."""
    for _ in range(random.integers(2, 7)):
        word, scale = "".join(random.choice(LETTERS, random.integers(3, 12))), np.exp(random.uniform(-1, 0.9))
        corner, ink = random.integers((-20, 20), (TILE // 2, TILE)).tolist(), np.zeros(tile.shape[:2], np.uint8)
        cv2.putText(ink, word, corner, int(random.choice([0, 2, 3, 6])), scale, 255, int(random.integers(1, 4)))
        ink = cv2.dilate(ink, np.ones((random.integers(1, 2 + 2 * scale),) * 2, np.uint8))
        tile[(ink if random.random() < 0.8 else ink.T) > 127] = palette[random.integers(1, len(palette))]
    for _ in range(random.integers(0, 8)):
        ellipse = tuple(random.uniform(0, TILE, 2)), tuple(random.uniform((4, 30), (60, 120))), random.uniform(0, 180)
        cv2.ellipse(tile, ellipse, palette[1].tolist(), int(random.integers(1, 5)))


def drape(tile: Image, side: int, random: Generator) -> Image:
    """Return a (side, side, 3) view of a print, at the network's scale: warped, and perhaps broken by a placket."""
    shape = FINE * side, FINE * side
    turn, zoom = random.normal(0, 0.12 if random.random() < 0.8 else 1), random.uniform(0.75, 1.25, 2)
    matrix = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * zoom
    places = cv2.transform(pixel_grid(shape), np.column_stack([matrix, random.uniform(0, TILE / 4, 2)]))
    places += cv2.resize(
        random.normal(0, random.uniform(0, 4), (6, 8, 2)).astype(np.float32), shape, interpolation=cv2.INTER_CUBIC
    )
    seams = np.zeros(shape, np.float32)
    for left in random.integers(0, shape[1], random.integers(0, 3)):
        right = left + random.integers(16, 60)
        places[:, left:right] += random.uniform(-30, 30, 2).astype(np.float32)
        seams[:, left : left + random.integers(1, 5)] = random.uniform(0, 0.6)
        seams[:, right : right + 2] = random.uniform(0, 0.4)
    cloth = cv2.remap(tile, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return resize(cloth, (side, side)) * (1 - resize(seams, (side, side)))[..., None]


def _wrinkles(side: int, random: Generator) -> Array:
    """Return the (side, side) shading of crumpled cloth: patches of ridges that cross, kink and end."""
    shape, height = (side, side), np.zeros((side, side), np.float32)
    for _ in range(3):
        across = random.integers(4, 26)
        noise = smooth_noise(shape, random.integers(3, 4 + across // 2), across, random)
        turn = cv2.getRotationMatrix2D((side / 2, side / 2), random.uniform(0, 180), 1)
        ridges = cv2.warpAffine(np.hypot(noise, random.uniform(0.1, 1)), turn, shape, borderMode=cv2.BORDER_REFLECT)
        height += ridges * (0.3 + smooth_noise(shape, 5, 5, random)).clip(0) * side / across
    (dx, dy), angle = central_differences(height), random.uniform(0, 2 * np.pi)
    slope = float(np.cos(angle)) * dx + float(np.sin(angle)) * dy
    return 2 * np.tanh(slope / 2) - random.uniform(0, 1) * np.abs(slope).clip(0, 4)


def crease(cloth: Image, random: Generator) -> Image:
    """Return the cloth with sharp creases, puckers, glints and the grain of its weave."""
    side, shape = len(cloth), cloth.shape[:2]
    ridges = np.zeros(shape, np.float32)
    for _ in range(random.integers(0, 14)):
        axes = random.uniform(1, 4), np.exp(random.uniform(1.5, 4.6))
        cv2.ellipse(ridges, (tuple(random.uniform(0, side, 2)), axes, random.uniform(0, 180)), random.random(), -1)
    ridges = blur(ridges, random.uniform(0.6, 2))
    lit = np.roll(ridges, random.integers(-2, 3, 2), (0, 1)) * random.uniform(0, 1) - ridges
    cells = random.integers(10, side)
    grain = smooth_noise(shape, cells, cells, random) * 0.07 * random.random() ** 3
    cloth = cloth * (1 + random.uniform(0, 0.9) * lit + grain)[..., None]
    if random.random() < 0.75:
        cloth *= np.exp(random.uniform(0.03, 0.3) * _wrinkles(side, random))[..., None]
    if random.random() < 0.2:  # leather or satin
        sheen = smooth_noise(shape, *random.integers(3, 24, 2), random) - random.uniform(0.3, 1.5)
        cloth += (random.uniform(0.1, 0.5) * sheen.clip(0) + random.uniform(0, 1.2) * lit.clip(0))[..., None]
    return cloth
