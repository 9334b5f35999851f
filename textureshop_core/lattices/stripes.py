"""A lattice for stripes: across them by their phase, and along them by distance."""

from collections import defaultdict
from itertools import product

import cv2
import numpy as np

from ..imaging.arrays import LINKS, Array, Mask
from ..imaging.poisson import PoissonSolver, links_within
from ..imaging.resample import blur, ramp, resize, scaled_shape, slopes, weighted_blur
from .lattice import Lattice, joined
from .plate import Plate

PERIOD = 7.0  # in pixels, once reduced
ANGLES, SCALES = 12, (0.72, 1.0, 1.45)
BANDWIDTH = 0.27  # of a filter's frequency
STEEPEST = np.radians(65)  # stripes turned further, as on a cuff, could as well be counted the other way
FEWEST = 4.5  # stripes across the selection: fewer are as likely a curtain's folds
LONGEST = 2.0  # of the usual step between two points
SLEEVE = 3  # in stripes
LEAST_COVER = 0.25  # of the selection


def stripe_lattice(plate: Plate, frame: Array, least_cover: float = 0.0) -> Lattice | None:
    """Follow stripes that are, at `frame`, its first shift apart. Return None if they cover too little."""
    period = float(np.hypot(*frame[:, 0]))
    shape = scaled_shape(plate.inside.shape, min(1.0, max(PERIOD / period, 200 / plate.inside.size**0.5)))
    zoom = np.array(plate.inside.shape[::-1]) / shape[::-1]
    features, inside, period = resize(plate.features, shape), resize(plate.inside, shape) > 0.5, period / zoom.mean()
    if min(shape) < 4 or not inside.any():
        return None
    detail = (features - weighted_blur(features, inside + np.float32(1e-3), period)) * inside[..., None]
    grey = np.einsum("hwc,c->hw", detail, np.linalg.eigh(np.einsum("hwc,hwd->cd", detail, detail))[1][:, -1])
    across = frame[:, 0] * np.copysign(1, frame[:, 0] @ (1, 0.3))
    wave, share = _strongest_wave(grey, period, float(np.arctan2(across[1], across[0])))
    trust = inside * ramp(share, 0.12, 0.35)
    if (trust > 0.5).sum() < max(LEAST_COVER, least_cover) * inside.sum():
        return None

    turns = [np.angle(wave[b] * wave[a].conj()) / (2 * np.pi) for a, b in LINKS]
    weights = [np.minimum(trust[a], trust[b]) for a, b in LINKS]
    # Where no stripes show, they are taken to run on as they do near by.
    steps = [turn * weight + (1 - weight) * weighted_blur(turn, weight + np.float32(1e-5), 2 * period)
             for turn, weight in zip(turns, weights, strict=True)]
    links = [within * (weight + 0.02) + 1e-4 for within, weight in zip(links_within(inside), weights, strict=True)]
    solver = PoissonSolver(links[0], links[1], 1e-9)
    u = solver.solve(steps[0], steps[1])
    if np.ptp(u[inside]) < FEWEST:
        return None
    u += np.angle((trust * wave * np.exp(-2j * np.pi * u)).sum()) / (2 * np.pi)
    dx, dy = slopes(blur(u, period))
    pace = np.quantile(np.hypot(dx, dy)[trust > 0.5], 0.3) / np.maximum(np.hypot(dx, dy), 1e-6)
    v = solver.solve(-(dy * pace)[:, 1:], (dx * pace)[1:])
    pieces = _whole_places(np.dstack([u, v]), inside).split()
    return joined(pieces).scaled(zoom) if pieces else None


def _strongest_wave(grey: Array, period: float, heading: float) -> tuple[Array, Array]:
    """Return the answer of the Gabor filter that suits each pixel, and the share of the contrast that it holds."""
    margin = round(2 * period)
    transform = np.fft.fft2(np.pad(grey.astype(np.float32), margin))
    fy, fx = (np.fft.fftfreq(side).astype(np.float32) for side in transform.shape)
    wave, best = np.zeros(grey.shape, np.complex64), np.zeros(grey.shape, np.float32)
    aslant = np.zeros_like(best)
    for scale in SCALES:
        for angle in heading + np.pi * (np.arange(ANGLES) / ANGLES - 0.5):
            along = [np.exp(-0.5 * ((f * period / scale - np.float32(part)) / BANDWIDTH) ** 2)
                     for f, part in ((fy, np.sin(angle)), (fx, np.cos(angle)))]
            answer = np.fft.ifft2(transform * np.outer(*along).astype(np.float32))[margin:-margin, margin:-margin]
            power = blur(np.abs(answer) ** 2, period / 2) * (1 if scale == 1 else 0.7)
            aslant[power > best] = abs(angle - heading)
            wave, best = np.where(power > best, answer, wave), np.maximum(best, power)
    best *= aslant < STEEPEST
    return wave, 2 * best / (blur(grey * grey, period) + 0.1 * grey.var() + 1e-6)


def _whole_places(coordinates: Array, inside: Mask) -> Lattice:
    """Return the points at which a field's two coordinates are whole numbers."""
    cells = np.rint(coordinates).astype(int)
    misses = cells - coordinates
    distance = np.where(inside, np.hypot(*np.moveaxis(misses, 2, 0)), 1).astype(np.float32)
    spots = cv2.connectedComponents((distance < 0.3).astype(np.uint8), connectivity=4)[1].ravel()
    order = np.argsort(distance, axis=None, kind="stable")[: np.count_nonzero(distance < 0.25)]
    keys = np.column_stack([spots[order], cells.reshape(-1, 2)[order]])
    y, x = np.unravel_index(order[np.unique(keys, axis=0, return_index=True)[1]], inside.shape)
    bases = np.linalg.pinv(np.stack(slopes(blur(coordinates, 1.0)), -1)[y, x])
    points = np.column_stack([x, y]) + np.einsum("nij,nj->ni", bases, misses[y, x]).clip(-2, 2)
    strides = np.linalg.norm(bases, axis=1).max(1)
    sound = strides < LONGEST * np.median(strides) if len(strides) else []  # the field is blurred at the outline
    points, cells = points[sound], cells[y, x][sound]
    return Lattice(points, cells, _sheets(points, cells, bases[sound]), True)


def _sheets(points: Array, cells: Array, bases: Array) -> Array:
    """Part points into pieces that hold each cell once: a sleeve may take the numbers of the body beside it."""
    import networkx as nx

    holders = defaultdict(list)
    for number, cell in enumerate(cells.tolist()):
        holders[tuple(cell)].append(number)
    linked = nx.empty_graph(len(points))
    for (i, j), numbers in holders.items():
        for here, axis in product(numbers, (0, 1)):
            stride = bases[here, :, axis]
            linked.add_edges_from((here, other) for other in holders.get((i + 1 - axis, j + axis), ())
                                  if np.hypot(*(points[other] - points[here] - stride)) < 0.7 * np.hypot(*stride))
    pieces, remoteness = np.zeros(len(points), int), np.hypot(*(points - points.sum(0) / max(len(points), 1)).T)
    farthest = 1.9 * np.linalg.norm(bases, axis=1).max(1)
    while linked:
        first, held, repeats = min(linked, key=remoteness.__getitem__), dict[tuple[int, int], int](), []
        for number in nx.single_source_shortest_path_length(linked, first):
            i, j = cells[number].tolist()
            beside = [held[cell] for cell in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)) if cell in held]
            if (i, j) in held or (np.hypot(*(points[beside] - points[number]).T) > farthest[number]).any():
                repeats.append(number)
            else:
                held[i, j] = number
        # The rest of the sleeve's width goes with them, or each piece would be a mere thread of points.
        others = set(nx.multi_source_dijkstra_path_length(linked, repeats, SLEEVE)) - {first} if repeats else ()
        members = list(nx.node_connected_component(nx.restricted_view(linked, others, ()), first))
        pieces[members] = pieces.max() + 1
        linked.remove_nodes_from(members)
    return pieces
