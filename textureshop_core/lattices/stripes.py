"""A lattice for stripes: one coordinate is their unwrapped Gabor phase, and the other is distance along them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import GRID_EDGES, Array, Mask
from ..imaging.poisson import PoissonSolver, edges_within
from ..imaging.resample import blur, central_differences, resize, scaled_shape, smoothstep, weighted_blur
from .lattice import Lattice, join_pieces
from .working_image import WorkingImage

WORKING_PERIOD = 7.0  # in pixels: the image is reduced to this, but not below MIN_WORKING_SIDE
MIN_WORKING_SIDE = 200
MIN_STRIPES = 4.5  # across the selection: fewer are as likely a curtain's folds
MIN_COVER = 0.25  # of the selection
POSITIVE_DIRECTION = (1, 0.3)  # stripes are counted rightward, or downward if they are level

# The Gabor filter bank.
ANGLES, SCALES = 12, (0.72, 1.0, 1.45)
BANDWIDTH = 0.27  # of a filter's frequency: wider follows tighter folds, and lets in more noise
OFF_SCALE_DISCOUNT = 0.7  # prefers the seed's own period
MAX_DEVIATION = np.radians(65)  # stripes turned further, as on a cuff, could as well be counted the other way
CONTRAST_FLOOR = 0.1  # of the image's variance: keeps plain areas from looking striped
CONFIDENCE_RAMP = (0.12, 0.35)  # the filter's share of the local contrast, for no confidence and for full

# Unwrapping. Link weights where no stripes show, and outside the selection: just enough to carry the field across.
PLAIN_LINK_WEIGHT, OUTSIDE_LINK_WEIGHT = 0.02, 1e-4
FRONTAL_QUANTILE = 0.3  # of the phase gradient: the wider stripes are the least foreshortened

# Placing points. Distances are in lattice coordinates, from a pair of whole numbers.
BLOB_RADIUS, POINT_RADIUS = 0.3, 0.25  # pixels within the first form one blob, which needs one within the second
MAX_SUBPIXEL_SHIFT = 2  # in pixels
MAX_STEP = 2.0  # of the median step: longer ones come from the field's blur at the outline
LINK_TOLERANCE = 0.7  # of a step: how far a linked point may be from where it is expected
MAX_NEIGHBOUR_DISTANCE = 1.9  # in steps
SLEEVE_WIDTH = 3  # in stripes


def find_stripe_lattice(image: WorkingImage, frame: Array, min_cover: float = 0.0) -> Lattice | None:
    """Build a lattice on stripes, which the paper does not treat.

    Args:
        image: The working image.
        frame: A seed's frame (2, 3), whose first vector crosses one stripe.
        min_cover: The share of the selection that must show stripes. MIN_COVER always applies.

    Returns:
        A lattice in the image's pixels, with i across the stripes; None if they are too few or cover too little.
    """
    period = float(np.hypot(*frame[:, 0]))
    factor = min(1.0, max(WORKING_PERIOD / period, MIN_WORKING_SIDE / image.inside.size**0.5))
    shape = scaled_shape(image.inside.shape, factor)
    zoom = np.array(image.inside.shape[::-1]) / shape[::-1]
    features, inside, period = resize(image.features, shape), resize(image.inside, shape) > 0.5, period / zoom.mean()
    if min(shape) < 4 or not inside.any():
        return None
    detail = (features - weighted_blur(features, inside + np.float32(1e-3), period)) * inside[..., None]
    principal_colour = np.linalg.eigh(np.einsum("hwc,hwd->cd", detail, detail))[1][:, -1]
    grey = np.einsum("hwc,c->hw", detail, principal_colour)
    across = frame[:, 0] * np.copysign(1, frame[:, 0] @ POSITIVE_DIRECTION)
    wave, share = _gabor_response(grey, period, float(np.arctan2(across[1], across[0])))
    confidence = inside * smoothstep(share, *CONFIDENCE_RAMP)
    if (confidence > 0.5).sum() < max(MIN_COVER, min_cover) * inside.sum():
        return None
    coordinates = _unwrap(wave, confidence, inside, period)
    pieces = [] if coordinates is None else _integer_crossings(coordinates, inside).split()
    return join_pieces(pieces).scaled(zoom) if pieces else None


def _unwrap(wave: Array, confidence: Array, inside: Mask, period: float) -> Array | None:
    """Integrate a complex wave's phase into lattice coordinates (H, W, 2); None if there are too few stripes."""
    phase_steps = [np.angle(wave[b] * wave[a].conj()) / (2 * np.pi) for a, b in GRID_EDGES]
    weights = [np.minimum(confidence[a], confidence[b]) for a, b in GRID_EDGES]
    # Where no stripes show, they are taken to run on as they do near by.
    steps = [
        step * weight + (1 - weight) * weighted_blur(step, weight + np.float32(1e-5), 2 * period)
        for step, weight in zip(phase_steps, weights, strict=True)
    ]
    links = [
        within * (weight + PLAIN_LINK_WEIGHT) + OUTSIDE_LINK_WEIGHT
        for within, weight in zip(edges_within(inside), weights, strict=True)
    ]
    solver = PoissonSolver(links[0], links[1], 1e-9)
    u = solver.solve(steps[0], steps[1])
    if np.ptp(u[inside]) < MIN_STRIPES:
        return None
    u += np.angle((confidence * wave * np.exp(-2j * np.pi * u)).sum()) / (2 * np.pi)
    # v runs at right angles to u, at a constant rate.
    dx, dy = central_differences(blur(u, period))
    rate = np.quantile(np.hypot(dx, dy)[confidence > 0.5], FRONTAL_QUANTILE) / np.maximum(np.hypot(dx, dy), 1e-6)
    return np.dstack([u, solver.solve(-(dy * rate)[:, 1:], (dx * rate)[1:])])


def _gabor_response(grey: Array, period: float, heading: float) -> tuple[Array, Array]:
    """Return each pixel's strongest complex Gabor response, and the share of the local contrast that it holds."""
    margin = round(2 * period)
    transform = np.fft.fft2(np.pad(grey.astype(np.float32), margin))
    fy, fx = (np.fft.fftfreq(side).astype(np.float32) for side in transform.shape)
    wave, best = np.zeros(grey.shape, np.complex64), np.zeros(grey.shape, np.float32)
    deviation = np.zeros_like(best)
    for scale in SCALES:
        for angle in heading + np.pi * (np.arange(ANGLES) / ANGLES - 0.5):
            along = [
                np.exp(-0.5 * ((f * period / scale - np.float32(part)) / BANDWIDTH) ** 2)
                for f, part in ((fy, np.sin(angle)), (fx, np.cos(angle)))
            ]
            response = np.fft.ifft2(transform * np.outer(*along).astype(np.float32))[margin:-margin, margin:-margin]
            power = blur(np.abs(response) ** 2, period / 2) * (1 if scale == 1 else OFF_SCALE_DISCOUNT)
            deviation[power > best] = abs(angle - heading)
            wave, best = np.where(power > best, response, wave), np.maximum(best, power)
    best *= deviation < MAX_DEVIATION
    return wave, 2 * best / (blur(grey * grey, period) + CONTRAST_FLOOR * grey.var() + 1e-6)


def _integer_crossings(coordinates: Array, inside: Mask) -> Lattice:
    """Return the points at which a field's two coordinates are whole numbers."""
    cells = np.rint(coordinates).astype(int)
    offsets = cells - coordinates
    distance = np.where(inside, np.hypot(*np.moveaxis(offsets, 2, 0)), 1).astype(np.float32)
    blobs = cv2.connectedComponents((distance < BLOB_RADIUS).astype(np.uint8), connectivity=4)[1].ravel()
    order = np.argsort(distance, axis=None, kind="stable")[: np.count_nonzero(distance < POINT_RADIUS)]
    keys = np.column_stack([blobs[order], cells.reshape(-1, 2)[order]])
    y, x = np.unravel_index(order[np.unique(keys, axis=0, return_index=True)[1]], inside.shape)
    bases = np.linalg.pinv(np.stack(central_differences(blur(coordinates, 1.0)), -1)[y, x])
    shifts = np.einsum("nij,nj->ni", bases, offsets[y, x]).clip(-MAX_SUBPIXEL_SHIFT, MAX_SUBPIXEL_SHIFT)
    points = np.column_stack([x, y]) + shifts
    strides = np.linalg.norm(bases, axis=1).max(1)
    regular = strides < MAX_STEP * np.median(strides) if len(strides) else []
    points, cells = points[regular], cells[y, x][regular]
    return Lattice(points, cells, _split_into_pieces(points, cells, bases[regular]), True)


def _find_links(points: Array, cells: Array, bases: Array) -> Iterator[tuple[int, int]]:
    """Yield the pairs of points that are in neighbouring cells, and also one step apart in the image."""
    points_in_cell = defaultdict(list)
    for index, cell in enumerate(cells.tolist()):
        points_in_cell[tuple(cell)].append(index)
    for (i, j), indices in points_in_cell.items():
        for here, axis in product(indices, (0, 1)):
            stride = bases[here, :, axis]
            for other in points_in_cell.get((i + 1 - axis, j + axis), ()):
                if np.hypot(*(points[other] - points[here] - stride)) < LINK_TOLERANCE * np.hypot(*stride):
                    yield here, other


def _split_into_pieces(points: Array, cells: Array, bases: Array) -> Array:
    """Return a piece number for each point, so that no piece has a cell twice. A sleeve may repeat the body's cells."""
    import networkx as nx  # slow to import, and only stripes need it

    graph = nx.empty_graph(len(points))
    graph.add_edges_from(_find_links(points, cells, bases))
    pieces, remoteness = np.zeros(len(points), int), np.hypot(*(points - points.sum(0) / max(len(points), 1)).T)
    farthest = MAX_NEIGHBOUR_DISTANCE * np.linalg.norm(bases, axis=1).max(1)
    while graph:
        first, taken, repeats = min(graph, key=remoteness.__getitem__), dict[tuple[int, int], int](), []
        for index in nx.single_source_shortest_path_length(graph, first):
            i, j = cells[index].tolist()
            beside = [taken[cell] for cell in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)) if cell in taken]
            if (i, j) in taken or (np.hypot(*(points[beside] - points[index]).T) > farthest[index]).any():
                repeats.append(index)
            else:
                taken[i, j] = index
        # The rest of the sleeve's width goes with them, or each piece would be a mere thread of points.
        others = set(nx.multi_source_dijkstra_path_length(graph, repeats, SLEEVE_WIDTH)) - {first} if repeats else ()
        members = list(nx.node_connected_component(nx.restricted_view(graph, others, ()), first))
        pieces[members] = pieces.max() + 1
        graph.remove_nodes_from(members)
    return pieces
