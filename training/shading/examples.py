"""Photos of patterned or printed cloth with their true shading, put together afresh from stored surfaces and tiles."""

from pathlib import Path

import cv2
import numpy as np

from textureshop_core.imaging.arrays import Array, Image, Mask
from textureshop_core.imaging.resample import blur, pixel_grid, resize, smoothstep

from ..garments.prints import random_colour
from .logos import random_logo
from .tailoring import COVERAGE, SHADING, gather, lay_flap, random_piece, sew_seam, tuck
from .tiles import DYES, LEVELS, SIDE, Tile, random_tile

TILES, LOGOS = 2000, 800
OVERSAMPLING = 1.5  # photos are drawn this much larger, so that their pixels mix dyes as a camera's do
MAX_REPEAT = 0.8  # of the side as it is drawn; a longer one cannot be told from folds
NOISE_SIDE = 1024
GAMMA = 2.2
MIN_CONTRAST = 0.9  # in log light, between the two main dyes, before some patterns are made faint


class Studio:
    """Holds the surfaces in a folder that `surfaces.py` has filled, and a stock of tiles and logos.

    Its cloth has an all-over pattern, unless it is `plain`: then most photos have a logo or trim.
    """

    def __init__(self, folder: Path, *, plain: bool) -> None:
        self.is_plain, random = plain, np.random.default_rng(0)
        self.garments, self.sheets, self.creases = (
            [np.load(path) for path in sorted(folder.glob(f"{kind}-*.npy"))] for kind in ("garment", "sheet", "creases")
        )
        self.tiles = [random_tile(random) for _ in range(TILES)]
        self.logos = [random_logo(random) for _ in range(LOGOS * plain)]
        self.noise = random.standard_normal((NOISE_SIDE, NOISE_SIDE), np.float32)

    def photograph(self, side: int, random: np.random.Generator) -> tuple[Image, Mask, Array]:
        """Return a square photo in linear RGB, the bool mask of its cloth, and its log shading."""
        is_plain = self.is_plain
        surface = self._surface(round(OVERSAMPLING * side), random.uniform(-1.0 if is_plain else -0.55, 0.35), random)
        log_shading = np.ascontiguousarray(surface[..., SHADING])
        log_shading -= np.median(log_shading[::8, ::8][surface[::8, ::8, COVERAGE] > 0]) + random.uniform(0, 0.4)
        log_shading += np.float32(random.uniform(0, 0.15)) * resize(self._noise(2, random), log_shading.shape)
        depth = np.exp(random.uniform(-0.9, 0.7 if is_plain else 0.45))
        shading = cv2.exp((np.float32(depth) * log_shading.clip(-3, 0.7)).clip(-4, 1))
        albedo = self._with_notions((self._plain if is_plain else self._patterned)(surface, random), random)
        colours = resize(albedo * cv2.merge([shading] * 3), (side, side))
        shading, mask = resize(shading, (side, side)), resize(surface[..., COVERAGE], (side, side)) > 0.99
        if mask.mean() < 0.3:
            return self.photograph(side, random)
        contrast = np.exp(random.normal(0.05, 0.1))  # of the tone curve
        colours = _with_interreflection(colours, shading, (1.3 if is_plain else 0.7) * random.random() ** 1.5)
        if is_plain:
            colours = _with_sheen_and_second_light(colours, shading, random)
        return self._recorded(colours, shading, contrast, random), mask, contrast * np.log(blur(shading, 0.5))

    def _surface(self, side: int, log_zoom: float, random: np.random.Generator) -> Array:
        between, is_garment = random.uniform, random.random() < 0.62
        zoom = np.exp(log_zoom)
        surface = _crop(self.garments if is_garment else self.sheets, side, zoom, random.normal(0, 0.15), random)
        if is_garment and random.random() < 0.55:  # real garments have more folds than simulated ones
            folds = _crop(self.sheets, side, zoom * between(0.5, 1), random.normal(0, 0.6), random, filling=True)
            surface[..., :COVERAGE] += np.float32(between(0.3, 1)) * _without_slope(folds)
        if random.random() < 0.7:
            creases = _crop(self.creases, side, between(0.7, 1.5), between(-np.pi, np.pi), random, filling=True)
            surface[..., :COVERAGE] += creases[..., :COVERAGE]
        for _ in range(random.choice(3, p=[0.6, 0.25, 0.15])):
            lay_flap(surface, random)
        for _ in range(random.choice(3, p=[0.55, 0.3, 0.15])):
            sew_seam(surface, random)
        for _ in range(random.integers(1, 5) * (random.random() < (0.3 if self.is_plain else 0.12))):
            tuck(surface, random)
        if random.random() < (0.15 if self.is_plain else 0.03):  # more, and faint stripes would pass for gathers
            gather(surface, random)
        return surface

    def _patterned(self, surface: Array, random: np.random.Generator) -> Image:
        tile, dyes = self.tiles[random.integers(TILES)], _random_dyes(random)
        albedo = _printed(tile, surface[..., :SHADING], dyes, random)
        if random.random() < 0.15:  # a yoke or a band of plain cloth
            albedo[random_piece(len(albedo), random) > 0.5] = dyes[random.integers(2)]
        return albedo

    def _plain(self, surface: Array, random: np.random.Generator) -> Image:
        dyes, uv, side = _random_dyes(random), surface[..., :SHADING], len(surface)
        albedo = np.full((side, side, 3), dyes[0], np.float32)
        if random.random() < 0.65:
            albedo = _printed(self.logos[random.integers(LOGOS)], uv, dyes, random, repeats=False)
        if random.random() < 0.4:  # a collar, a cuff or a stripe of other cloth
            piece, tile = random_piece(side, random)[..., None], self.tiles[random.integers(TILES)]
            other = _printed(tile, uv, dyes[random.permutation(DYES)], random) if random.random() < 0.5 else dyes[1]
            albedo += piece * (other - albedo)
        return albedo

    def _with_notions(self, albedo: Image, random: np.random.Generator) -> Image:
        for _ in range(random.integers(1, 4) * (random.random() < 0.2)):  # buttons
            centre, radius = random.integers(len(albedo), size=2).tolist(), int(random.integers(3, 10))
            cv2.circle(albedo, centre, radius, random_colour(random).tolist(), -1)
        if random.random() < 0.15:  # a label
            top, left, height, width = *random.integers(len(albedo), size=2), *random.integers(10, (40, 70))
            label = albedo[top : top + height, left : left + width]
            label[:] = random_colour(random)
            writing = self.noise[: len(label), : label.shape[1]] > random.uniform(0, 2)
            label[3:-3, 3:-3][writing[3:-3, 3:-3]] = random_colour(random)
        return albedo

    def _recorded(self, colours: Image, shading: Array, contrast: float, random: np.random.Generator) -> Image:
        """Add yarn, flare, coloured shadows, and what a camera and JPEG do."""
        between, side = random.uniform, len(colours)
        yarn = blur(self._noise(side, random), between(0.3, 1.1))
        yarn *= np.float32(0.12 * random.random() ** 3) / yarn.std()
        tint = random.normal(0, 0.05, 3).astype(np.float32)
        colours = colours * np.exp(yarn[..., None] + cv2.log(shading)[..., None] * tint)
        colours += np.float32(0.012 * random.random() ** 3)
        if random.random() < 0.4:
            gain = between(1, 1.4)  # of the saturation
            colours = cv2.transform(colours, gain * np.eye(3) + (1 - gain) / 3).clip(1e-4)
        stored = cv2.pow(colours * np.float32(between(0.75, 1.25)), contrast / GAMMA)
        stored = blur(stored, between(0.3, 1.0) if random.random() < 0.6 else 0.2)
        if random.random() < 0.5:
            stored += np.float32(between(0, 0.9)) * (stored - blur(stored, between(0.7, 1.6)))
        stored += np.float32(0.02 * random.random() ** 3) * self._noise(side, random)[..., None]
        stored = (255 * stored.clip(0, 1) + 0.5).astype(np.uint8)
        if random.random() < 0.75:
            quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(70, 98))]
            stored = cv2.imdecode(cv2.imencode(".jpg", stored, quality)[1], cv2.IMREAD_COLOR)
        return cv2.LUT(stored, np.linspace(0, 1, 256, dtype=np.float32) ** np.float32(GAMMA))

    def _noise(self, side: int, random: np.random.Generator) -> Array:
        top, left = random.integers(NOISE_SIDE - side, size=2)
        return self.noise[top : top + side, left : left + side]


def _crop(
    surfaces: list[Array], side: int, zoom: float, turn: float, random: np.random.Generator, *, filling: bool = False
) -> Array:
    """Return a square of a random surface, centred on cloth and perhaps mirrored. A `filling` one is all cloth."""
    while True:
        surface = surfaces[random.integers(len(surfaces))]
        centre = random.uniform(*((0.3, 0.7) if filling else (0.08, 0.92)), 2) * surface.shape[1::-1]
        if not surface[int(centre[1]), int(centre[0]), COVERAGE]:
            continue
        steps = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * [random.choice([-1, 1]), 1]
        matrix = np.column_stack([steps / zoom, centre - steps @ [side / 2, side / 2] / zoom])
        border = cv2.BORDER_REFLECT if filling else cv2.BORDER_CONSTANT
        crop = cv2.warpAffine(surface, matrix, (side, side), None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, border)
        if crop[::4, ::4, COVERAGE].mean() > (0.9999 if filling else 0.4):
            return crop * np.array([zoom, zoom, 1, 1], np.float32)
        zoom *= 1.04


def _without_slope(surface: Array) -> Array:
    """Return a surface's (H, W, 3) u, v and shading, less the plane that fits each."""
    grid = pixel_grid(surface.shape[:2])
    places, values = np.dstack([grid, np.ones_like(grid[..., 0])]), surface[..., :COVERAGE]
    plane = np.linalg.lstsq(places[::12, ::12].reshape(-1, 3), values[::12, ::12].reshape(-1, 3))[0]
    return values - cv2.transform(grid, plane.T)


def _random_dyes(random: np.random.Generator) -> Array:
    """Return (DYES, 3) linear colours. Most patterns have white or black in them, and some are faint."""
    dyes = np.array([random_colour(random) for _ in range(DYES)])
    if random.random() < 0.55:
        dyes[random.integers(2)] = random.uniform(0.55, 0.9) * random.uniform(0.93, 1.07, 3)
    if np.abs(np.log(dyes[0] / dyes[1])).max() < MIN_CONTRAST:
        return _random_dyes(random)
    if random.random() < 0.2:
        dyes = dyes[0] * (dyes / dyes[0]) ** random.uniform(0.1, 0.7)
    if random.random() < 0.14:  # tone on tone
        dyes = dyes[0] ** random.uniform(1, 1.15, (DYES, 1)) * np.r_[1, random.uniform(0.4, 0.8, DYES - 1)][:, None]
    if random.random() < 0.22:
        dyes = dyes.mean(1, keepdims=True) * random.uniform(0.85, 1.1, 3)
    return dyes


def _with_interreflection(colours: Image, shading: Array, strength: float) -> Image:
    """Deepen the colour in the shade, where the light has bounced off the cloth before."""
    dye = np.log((colours[::4, ::4] / shading[::4, ::4, None]).mean((0, 1)) + np.float32(0.01))
    shade = np.maximum(-cv2.log(shading), 0)
    return colours * np.exp(np.tanh(shade)[..., None] * np.float32(strength * (dye - dye.max()).clip(-2)))


def _with_sheen_and_second_light(colours: Image, shading: Array, random: np.random.Generator) -> Image:
    """Change the colour of plain cloth in ways that are no print: coloured light, and gloss."""
    log_shading, between = cv2.log(shading), random.uniform
    tint = np.tanh(log_shading)[..., None] * random.normal(0, 0.12) * np.array([-1, 0, 1.5])  # sun and sky
    slope = cv2.Sobel(blur(log_shading, between(0.7, 3)), -1, *[(1, 0), (0, 1)][random.integers(2)])
    facing = np.tanh(slope / (3 * np.abs(slope).mean() + 0.01))
    if random.random() < 0.35:
        hue = random.normal(0, 0.18, 3)
        tint += facing[..., None] * (hue - hue.mean())
    colours = colours * np.exp(tint, dtype=np.float32)
    if random.random() < 0.25:
        ridges = smoothstep(log_shading - blur(log_shading, 8) + 0.1 * facing, 0, between(0.2, 0.6))
        colours += (np.float32(between(0.02, 0.5)) * shading * ridges**2)[..., None]
    return colours


def _printed(tile: Tile, uv: Array, dyes: Array, random: np.random.Generator, *, repeats: bool = True) -> Image:
    """Return the (H, W, 3) albedo at fabric coordinates (H, W, 2), with the tile at a random size."""
    least, most = np.log([tile.sizes[0], min(tile.sizes[1], max(2 * tile.sizes[0], MAX_REPEAT * len(uv)))])
    if not repeats:
        most = np.log(tile.sizes[1])
    size = OVERSAMPLING * np.exp(random.triangular(least, least + 0.65 * (most - least), most))
    level = int(np.clip(np.log2(SIDE / size), 0, LEVELS - 1))
    turn = random.uniform(0, np.pi) if random.random() < 0.12 else 0.0
    scale = (SIDE >> level) / size * np.array([[random.uniform(0.85, 1.15)], [1]])
    matrix = scale * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    places = cv2.transform(np.ascontiguousarray(uv), np.column_stack([matrix, random.uniform(0, SIDE, 2)]))
    if repeats:
        places -= (SIDE >> level) * np.floor(places / (SIDE >> level))
    else:
        places += (SIDE >> level) / 2 - places[tuple(random.integers(len(uv) // 4, 3 * len(uv) // 4, 2))]
    border = cv2.BORDER_WRAP if repeats else cv2.BORDER_REPLICATE
    shares = cv2.remap(tile.levels[level], places, None, cv2.INTER_LINEAR, borderMode=border)
    return cv2.transform(shares.astype(np.float32), dyes.T / 255)
