"""The lighting deformation field: the picture over its mean tile (section 3.2).

The tile never lies exactly on the picture, and a plain ratio keeps a ghost of every edge. So the tile only suggests
which of the pattern's colours a pixel has. Its own hue and brightness have a say too, and where the answer stays in
doubt the light is taken from round about.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.poisson import PoissonSolver, links_within
from ..imaging.resample import blur, fill, ramp, resize, spread
from ..imaging.threads import in_parallel
from .geometry import Geometry
from .perspective import Spacing

BLACK = 0.0006
FULLY_LIT = 0.8  # the quantile of brightness at which a fabric shows its own colour
COLOURS = 14
SLIP = 0.035  # in tiles: how far the tile may lie off the picture
BATCH = 1 << 14  # pixels that a thread weighs at a time
SURPRISES = (0.8, 0.5, 0.3)  # at each round, how far the log light may be from its last estimate
LEAST_HUE_NOISE = 0.012
DARK_HUE_NOISE = 0.003  # over the root of the brightness
UNREST = 0.3  # how much a part of the tile that varies from tile to tile is doubted
GRAIN = 0.05  # the log contrast of grain that is smoothed over a pixel
UNRESOLVED = (0.1, 0.22)  # stronger grain is the pattern itself, in lines too fine for the tile to follow
UNLIKE = 0.105  # the scatter of log brightness between tiles at which only light broader than half a tile can be told
UNMATCHED = (0.25, 0.5)  # with a lower mean confidence the tile is no guide, and would leave a ghost
SMOOTHED = (2.0, 4.0)  # in pixels: smoothing that loses narrow shadows
BRIGHTEST = 0.6


@dataclass(frozen=True)
class Lighting:
    """On the plate, as logs: the `light`, 0 where it is full; the brightness without it; and the tile's in its place.

    `smoothed`, from 0 to 1, is how far narrow shadows are missing from the light.
    """

    light: Array
    unlit: Array
    expected: Array
    smoothed: float


def find_lighting(geometry: Geometry, evenly_lit: Mask | None = None) -> Lighting:
    """`evenly_lit`, a bool mask of any size over the photo, shows the pattern in full light."""
    plate, folding, spacing = geometry.plate, geometry.folding, geometry.spacing
    inside, bins, weight = (
        plate.inside,
        folding.bins(geometry.places + geometry.phases),
        plate.inside + np.float32(1e-4),
    )
    sample = inside & (False if evenly_lit is None else resize(evenly_lit, inside.shape) > 0.5)
    votes = (geometry.confidence**2 + np.float32(1e-3)) * inside * (sample + np.float32(0.01 if sample.any() else 1))
    seen = _level_and_hue(plate.colours)
    level, unlit = seen[..., 0], seen.copy()
    light = spacing.blur(level, 0.8, weight)
    for _ in range(2):
        unlit[..., 0] = level - light
        tile = folding.mean(bins, unlit, votes)
        expected = tile.reshape(-1, 3)[bins]
        light = spacing.blur(level - expected[..., 0], 0.2, weight)
    unlit[..., 0] = level - light
    calm = spread(expected[..., 0], 1)
    sure = inside & (geometry.confidence >= min(0.8, np.quantile(geometry.confidence[inside], 0.8)))
    calm = sure & (calm <= np.quantile(calm[sure], 0.5))
    hue_noise = LEAST_HUE_NOISE + 1.2 * float(np.median(np.linalg.norm((seen - expected)[calm][:, 1:], axis=1)))
    # The weave's grain goes with a little smoothing. Tiles that differ from each other need much more.
    miss = (unlit - expected)[..., 0]
    broad_miss = spacing.blur(miss, max(0.05, 1.5 / spacing.usual), calm + np.float32(1e-3))
    grain, scatter = (1.9 * float(np.quantile(np.abs(part[calm]), 0.4)) for part in (miss - broad_miss, broad_miss))

    unrest = folding.softened(folding.mean(bins, np.minimum(miss**2, 0.2)[..., None], votes), 0.03).ravel()[bins]

    palette, members = _palette(tile, hue_noise)
    chances = folding.softened(np.eye(len(palette), dtype=np.float32)[members], SLIP + 1 / spacing.usual).reshape(
        -1, len(palette)
    )
    astray = (0.004 + 0.3 * (1 - geometry.confidence) ** 2)[inside][:, None]
    hue_variance = (hue_noise**2 + DARK_HUE_NOISE**2 / np.exp(level[inside]))[:, None].astype(np.float32)
    hue_miss = sum((seen[inside][:, k, None] - palette[:, k]) ** 2 for k in (1, 2)) / (2 * hue_variance)
    odds = (chances[bins[inside]] + astray * chances.mean(0)) / (1 + hue_miss / 3) ** 4
    foreign = np.zeros_like(level)
    foreign[inside] = hue_miss.min(1)
    reach = 0.6 + min(2.5, grain / GRAIN) + 0.45 * spacing.local * min(1.2, (scatter / UNLIKE) ** 5)
    unresolved = max(ramp(np.array(grain), *UNRESOLVED), 1 - ramp(geometry.confidence[inside].mean(), *UNMATCHED))
    reach = np.maximum(reach, 0.6 * spacing.local * unresolved)
    links = links_within(inside)
    for surprise in SURPRISES:
        paint, variance = expected[..., 0].copy(), np.zeros_like(light)
        paint[inside], variance[inside] = _paint(odds, palette[:, 0], (level - light)[inside], surprise)
        ratio, edges = level - paint, 0.3 * spread(paint, 1)
        ratio -= _ghost(ratio, paint, weight, spacing)
        variance = (
            cv2.dilate(variance, np.ones((3, 3), np.uint8))
            + edges**2
            + UNREST * unrest
            + np.float32(0.08**2 + scatter**2)
        )
        witness = np.minimum(1, np.quantile(variance[inside], 0.3) / variance) ** 2 / (1 + (foreign / 6) ** 2) + 1e-5
        light = PoissonSolver(*links, witness / reach**2).solve(
            0.0, 0.0, cv2.medianBlur(ratio, 3), start=light, tolerance=1e-3
        )
    patterned = inside & (geometry.confidence > 0.5)
    full = (
        np.median(light[sample])
        if sample.any()
        else np.quantile(light[patterned if patterned.any() else inside], FULLY_LIT)
    )
    return Lighting(np.minimum(blur(fill(light, inside), 0.6) - np.float32(full), np.float32(BRIGHTEST)),
                    level - light, expected[..., 0], float(ramp(np.median(reach), *SMOOTHED)))


def _ghost(ratio: Array, paint: Array, weight: Array, spacing: Spacing) -> Array:
    """Return what is left of the pattern where gloss or haze changes its contrast."""
    rest, pattern = (part - spacing.blur(part, 0.4, weight) for part in (ratio, paint))
    energy = spacing.blur(pattern * pattern * weight, 0.4)
    return pattern * (spacing.blur(rest * pattern * weight, 0.4) / (energy + 0.3 * energy.mean() + 1e-4)).clip(
        -0.5, 0.5
    )


def _level_and_hue(colours: Image) -> Image:
    """Return log brightness, and two measures of colour that shade leaves alone."""
    total = colours[..., 0] + colours[..., 1] + colours[..., 2] + np.float32(3 * BLACK)
    red, green, blue = (np.sqrt((colours[..., k] + np.float32(BLACK)) / total) for k in range(3))
    return np.dstack(
        [np.log(total / 3), (red - green) * np.float32(0.707), (red + green - 2 * blue) * np.float32(0.408)]
    )


def _palette(tile: Image, hue_noise: float) -> tuple[Array, Array]:
    """Return the tile's main colours by k-means, from the most different ones, and which of them each bin has."""
    scale = np.array([1 / 0.1, 0.7 / hue_noise, 0.7 / hue_noise], np.float32)
    points = tile.reshape(-1, 3) * scale
    centres = [points[np.argmin(np.abs(points - np.median(points, 0)).sum(1))]]
    distances = np.full(len(points), np.inf)
    while (
        len(centres) < COLOURS
        and (distances := np.minimum(distances, np.linalg.norm(points - centres[-1], axis=1))).max() > 1
    ):
        centres.append(points[np.argmax(distances)])
    means = np.array(centres)
    for _ in range(4):
        members = np.unique(((points[:, None] - means) ** 2).sum(2).argmin(1), return_inverse=True)[1]
        means = np.array([points[members == number].mean(0) for number in range(members.max() + 1)])
    return means / scale, members.reshape(tile.shape[:2])


def _paint(odds: Array, levels: Array, unlit: Array, surprise: float) -> tuple[Array, Array]:
    """Return the mean and variance of each pixel's own log brightness, given the `odds` of each of the `levels`."""
    def moments(part: slice) -> Array:
        doubt = 1 + np.square((unlit[part, None] - levels) / np.float32(2 * surprise))
        belief = odds[part] / (doubt * doubt * np.sqrt(doubt)) + np.float32(1e-30)
        return np.array([np.einsum("nk,k->n", belief, levels**power) for power in range(3)])

    total, first, second = np.hstack(in_parallel(moments, (slice(n, n + BATCH) for n in range(0, len(odds), BATCH))))
    return first / total, np.maximum(second / total - (first / total) ** 2, 0)
