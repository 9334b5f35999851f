"""Cloth that repeats: from its lattice if the photo shows many repeats, and from its lines if it shows few."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...imaging.arrays import Array, Box, Image
from ...imaging.colour import as_rgba
from ...imaging.resample import resize, smoothstep
from ...imaging.threads import parallel_map
from ...lattices.lattice import Lattice
from ...lattices.rectification import TILE_MARGIN, median_tile
from ...lattices.regular_fabric import RegularFabric
from ...lattices.regularity import geometric_score
from ...lattices.sharp_repeat import restore_sharpness, sharpest_tiles
from ...lattices.squaring import find_rectangle, frontal_basis, sample_tile
from ...progress import Progress, sub_progress
from ...synthesis.cell import level_ground, level_two_inks, redraw_gingham, repeat_cell, restore_chroma, whole_repeats
from ...synthesis.log_colour import explained_share, to_log
from ...synthesis.motifs import find_whole_motifs, polka_dots
from ...synthesis.plaid import RETHREADED, UNCLEAR_MISMATCH, Plaid, find_plaid
from ...synthesis.windowpane import redraw_windowpane
from ..shared.garment import Garment
from ..shared.pattern import lattice_problem, read_geometry, read_lattice, read_lighting, rectify
from .cloth import Cloth

MAX_SIDE = 1024  # of a tile of the default size, in pixels, unless one repeat is larger
MIN_EXPLAINED = (0.45, 0.25)  # of the cloth, by the median of a few repeats and of many
SURELY_EXPLAINED = 0.6  # with less, the user is told to check
MIN_REPEATS = 4  # the median of fewer does not remove a button
PLAID_ADVANTAGE = 0.2  # lines that explain this much more show that the lattice missed some of the pattern
MANY_REPEATS = 10  # with fewer, the lines are preferred, and repeats that differ may be parts of a larger one
MAX_VARIATION, THUMBNAIL = 0.15, (16, 16)  # how far those few may differ, when compared at this size
VARIATION_WEIGHTS = (0.5, 1, 1)  # of brightness, which sheen changes too, and the two chromas
MAX_STRAIN = 0.15  # root mean square, of the links of a lattice of a few dots
PINSTRIPE_GROUND = 0.7  # stripes with this share of bare ground are thin, so any broad band is a fold
REPEAT_SIDES = (256, 1024)  # bounds on the largest size at which a repeat is sampled
SMALL_REPEAT, ENLARGEMENT = 24, 2  # a repeat of fewer pixels is enlarged, or its finest lines would fall between them
STACK_ROWS = 20_000  # within those, the size is such that all repeats together have this many rows

# Glare. Each is a ratio of linear colours.
MAX_GLARE_GAIN, MIN_GLARE_PALING = 0.55, 1.2  # the photo's median over the tile's; and its strongest over its weakest
GLARE_HEADROOM, GLARE_HIGHLIGHT = 1.0, 1.8  # the tile's new median over the photo's; a highlight over the tile's

# Looking for a flat part.
HINT_OF_LINES = 0.5  # of the cloth, explained by lines
WINDOW_SHARE, WINDOWS = 0.5, 4  # of the cloth's side; and how many are tried each way
MIN_WINDOW_COVER = 0.8
WINDOW_PIXELS = 130 * 130  # at which each is analysed
MISMATCH_COST = 0.2  # favours a window that holds a whole repeat

ONE_PART = (
    "Folds or seams break the pattern, so the tile comes from its flattest part and may miss some of the repeat. "
    "Lay the cloth flat, or select a better part."
)
DOUBTFUL = (
    "The repeat fits only {:.0%} of the cloth, so check the tile. Select a flat part that has no seams, or smooth "
    "the cloth and take the photo again."
)
PARTIAL = (
    "No band was seen twice, so the tile repeats the part in view, and any seam or button strip there has become a "
    "stripe. For the true repeat, take in more of the cloth, and no seam."
)


@dataclass(frozen=True)
class Repeat:
    """One upright repeat of a fabric.

    Attributes:
        period: (2,), its width and height in a tile of the default size, in pixels.
        repeated: Takes a size (2,), the counts (2,) of repeats in it and a seed, and returns a drawing.
        count: How many repeats in the photo it was made from.
        explained: The share of the cloth that it explains.
        notes: What the user should know of it.
    """

    period: Array
    repeated: Callable[[Array, Array, int], Callable[[Box], Image]]
    count: int
    explained: float
    notes: tuple[str, ...]

    def natural_size(self, side: float) -> Array:
        """Return the width and height of the whole repeats that come nearest to a square of this side."""
        counts = np.minimum(np.rint(side / self.period), MAX_SIDE // self.period).clip(1)
        return np.rint(counts * self.period).clip(1).astype(int)

    def drawing(self, size: Array, seed: int, progress: Progress) -> Callable[[Box], Image]:
        """Return a function that draws any box of a seamless tile of this width and height."""
        own = np.rint(size / self.period).clip(1)
        fits = (np.abs(own * self.period - size) <= 1).all()
        return self.repeated(size, own.astype(int) if fits else whole_repeats(self.period, size), seed)


def read_repeat(cloth: Cloth, progress: Progress) -> Repeat | None:
    """Return the cloth's repeat, or None if it shows none that can be trusted."""
    if cloth.one_colour and cloth.pattern is None:
        return None  # its folds might pass for stripes
    by_lattice = _from_lattice(cloth, progress)
    merit = by_lattice.explained + PLAID_ADVANTAGE * (by_lattice.count >= MANY_REPEATS) if by_lattice else 0
    if merit > 1:
        return by_lattice
    plaid = find_plaid(cloth.colours, cloth.known)
    if plaid and plaid.is_convincing:
        if merit > plaid.explained:
            return by_lattice
        notes = (RETHREADED,) * plaid.is_rethreaded + (PARTIAL,) * (plaid.mismatch > UNCLEAR_MISMATCH)
        return _from_lines(cloth, plaid, cloth.colours, notes)
    has_lines = (plaid and plaid.explained > HINT_OF_LINES) or (cloth.pattern and cloth.pattern.lines)
    return by_lattice or (_from_flattest_part(cloth) if has_lines else None)


def _from_lattice(cloth: Cloth, progress: Progress) -> Repeat | None:
    """Straighten the pattern, and take the median of its repeats, which drops whatever is foreign."""
    garment = Garment.of(as_rgba(cloth.colours), cloth.known.astype(np.float32))
    if lattice_problem(read_lattice(garment, None, progress=sub_progress(progress, 0, 0.5)), None):
        return None
    geometry = read_geometry(garment, None, progress=lambda done, text: progress(max(done, 0.5), text))
    flat, image = rectify(garment, geometry, read_lighting(garment, geometry, None)), geometry.working_image
    piece = geometry.pieces[int(geometry.piece_index[geometry.main_region][0])].scaled(image.zoom)
    largest = int(np.clip(STACK_ROWS * flat.cycle.prod() // len(piece.points), *REPEAT_SIDES))
    tiles = flat.tiles(smallest=SMALL_REPEAT * ENLARGEMENT, largest=largest)
    if len(tiles) < MIN_REPEATS:
        return None
    median = median_tile(tiles)
    model = sample_tile(to_log(median), (geometry.places + geometry.phases) / flat.cycle)
    explained = explained_share(to_log(image.colours), model, image.inside)
    many = len(tiles) >= MANY_REPEATS
    if explained < MIN_EXPLAINED[many] or (not many and _variation(tiles) > MAX_VARIATION):
        return None
    if not many and _is_bent(piece) and cloth.ground and polka_dots(find_whole_motifs(cloth.ground)):
        return None  # the lattice has joined dots of different rows
    basis = frontal_basis(piece, flat.basis, garment.photo.shape) * flat.cycle
    tiles = _without_glare(tiles, image.colours[image.inside])
    fabric = _sharp_fabric(
        tiles, basis, find_rectangle(basis, median), image.colours[image.inside], stripes=piece.stripes
    )
    notes = (DOUBTFUL.format(explained),) * (explained < SURELY_EXPLAINED)
    return Repeat(fabric.period, fabric.drawing, len(tiles), explained, notes)


def _without_glare(tiles: Image, colours: Array) -> Image:
    """Take a stack of repeats back to the photo's (n, 3) colours, if it is far brighter and paler than they are.

    The repeats have the light of the brightest part, and on metal or satin that is glare. Highlights stay.
    """
    seen, own = np.median(colours, 0), np.median(tiles[:, ::4, ::4].reshape(-1, 3), 0) + 1e-6
    gain = seen / own
    if gain.mean() > MAX_GLARE_GAIN or gain[np.argmax(seen)] <= MIN_GLARE_PALING * gain[np.argmin(seen)]:
        return tiles
    highlight = smoothstep(tiles.mean(3, keepdims=True), own.mean(), GLARE_HIGHLIGHT * own.mean())
    return tiles * (GLARE_HEADROOM * gain).clip(1e-3, 1).astype(np.float32) ** (1 - highlight)


def _is_bent(piece: Lattice) -> bool:
    strain, links = geometric_score(piece)
    return strain > MAX_STRAIN**2 * links


def _sharp_fabric(tiles: Image, basis: Array, sides: Array, colours: Array, *, stripes: bool) -> RegularFabric:
    """Make the fabric from the sharpest of a stack of repeats. `colours` (n, 3) are the photo's own."""
    length = float(np.hypot(*basis).mean())
    zoom = tiles.shape[1] / (1 + 2 * TILE_MARGIN) / length
    tiles = sharpest_tiles(tiles, zoom)
    median = median_tile(tiles)
    if length >= SMALL_REPEAT:
        return RegularFabric.of(tiles, median, basis, sides)
    if stripes:
        median[:] = median.mean(0)
    fabric = RegularFabric.of(tiles, median, ENLARGEMENT * basis, sides)
    sharp = redraw_gingham(median, ENLARGEMENT * length)
    sharp = restore_chroma(restore_sharpness(median, tiles, zoom), colours) if sharp is None else sharp
    return replace(fabric, tile=to_log(sharp), grain=fabric.grain / ENLARGEMENT)


def _variation(tiles: Image) -> float:
    """Return how far a typical one of a stack of repeats is from their median, relative to that one's variance."""
    small = np.array([to_log(resize(tile, THUMBNAIL)) for tile in tiles])
    median = np.median(small, 0)
    return float(np.median((small - median).var((1, 2)) @ VARIATION_WEIGHTS) / (median.var((0, 1)).sum() + 1e-9))


def _from_flattest_part(cloth: Cloth) -> Repeat | None:
    """Read the lines from the window that shows them best, where seams or deep folds break them elsewhere."""
    height, width = (min(round(WINDOW_SHARE * cloth.side), side) for side in cloth.known.shape)
    tops, lefts = (
        np.unique(np.linspace(0, room, WINDOWS).astype(int)).tolist()
        for room in (len(cloth.known) - height, cloth.known.shape[1] - width)
    )
    windows = [Box(x, y, width, height).slices for y in tops for x in lefts]
    windows = [window for window in windows if cloth.known[window].mean() > MIN_WINDOW_COVER]
    plaids = parallel_map(
        lambda part: find_plaid(cloth.colours[part], cloth.known[part], pixels=WINDOW_PIXELS), windows
    )
    found = [(plaid, part) for plaid, part in zip(plaids, windows, strict=True) if plaid and plaid.is_convincing]
    if not found:
        return None
    plaid, window = max(found, key=lambda each: each[0].explained - MISMATCH_COST * each[0].mismatch)
    return _from_lines(cloth, plaid, cloth.colours[window], (ONE_PART,), folded=True)


def _from_lines(cloth: Cloth, plaid: Plaid, colours: Image, notes: tuple[str, ...], *, folded: bool = False) -> Repeat:
    cell, period = plaid.rewoven_cell(colours), plaid.period
    if not plaid.crossed and cloth.ground and cloth.ground.share > PINSTRIPE_GROUND:
        cell = level_ground(cell, axis=int(plaid.warp.lined[0]))
    elif plaid.crossed and (levelled := level_two_inks(cell)) is not cell:
        pane = redraw_windowpane(levelled, cloth.colours, cloth.known, plaid.warp.axes) if folded else None
        cell, period = (levelled, period) if pane is None else (pane, np.array(pane.shape[1::-1], float))
    return Repeat(period, partial(_repeat_cell, cell), 1, plaid.explained, notes)


def _repeat_cell(cell: Image, size: Array, counts: Array, seed: int) -> Callable[[Box], Image]:
    return repeat_cell(cell, size / counts)
