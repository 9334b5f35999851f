"""Matching a tile all over deeply folded cloth, with an affine map at each node of a fine grid.

The search is PatchMatch (Barnes et al.) over affine maps, with a smoothness term between neighbours that no crease
parts. A window is smaller than a tile and stops at creases, so it fits on a narrow fold. The tile is averaged anew as
the matches improve. This is not in the paper.

Positions are complex, and in tiles. A node's map is three complex numbers: an offset z in the image goes to
`phase + conformal * z + anticonformal * conj(z)` on the pattern. The sum and the difference of the last two's lengths
are the map's singular values.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ..imaging.arrays import Array, Image, Mask
from ..imaging.resample import interpolate_at, pixel_grid
from ..shape.line_field import as_complex, as_pairs

NODES_PER_TILE, MAX_NODES = 10, 6000
TILE_SIDE = 24  # in samples
WINDOW_RADIUS, WINDOW_SAMPLES = 0.4, 48  # in tiles: wider is more distinctive, narrower follows folds better
GOLDEN_ANGLE, WINDOW_CROWDING = 2.39996, 0.7  # the samples lie on a spiral, and closer together near its middle
SIGHT_STEPS = 9  # places on the way to a sample, or a neighbour, at which a crease is sought
HIDDEN_WEIGHT = 0.02  # of a sample beyond a crease
OUTLIER_ERROR = 0.5  # of the tile's variance: the squared error that costs half as much as any can
GOOD_ERROR = 0.1  # the weight of a window in the mean tile falls to 1 / e here

# Penalties, beside 1 for a window that does not match at all.
STRETCH_PENALTY = 0.6  # on the squared log of the lesser singular value: along a fold, cloth keeps its length
SLANT_PENALTY = 0.025  # on that of the greater
TURN_PENALTY = 0.04  # on 1 - cos: a symmetric tile should keep one orientation
BREAK_PENALTY = 0.07  # for each neighbour that disagrees
PHASE_TOLERANCE, SLOPE_TOLERANCE = 0.06, 0.35  # the differences from a neighbour that cost half of that
FRONTAL_SLOPE = 0.88  # the first tile is seldom quite frontal, so a frontal one is taken to be this much larger

ROUNDS, ROUNDS_PER_TILE = 15, 3
START_PHASES = 4  # each way
LEAP = 4  # in nodes: how far away a map may be borrowed from
JITTER, JITTER_SCALES = np.array([0.06, 0.2, 0.2], np.float32), (1.5, 0.7, 0.25)
NEIGHBOURS = ((0, 1), (1, 0), (0, -1), (-1, 0))


class DenseMatch(NamedTuple):
    """The matches at N nodes.

    Attributes:
        pixels: Each node's x and y (N, 2), whole numbers.
        maps: Its complex phase, conformal part and anticonformal part (N, 3).
        errors: How badly its window matches (N,), from 0 to 1.
        neighbours: The nodes to its right, below, to its left and above (4, N); itself where there is none.
        discord: How far each of those disagrees with it, or lies beyond a crease (4, N), from 0 to 1.
        tile: The mean tile (TILE_SIDE, TILE_SIDE, C).
    """

    pixels: Array
    maps: Array
    errors: Array
    neighbours: Array
    discord: Array
    tile: Image


def wrap_phase(phase: Array) -> Array:
    """Return complex lattice coordinates less the nearest lattice point."""
    return phase - np.rint(phase)


def phase_steps(maps: Array, steps: Array) -> Array:
    """Return how far complex `steps` (...) in the image go on the pattern, under maps (..., 3)."""
    return maps[..., 1] * steps + maps[..., 2] * steps.conj()


def match_densely(features: Image, inside: Mask, creases: Mask, frame: Array) -> DenseMatch:
    """Match the tile at `frame` (2, 3) everywhere in a bool mask, on features (H, W, C) that shading leaves alone."""
    search = _Search(features, inside, creases, frame)
    random = np.random.default_rng(0)
    for done in range(ROUNDS):
        for parity in (0, 1):  # as on a chessboard, so that a node's neighbours stand still while it moves
            nodes = np.flatnonzero(search.cells.sum(1) % 2 == parity)
            search.improve(nodes, BREAK_PENALTY * min(1, 2 * done / ROUNDS), random)
        if (done + 1) % ROUNDS_PER_TILE == 0:
            search.average_tile()
    every = np.arange(len(search.maps))
    errors = search.mismatch(search.maps, every) / search.weights.sum(1)
    discord = 1 - search.joined * (1 - search.discord(search.maps, every))
    return DenseMatch(search.pixels, search.maps, errors, search.neighbours, discord, search.tile)


class _Search:
    """The nodes, their windows, and the best maps so far."""

    def __init__(self, features: Image, inside: Mask, creases: Mask, frame: Array) -> None:
        side = abs(float(np.linalg.det(frame[:, :2]))) ** 0.5
        spacing = max(1, round(side / NODES_PER_TILE), round((inside.sum() / MAX_NODES) ** 0.5))
        selected = inside[spacing // 2 :: spacing, spacing // 2 :: spacing]
        self.cells = np.argwhere(selected)
        self.pixels = self.cells[:, ::-1] * spacing + spacing // 2
        self._numbers = np.pad(np.where(selected, selected.cumsum().reshape(selected.shape), 0), LEAP) - 1
        self._places = (self.pixels @ (1, 1j) / side).astype(np.complex64)
        self.neighbours = np.array([self._nodes_at(step) for step in NEIGHBOURS])

        radii = ((np.arange(WINDOW_SAMPLES) + 0.5) / WINDOW_SAMPLES) ** WINDOW_CROWDING
        spiral = radii * np.exp(GOLDEN_ANGLE * 1j * np.arange(WINDOW_SAMPLES))
        self._window = (WINDOW_RADIUS * spiral).astype(np.complex64)
        starts, offsets = self.pixels[:, None].astype(np.float32), as_pairs(self._window * side)
        self._observed = interpolate_at(features, starts + offsets)
        clear = np.pad(inside & ~creases, 1).astype(np.float32)
        weights = (_in_sight(clear, starts + 1, offsets) + HIDDEN_WEIGHT) * np.exp(-(radii**2))
        totals = weights.sum(1, keepdims=True)
        self.weights = (weights / np.sqrt(totals * totals.max())).astype(np.float32)  # a cramped window says less
        links = np.moveaxis(self.pixels[self.neighbours] - self.pixels, 0, 1).astype(np.float32)
        self.joined = (_in_sight(clear, starts + 1, links) * links.any(2)).T

        on_tile = (pixel_grid((TILE_SIDE, TILE_SIDE)) / TILE_SIDE + 0.5) % 1 - 0.5
        self.tile = interpolate_at(features, (on_tile @ frame[:, :2].T + frame[:, 2]).astype(np.float32))
        self._outlier = np.float32(OUTLIER_ERROR * self.tile.var((0, 1)).sum() + 1e-9)
        self._turn = np.complex64(np.exp(1j * np.arctan2(frame[0, 1] - frame[1, 0], frame[0, 0] + frame[1, 1])))
        every, phases = np.arange(len(self.cells)), as_complex(pixel_grid((START_PHASES,) * 2) / START_PHASES).ravel()
        first = np.array([(phase, self._turn, 0) for phase in phases], np.complex64)
        self.maps = first[np.argmin([self.mismatch(np.tile(each, (len(every), 1)), every) for each in first], 0)]

    def improve(self, nodes: Array, break_penalty: float, random: np.random.Generator) -> None:
        """Let some nodes try their neighbours' maps, the mean of those, a distant node's, and random changes."""

        def cost(maps: Array) -> Array:
            breaks = (self.joined[:, nodes] * self.discord(maps, nodes)).sum(0)
            return self.mismatch(maps, nodes) + self._distortion(maps) + break_penalty * breaks

        def offer(maps: Array) -> None:
            costs = cost(maps)
            self.maps[nodes[costs < best]] = maps[costs < best]
            np.minimum(best, costs, out=best)

        if not len(nodes):
            return
        best, borrowed = cost(self.maps[nodes]), self._borrowed(self.neighbours[:, nodes], nodes)
        for maps in (*borrowed, self._borrowed(self._nodes_at(random.integers(-LEAP, LEAP + 1, 2))[nodes], nodes)):
            offer(maps)
        changes = borrowed - self.maps[nodes]
        changes[..., 0] = wrap_phase(changes[..., 0])
        offer(self.maps[nodes] + (self.joined[:, nodes, None] * changes).mean(0))
        for scale in JITTER_SCALES:
            offer(self.maps[nodes] + scale * JITTER * as_complex(random.standard_normal((len(nodes), 3, 2))))

    def average_tile(self) -> None:
        """Make the tile the mean of the windows that match it."""
        u, v = np.rint(self._on_tile(self.maps)).astype(int).reshape(-1, 2).T % TILE_SIDE
        quality = np.exp(-self.mismatch(self.maps, np.arange(len(self.maps))) / GOOD_ERROR)
        weights = (self.weights * quality[:, None]).ravel()
        total, *sums = (
            np.bincount(v * TILE_SIDE + u, weights * values, TILE_SIDE**2)
            for values in (1, *self._observed.reshape(len(weights), -1).T)
        )
        self.tile = (np.column_stack(sums) / (total[:, None] + 1e-12)).reshape(self.tile.shape).astype(np.float32)

    def mismatch(self, maps: Array, nodes: Array) -> Array:
        """Return the robust error (n,) of the nodes' windows under maps (n, 3)."""
        error = cv2.remap(self.tile, self._on_tile(maps), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        error -= self._observed[nodes]
        squares = cv2.transform(error * error, np.ones((1, error.shape[2]), np.float32))
        return np.einsum("nk,nk->n", squares / (squares + self._outlier), self.weights[nodes])

    def discord(self, maps: Array, nodes: Array) -> Array:
        """Return how far each neighbour disagrees (4, n) with the nodes' maps (n, 3), from 0 to 1."""
        others = self.maps[self.neighbours[:, nodes]]
        steps, change = self._places[self.neighbours[:, nodes]] - self._places[nodes], others - maps
        slip = wrap_phase(change[..., 0] - phase_steps(others + maps, steps) / 2)
        bend = np.abs(change[..., 1]) ** 2 + np.abs(change[..., 2]) ** 2
        error = (np.abs(slip) / PHASE_TOLERANCE) ** 2 + bend / SLOPE_TOLERANCE**2
        return error / (1 + error)

    def _distortion(self, maps: Array) -> Array:
        conformal, anticonformal = np.abs(maps[:, 1:]).T + np.float32(1e-6)
        lesser, greater = (np.log((conformal + sign * anticonformal).clip(1e-3) / FRONTAL_SLOPE) for sign in (-1, 1))
        turn = 1 - (maps[:, 1] / self._turn).real / conformal
        return STRETCH_PENALTY * lesser**2 + SLANT_PENALTY * greater**2 + TURN_PENALTY * turn

    def _on_tile(self, maps: Array) -> Array:
        maps = TILE_SIDE * maps[:, None]
        return as_pairs(maps[..., 0] + phase_steps(maps, self._window))

    def _borrowed(self, sources: Array, nodes: Array) -> Array:
        """Return the maps of `sources` (..., n), carried on to the nodes (n,)."""
        maps, steps = self.maps[sources], self._places[nodes] - self._places[sources]
        maps[..., 0] = wrap_phase(maps[..., 0] + phase_steps(maps, steps))
        return maps

    def _nodes_at(self, step: Array | tuple[int, int]) -> Array:
        """Return the node that lies some rows and columns on from each, or that node itself if there is none."""
        found = self._numbers[tuple((self.cells + LEAP + step).T)]
        return np.where(found < 0, np.arange(len(found)), found)


def _in_sight(clear: Mask, starts: Array, offsets: Array) -> Array:
    """Return (N, K): 1 where the way from `starts` (N, 1, 2) by `offsets` (..., K, 2) is all `clear`, or else less."""
    shares = np.linspace(0, 1, SIGHT_STEPS + 1, dtype=np.float32)[1:]
    return np.min([interpolate_at(clear, starts + share * offsets) for share in shares], 0)
