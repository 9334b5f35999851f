"""The geometric field of cloth that is too deeply folded for a lattice to be grown. This is not in the paper.

Between two creases there may be no whole tile. So the pattern's phase is found densely, in hue, which the folds leave
alone. It is unwrapped along its surest links, and integrated into a field that may break at every crease.
"""

from typing import NamedTuple

import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Image, Mask
from ..imaging.components import Components
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import (
    blur,
    central_differences,
    dilate_mask,
    interpolate_at,
    nearest_in_mask,
    pixel_grid,
    resize,
)
from ..shape.line_field import as_pairs, blur_along, complex_blur, complex_gradient, half_angle, unit_length
from .dense_matching import DenseMatch, match_densely, phase_steps, wrap_phase
from .lattice import Lattice
from .origin import find_corner
from .single_tile import find_closed_tile
from .tile_matching import TILE_SAMPLES
from .working_image import WorkingImage

WORKING_SIZE = 360  # the root of the selected area, in pixels. The other lengths in pixels suit this
NOISE_SIGMA = 0.8

# A crease is a long valley of the log brightness.
FLOW_SIGMA, STREAK = 3.0, 5.0  # in pixels: over which its direction is read, and the brightness averaged along it
VALLEY_SIGMA, BANK = 2.5, 3  # in pixels: its width, and where its sides are sampled
FAINT_DEPTH, CLEAR_DEPTH = 0.17, 0.6  # below its lighter side: all along it, and somewhere
MIN_CREASE = 0.05  # its summed depth, over the selection's size
MIN_CREASES = 2.0  # the length of all, over that size: cloth with fewer has room for whole tiles

# What a true repeat has. Lower limits accept fainter patterns, and prints that do not repeat.
MIN_CLOSURE = 0.6
MATCHED_ERROR, MAX_DISCORD = 0.3, 0.5  # of a matched node, and of a link that joins two
MIN_PATCH = 0.25  # in tiles: the area of joined nodes that is more than a chance match
MIN_MATCHED = 0.4  # the share of the nodes that lie in such patches

# Integration. Weights are beside 1 for a link between two pixels.
CREASE_WEIGHT = 1e-3
SLOPE_WEIGHT, PHASE_WEIGHT = 1.5, 0.25  # of a node that matches perfectly
ERROR_SCALE = 0.2  # those fall to 1 / e at this error
LOCK_ROUNDS, LOCK_ERROR = 3, 0.06  # of reweighting, and the distance in tiles that halves a phase's weight
ROLL_SIGMA, ROLL_SQUEEZE = 3.0, 9.0  # cloth turns away beside a crease: over how many pixels, and how steeply
MIN_CUT = 0.3  # a crease's length over the selection's size: at a shorter one, a break looks like a tear
SEEN_REACH, UNSEEN_SIGMA = 0.15, 4.0  # how far in tiles a node's slopes rule, and over how many pixels they give way
TURN_SIGMAS, TURN_WEIGHTS = (7.0, 30.0), (0.3, 1e-4)  # of the creases' direction; how firmly nodes and the rest stay
UNSEEN_SLOPES = 1.15, 0.25  # conformal and anticonformal, per tile: cloth between close creases is steep across them
TOLERANCE = 1e-3
REACH = 0.3  # in tiles: a matched node vouches for the cloth this far round it
POINT_REACH = 0.2  # and places a lattice point this near
MAX_SLOPE = 3  # of the field's median slope: it is steeper only where it jumps
SAME_POINT = 0.01  # in tiles
MIN_LINK, MAX_LINK = 0.3, 1.5  # in tiles: how far apart two neighbouring points may be


class FoldedField(NamedTuple):
    """A pattern followed over deep folds, on a reduced copy of the photo.

    Attributes:
        places: Each pixel's lattice coordinates (h, w, 2), which jump at creases.
        matched: The bool mask (h, w) of where the pattern was seen, and is not a guess.
        basis: The lattice's vectors (2, 2) on the flat cloth, as columns, in the photo's pixels.
        lattice: The points in view, in the photo's pixels.
    """

    places: Array
    matched: Mask
    basis: Array
    lattice: Lattice

    def has_points_of(self, lattice: Lattice) -> bool:
        """Tell whether most of a lattice's points are this field's, as they are after a few corrections."""
        gaps = np.linalg.norm(lattice.points[:, None] - self.lattice.points, axis=2).min(1)
        return bool(np.median(gaps) < SAME_POINT * np.hypot(*self.basis[:, 0]))

    def trace_borders(self, shape: tuple[int, ...]) -> list[Array]:
        """Return the tiles' borders where they were seen, as curves (n, 2) on a picture of this shape."""
        from skimage.measure import find_contours  # slow to import, and seldom wanted

        slopes = np.linalg.norm(np.dstack(central_differences(self.places)), axis=2)
        unbroken = self.matched & (slopes < MAX_SLOPE * np.median(slopes))
        zoom = np.array(shape[1::-1]) / unbroken.shape[::-1]
        return [
            (curve[:, ::-1] + 0.5) * zoom - 0.5
            for coordinate in np.moveaxis(self.places, 2, 0)
            for level in np.unique(np.rint(coordinate))
            for curve in find_contours(coordinate, level, mask=unbroken)
        ]


def trace_folded_pattern(photo: Image, coverage: Mask) -> FoldedField | None:
    """Follow a pattern of several hues over deeply folded cloth.

    Args:
        photo: Linear RGB or RGBA (H, W, 3 or 4).
        coverage: The selection (H, W), from 0 to 1.

    Returns:
        The field, or None if the cloth has few creases, or no such pattern.
    """
    image = WorkingImage.of(photo, coverage, WORKING_SIZE)
    if not image.varies_in_hue():
        return None
    inside, (creases, across) = image.inside, _find_creases(image)
    if creases.sum() < MIN_CREASES * inside.sum() ** 0.5:
        return None
    hues, barriers = blur(image.features[..., 1:], NOISE_SIGMA), dilate_mask(creases, 1.5)
    if not (inside & ~barriers).any():
        return None
    frame, closure = find_closed_tile(hues, (inside & ~barriers).astype(np.float32))
    if closure < MIN_CLOSURE:
        return None
    side = abs(float(np.linalg.det(frame[:, :2]))) ** 0.5
    match = match_densely(hues, inside, barriers, frame)
    phases, patch_sizes = _unwrap(match, side)
    sure = (match.errors < MATCHED_ERROR) & (patch_sizes * inside.sum() / len(phases) > MIN_PATCH * side**2)
    if sure.mean() < MIN_MATCHED:
        return None
    phases -= complex(*find_corner(resize(match.tile, (TILE_SAMPLES, TILE_SAMPLES))))
    parts = Components(creases, inside)
    cuts = creases & (parts.total(creases) > MIN_CUT * inside.sum() ** 0.5)[parts.labels]
    field = _integrate(match, phases, sure, side, inside, cuts, across)
    seen = np.zeros_like(inside)
    seen[tuple(match.pixels[sure].T[::-1])] = True
    conformal, anticonformal = match.maps[sure, 1:].T
    turn = np.angle(conformal.sum())
    flat_side = side / np.median(np.abs(conformal) - np.abs(anticonformal)) * image.zoom.mean()
    basis = flat_side * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    is_followed = np.abs(field[tuple(match.pixels.T[::-1])] - phases) < 2 * LOCK_ERROR
    lattice = _points_in_view(match, phases, sure & is_followed, side).scaled(image.zoom)
    return FoldedField(as_pairs(field), dilate_mask(seen, REACH * side), basis, lattice) if lattice.split() else None


def _find_creases(image: WorkingImage) -> tuple[Mask, Array]:
    """Return the thin bool mask of the creases, and the complex unit vector (H, W) across the folds."""
    level = blur(image.features[..., 0], NOISE_SIGMA)
    across = half_angle(unit_length(complex_blur(complex_gradient(level) ** 2, FLOW_SIGMA)))
    level, grid = blur_along(level, 1j * STREAK * across), pixel_grid(level.shape)

    def beside(values: Array, distance: float) -> Array:
        return np.array([interpolate_at(values, grid + sign * distance * as_pairs(across)) for sign in (1, -1)])

    relief = level - blur(level, VALLEY_SIGMA)
    depth = (beside(level, BANK).max(0) - level) * (relief <= beside(relief, 1).min(0).clip(max=0)) * image.inside
    valleys = Components(depth > FAINT_DEPTH, image.inside)
    is_long = valleys.total(valleys.region, depth) > MIN_CREASE * image.inside.sum() ** 0.5
    return valleys.region & (is_long & (valleys.highest(depth) > CLEAR_DEPTH))[valleys.labels], across


def _unwrap(match: DenseMatch, side: float) -> tuple[Array, Array]:
    """Unwrap the phases along a minimum spanning tree. Return them, and the size of each node's patch (N,)."""
    from scipy.sparse import coo_array, csgraph  # slow to import, and seldom wanted

    count = len(match.maps)
    starts, ends, discord = np.tile(np.arange(count), 2), match.neighbours[:2].ravel(), match.discord[:2].ravel()
    costs = coo_array((discord + match.errors[starts] + match.errors[ends] + 1e-6, (starts, ends)), (count, count))
    tree, phases, places = csgraph.minimum_spanning_tree(costs), match.maps[:, 0].copy(), match.pixels @ (1, 1j) / side
    for root in np.unique(csgraph.connected_components(tree, directed=False)[1], return_index=True)[1]:
        order, parents = csgraph.breadth_first_order(tree, root, directed=False)
        expected = phase_steps(match.maps + match.maps[parents.clip(0)], places - places[parents.clip(0)]) / 2
        for node in order[1:]:
            phases[node] += np.rint(phases[parents[node]] + expected[node] - phases[node])
    joined = discord < MAX_DISCORD
    links = coo_array((np.ones(joined.sum()), (starts[joined], ends[joined])), (count, count))
    patches = csgraph.connected_components(links, directed=False)[1]
    return phases, np.bincount(patches)[patches]


def _integrate(
    match: DenseMatch, phases: Array, sure: Mask, side: float, inside: Mask, creases: Mask, across: Array
) -> Array:
    """Return the complex field (H, W) that has the nodes' slopes, and the phases of those that are `sure`."""
    nodes = tuple(match.pixels.T[::-1])
    links = [weight + np.float32(CREASE_WEIGHT) for weight in edges_within(inside & ~creases)]

    def spread(values: Array) -> Array:
        field = np.zeros(inside.shape, values.dtype)
        field[nodes] = values
        return field

    def solve(weights: Array, values: Array, steps: list[Array]) -> Array:
        solver = PoissonSolver(links[0], links[1], spread(weights))
        u, v = (
            solver.solve(part(steps[0]), part(steps[1]), spread(part(values)), tolerance=TOLERANCE)
            for part in (np.real, np.imag)
        )
        return u + 1j * v

    trust, level = np.exp(-match.errors / ERROR_SCALE) * ~creases[nodes], [np.zeros_like(link) for link in links]
    conformal, anticonformal = (solve(SLOPE_WEIGHT * trust, part / side, level) for part in match.maps.T[1:])
    conformal, anticonformal = _turn_with_folds(
        conformal, anticonformal, spread(sure), creases * across**2, links, side
    )
    roll = ROLL_SQUEEZE * blur(creases, ROLL_SIGMA) * across
    steps = []
    for (a, b), step in zip(GRID_EDGES, (1, 1j), strict=True):
        on_cloth = step + roll * (across / step).real
        slope = conformal * on_cloth + anticonformal * on_cloth.conj()
        steps.append((slope[a] + slope[b]) / 2)
    weights = PHASE_WEIGHT * trust * sure
    field = solve(weights, phases, steps)
    for _ in range(LOCK_ROUNDS):
        field = solve(weights / (1 + (np.abs(field[nodes] - phases) / LOCK_ERROR) ** 2), phases, steps)
    return field[nearest_in_mask(inside & ~creases)]


def _turn_with_folds(
    conformal: Array, anticonformal: Array, sure: Mask, creases: Array, links: list[Array], side: float
) -> tuple[Array, Array]:
    """Return a field's slopes (H, W), turning as the folds do wherever no `sure` node is near.

    `creases` (H, W) is the squared complex normal on each crease, and 0 elsewhere.
    """
    seen = dilate_mask(sure, SEEN_REACH * side)
    near, far = (complex_blur(creases, sigma) for sigma in TURN_SIGMAS)
    orientation = unit_length(near + CREASE_WEIGHT * far)
    across, down = (-np.angle(orientation[b] * orientation[a].conj()) / 2 * ~seen[a] for a, b in GRID_EDGES)
    solver = PoissonSolver(links[0], links[1], np.where(sure, *TURN_WEIGHTS))
    turn = np.exp(1j * solver.solve(across, down, tolerance=TOLERANCE)) / side
    turn *= unit_length(complex_blur(conformal * seen, TURN_SIGMAS[1]))
    unseen = blur(~seen, UNSEEN_SIGMA)
    return (
        conformal + unseen * (UNSEEN_SLOPES[0] * turn - conformal),
        anticonformal + unseen * (UNSEEN_SLOPES[1] * turn * orientation - anticonformal),
    )


def _points_in_view(match: DenseMatch, phases: Array, sure: Mask, side: float) -> Lattice:
    """Place each lattice point by the sure node nearest to it."""
    offsets, (conformal, anticonformal) = -wrap_phase(phases), match.maps[:, 1:].T
    area = (np.abs(conformal) ** 2 - np.abs(anticonformal) ** 2).clip(1e-3)
    places = match.pixels @ (1, 1j) / side + (conformal.conj() * offsets - anticonformal * offsets.conj()) / area
    chosen: list[int] = []
    for node in np.argsort(np.abs(offsets), kind="stable")[: np.count_nonzero(np.abs(offsets) < POINT_REACH)]:
        if sure[node] and (np.abs(places[chosen] - places[node]) > MIN_LINK).all():
            chosen.append(node)
    places, cells = places[chosen], np.rint(phases[chosen])
    return Lattice(
        side * as_pairs(places).astype(float), as_pairs(cells).astype(int), _split_into_pieces(places, cells)
    )


def _split_into_pieces(places: Array, cells: Array) -> Array:
    """Number the pieces of complex points, shortest link first, so that none has a cell twice or too long a link."""
    lengths, apart = np.abs(places[:, None] - places), np.abs(cells[:, None] - cells)
    clashes, pieces = (apart == 0) | ((apart == 1) & (lengths > MAX_LINK)), np.arange(len(cells))
    for a, b in sorted(np.argwhere(apart == 1).tolist(), key=lambda pair: lengths[pair[0], pair[1]]):
        if not clashes[np.ix_(pieces == pieces[a], pieces == pieces[b])].any():
            pieces[pieces == pieces[b]] = pieces[a]
    return np.unique(pieces, return_inverse=True)[1]
