"""The texels' four types, by density and heat diffusion (Lu, Dorsey and Rushmeier, steps 3 to 6)."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur
from .distances import squared_distances

DOMINANT, SMALL_GROUP, BRIDGING, SCATTERED = range(4)
LEAST_SHARE = 0.4
SUBSAMPLE = 0.7  # N' = N to this power (section 6.2)
MOST_STEPS, MOST_TRIES = 60, 8
VALLEY = 0.6  # of the lower of the peaks beside it
FENCE = 3.0  # in interquartile ranges of log density


@dataclass(frozen=True)
class Graph:
    """Each texel's log `density`, its nearest `neighbours` (N, k), and the heat's `rates` along those links."""

    density: Array
    neighbours: Array
    rates: Array
    steps: int

    def heat_from(self, seed: int, present: Mask) -> Array:
        """Return the log of equation 3, on the texels that are still `present`."""
        rates = self.rates * present[self.neighbours] + 1e-30
        rates /= rates.sum(1, keepdims=True)
        heat = np.zeros(len(rates))
        heat[self.neighbours[seed]] = rates[seed]  # among equal texels, the seed itself may be nobody's neighbour
        for _ in range(self.steps):
            heat = np.einsum("nk,nk->n", rates, heat[self.neighbours])
        return np.log(heat / (heat.max() + 1e-300) + 1e-6)


def kernel_width(distances: Array) -> tuple[float, float]:
    """Return ε and the dimension, from the straight part of equation 2's curve. `distances` are squared, (N, N)."""
    widths = (np.median(distances) + 1) * np.geomspace(1e-3, 10, 21)
    curve = np.log([np.exp(-distances / np.float32(2 * width)).sum(dtype=float) for width in widths])
    slopes = np.gradient(curve, np.log(widths))
    straight = slopes >= slopes.max() - 0.2 * abs(slopes.max())
    return float(widths[straight].max()), max(1.0, 2 * float(slopes.max()))


def diffusion_graph(vectors: Array, seed: int = 0) -> Graph:
    count, distances = len(vectors), squared_distances(vectors, vectors)
    subset = np.random.default_rng(seed).choice(count, round(count**SUBSAMPLE), replace=False)
    width, dimension = kernel_width(distances[np.ix_(subset, subset)])
    width *= (len(subset) / count) ** (1 / dimension)  # equation 6
    np.fill_diagonal(distances, np.inf)
    density = np.log(np.exp(-distances[:, subset].astype(float) / (2 * width)).sum(1) + 1e-300)
    k = min(count - 2, round(np.log(count) ** 2))
    neighbours = np.argpartition(distances, k, axis=1)[:, :k]
    near = np.take_along_axis(distances, neighbours, 1).astype(float)
    rates = np.exp(-(near - near.min(1, keepdims=True)) / (2 * width))
    return Graph(density, neighbours, rates, min(MOST_STEPS, round(dimension * count ** (1 / dimension))))


def texel_types(graph: Graph) -> Array:
    """Return each texel's type. None is DOMINANT if no group holds the 40% that step 6 asks for."""
    dense = graph.density >= _density_threshold(graph.density)
    types, present = np.where(dense, SMALL_GROUP, SCATTERED), np.ones(len(dense), bool)
    for _ in range(MOST_TRIES):
        if (dense & present).mean() < LEAST_SHARE:
            break
        heat = graph.heat_from(int(np.argmax(np.where(present, graph.density, -np.inf))), present)
        valleys = _valleys(heat[present])
        enough = [valley for valley in valleys if (present & dense & (heat > valley)).mean() >= LEAST_SHARE]
        hot = present & (heat > (enough[-1] if enough else valleys[0] if valleys else -np.inf))
        types[hot & ~dense] = BRIDGING
        if (hot & dense).mean() >= LEAST_SHARE:
            types[hot & dense] = DOMINANT
            break
        present &= ~hot
    return types


def _density_threshold(density: Array) -> float:
    """With no valley the paper drops the sparsest fifth, even of a spotless swatch. Only true outliers go here."""
    low, high = np.quantile(density, (0.25, 0.75))
    fence = low - FENCE * (high - low) - 1e-6
    valleys = _valleys(density.clip(fence))
    return valleys[0] if valleys and (density < valleys[0]).mean() < 1 - LEAST_SHARE else float(fence)


def _valleys(values: Array) -> list[float]:
    """Return the bottoms of the valleys in a smoothed histogram, from low to high."""
    if np.ptp(values) < 0.5:
        return []
    counts, edges = np.histogram(values, 48)
    smooth = blur(counts[None], 2.0)[0]
    sides = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    bottom = (smooth <= np.roll(smooth, 1)) & (smooth < np.roll(smooth, -1))
    return edges[:-1][bottom & (smooth < VALLEY * sides) & (sides > 0.002 * len(values))].tolist()
