"""Detects and classifies a garment's all-over pattern: stripes, a check, or a print without lines.

Folds are sparse and of every strength, while a pattern has one contrast all over. Only folds that are as regular as a
pattern (pleats, a curtain) need more tests: albedo has sharp edges that rise and fall alike, or changes the hue, or has
more contrast than shading can.
"""

import heapq
from dataclasses import dataclass

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask, median
from ..imaging.resample import blur, dilate_mask, inpaint_pull_push, interpolate_at, pixel_grid, weighted_blur
from .line_field import BROAD, LineField, as_complex, as_pairs, complex_gradient, trace_lines, unit_length
from .line_profiles import Profile, measure_profile
from .orientation_spectra import TileSpectra, measure_tile_spectra

MIN_SIZE = 48  # the garment's size, in pixels, below which no pattern can be told from folds
MIN_TILES = 12  # fewer give no statistics
TINY = 1e-12
BLACK = 0.003  # linear light below which a camera records mostly noise
DARK = 0.05  # added to the local mean that the signal is divided by; keeps noise in black cloth from counting
LIGHT_WIDTH = 0.04  # of the garment's size: the sigma of that mean
RIM = 2  # pixels inside the cloth whose gradient still sees the outline

# A strength is a root mean square gradient of the signal, per pixel.
MIN_STRENGTH = 0.012  # the strength of lines that stand clear of noise and JPEG blocks
ONE_FAMILY = 0.45  # the share of a tile's power that its strongest ray must hold, for stripes
TWO_FAMILIES = 0.45  # and its two rays together, for a check
SECOND_FAMILY = 0.06  # the least that the weaker ray must hold
DEEP_VALLEY = 0.55  # the most power between a check's rays, over the weaker one's
CHECKED_SHARE = 0.4  # of the tiles. Folds cross here and there, but not over this much of a garment
SAME_STRENGTH = 1.6  # the factor within which the tiles of one pattern agree
STRIPED_SHARE = 0.3  # of the tiles, for stripes that are plainly dye: sleeves may be of another cloth
FAINTLY_STRIPED_SHARE = 0.5  # and for those that only their edges tell from pleats
REGULAR = 0.15  # the autocorrelation at the repeat that faint stripes must show
CLEARLY_REGULAR = 0.3  # and stripes that cover only part of the garment
MAX_SKEW = 0.3  # the most `Profile.skew`; knife pleats have more
STEADY = 0.5  # the least `Profile.steadiness`: a dye's edges are all alike, and a curtain's are not
SHARP = 0.19  # the most edge width over repeat for faint stripes; a sine wave has 0.25
SHARP_EDGE = 3.0  # pixels: the edge width of a step in a sharp photo
MIN_FLATNESS = 0.22, 0.32  # the least `Profile.flatness` between such edges, and softer ones; pleats have less
BOLD = 0.26  # the signal's swing that pleats do not reach: light and dark differ about threefold
TINTED = 0.3  # the sine of the angle between the lines' change of colour and a change of brightness
UNCROSSED = 0.1  # the strength from which stripes outweigh any fold that crosses them
# Fine stripes are too blurred to show their edges. They must be this regular, steady and free of skew instead, and
# unlike pleats in one more way: in tint, in swing, or in not hanging upright.
FINE = 12  # pixels: the longest repeat of such stripes
FINE_REGULAR, FINE_STEADY, FINE_SKEW = 0.45, 0.7, 0.12
FINE_TINTED, FINE_BOLD = 0.12, 0.14
# Kinds of print without lines. Each has a least strength, a least evenness (the calmest fifth of the tiles over the
# busiest), and the largest share of a tile's power in one ray: folds have more.
PRINTS = (0.06, 0.28, 0.29), (0.05, 0.56, 0.4), (0.025, 0.8, 0.4)
EVENNESS_QUANTILES = 0.2, 0.5, 0.8  # the calm, the typical and the busy tiles
DENOISE_SIGMA = 0.6  # pixels; more quietens noise, and loses the finest stripes
NEIGHBOURS = 8  # tiles to which each passes on its order of the two families


@dataclass(frozen=True)
class Pattern:
    """An all-over pattern, on the grid of the picture that it was found in.

    Attributes:
        lines: one family for stripes, two for a check or plaid, none for dots and florals.
    """

    lines: tuple[LineField, ...]


def find_pattern(colours: Image, cloth: Mask) -> Pattern | None:
    """Detect stripes, a check or an all-over print.

    Args:
        colours: (H, W, 3) linear light, not negative, with the garment at most about 500 pixels in size.
        cloth: (H, W) bool, the pixels that are surely the garment's.

    Returns:
        The pattern, or None for plain cloth, with or without a logo.
    """
    inside = dilate_mask(cloth, -RIM)
    if inside.sum() < MIN_SIZE**2:
        return None
    signal, tint = _pattern_signal(colours, cloth)
    gradient = complex_gradient(signal) * inside
    tiles = measure_tile_spectra(gradient, inside)
    if len(tiles.total) < MIN_TILES:
        return None

    checked = _checked_tiles(tiles)
    if checked.mean() > CHECKED_SHARE:
        families = []
        for normals in _sort_into_families(tiles, checked):
            repeat = measure_profile(gradient, inside, tiles.centres[checked], normals[checked]).repeat
            families.append(
                trace_lines(signal, inside, repeat, _interpolate_orientation(tiles, normals, checked, cloth.shape))
            )
        return Pattern(tuple(families))

    striped = _striped_tiles(tiles)
    if striped.mean() > STRIPED_SHARE:
        profile = measure_profile(gradient, inside, tiles.centres[striped], tiles.normals[0, striped])
        upright = bool((tiles.normals[0, striped] ** 2).real.mean() > 0)
        if _is_albedo(profile, float(striped.mean()), tint, upright):
            uncrossed = median(tiles.total[striped]) > UNCROSSED**2 or profile.repeat > BROAD * inside.sum() ** 0.5
            course = None if uncrossed else _interpolate_orientation(tiles, tiles.normals[0], striped, cloth.shape)
            lines = trace_lines(signal, inside, profile.repeat, course)
            return Pattern((lines,))

    return Pattern(()) if _is_print(tiles) else None


def _pattern_signal(colours: Image, cloth: Mask) -> tuple[Array, float]:
    """Return the mix of channels that changes most, over its local mean, and how far it is from mere brightness.

    Stripes of two equally bright hues show in it too. The second value is the sine that `TINTED` bounds.
    """
    encoded, lag = cv2.sqrt(colours + np.float32(BLACK)), 3
    some, seen = encoded[::lag, ::lag], cloth[::lag, ::lag]
    changes = np.vstack([(some[b] - some[a])[seen[a] & seen[b]] for a, b in GRID_EDGES])
    mix = np.linalg.eigh(np.einsum("ni,nj->ij", changes, changes, dtype=np.float64))[1][:, -1]
    typical = some[seen].mean(0) if seen.any() else np.ones(3)
    tint = float(np.linalg.norm(np.cross(mix, typical)) / np.linalg.norm(typical))
    light = weighted_blur(
        cv2.transform(encoded, np.abs(mix)[None]), cloth + np.float32(1e-4), LIGHT_WIDTH * float(cloth.sum()) ** 0.5
    )
    return blur(cv2.transform(encoded, mix[None]) / (light + np.float32(DARK)), DENOISE_SIGMA), tint


def _checked_tiles(tiles: TileSpectra) -> Mask:
    first, second = tiles.peaks
    return (
        (first + second > TWO_FAMILIES * tiles.total)
        & (second > SECOND_FAMILY * tiles.total)
        & (tiles.valley < DEEP_VALLEY * second)
        & (second > MIN_STRENGTH**2)
    )


def _striped_tiles(tiles: TileSpectra) -> Mask:
    """Return the largest set of tiles that show one family of lines at about one strength."""
    lined = (tiles.peaks[0] > ONE_FAMILY * tiles.total) & (tiles.peaks[0] > MIN_STRENGTH**2)
    log_strength = np.log(tiles.peaks[0].clip(MIN_STRENGTH**2)) / 2
    alike = (np.abs(log_strength - log_strength[:, None]) < np.log(SAME_STRENGTH)) & lined
    return alike[alike.sum(1).argmax()]


def _is_albedo(profile: Profile, share: float, tint: float, upright: bool) -> bool:
    """Tell stripes from pleats and gathers. `share` is how much of the garment the lines cover."""
    if profile.skew > MAX_SKEW or profile.steadiness < STEADY:
        return False
    wide = share > FAINTLY_STRIPED_SHARE
    # Rounded pleats have sharp valleys too, but no level cloth between them.
    flat = profile.flatness > (MIN_FLATNESS[0] if profile.edge_width < SHARP_EDGE else MIN_FLATNESS[1])
    sharp = flat and profile.edge_width < SHARP * profile.repeat
    if profile.swing > BOLD or tint > TINTED:
        return profile.regularity > (REGULAR if wide else CLEARLY_REGULAR) or (wide and profile.swing > BOLD)
    fine = (
        profile.repeat <= FINE
        and profile.regularity > FINE_REGULAR
        and profile.steadiness > FINE_STEADY
        and profile.skew < FINE_SKEW
        and (tint > FINE_TINTED or profile.swing > FINE_BOLD or not upright)
    )
    return wide and (fine or (sharp and profile.regularity > REGULAR))


def _is_print(tiles: TileSpectra) -> bool:
    calm, typical, busy = np.sqrt(np.quantile(tiles.total, EVENNESS_QUANTILES))
    directed = median(tiles.peaks[0] / (tiles.total + TINY))
    return any(typical > strength and calm > evenness * busy and directed < most for strength, evenness, most in PRINTS)


def _sort_into_families(tiles: TileSpectra, checked: Mask) -> Array:
    """Return the tiles' (2, N) normals, swapped where need be so that each row is one family all over the garment.

    The order spreads from tile to tile, surest step first, so any clash falls on a seam or on unclear tiles.
    """
    normals, centres = tiles.normals.copy(), tiles.centres
    frames = normals[0] ** 2 - normals[1] ** 2  # changes sign when the two are swapped
    distance = np.abs(centres - centres[:, None]) / tiles.stride
    affinity = np.abs((frames * frames[:, None].conj()).real) * np.outer(checked, checked) / (distance + 1) ** 2
    nearest = np.argsort(-affinity, axis=1, kind="stable")[:, :NEIGHBOURS]
    done = ~checked
    for seed in np.argsort(-affinity.sum(1), kind="stable"):
        anchor = int(np.argmax(affinity[seed] * (done & checked))) if (done & checked).any() else seed
        queue = [(0.0, seed, anchor)]
        while queue:
            _, tile, source = heapq.heappop(queue)
            if not done[tile]:
                done[tile] = True
                if (frames[tile] * frames[source].conj()).real < 0:
                    normals[:, tile], frames[tile] = normals[::-1, tile].copy(), -frames[tile]
                for other in nearest[tile]:
                    heapq.heappush(queue, (-affinity[tile, other], other, tile))
    return normals


def _interpolate_orientation(tiles: TileSpectra, normals: Array, trusted: Mask, shape: tuple[int, ...]) -> Array:
    """Interpolate the trusted tiles' (N,) normals into an (H, W) field like `LineField.orientation`."""
    coarse = inpaint_pull_push(as_pairs(tiles.on_grid(normals**2)), tiles.on_grid(trusted))
    return unit_length(as_complex(interpolate_at(coarse, pixel_grid(shape) / tiles.stride)))
