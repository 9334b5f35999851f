"""Classifying texels by their density and by heat diffusion (section 4, and section 5, steps 3 to 6)."""

from dataclasses import dataclass

import numpy as np

from ..imaging.arrays import Array, Mask
from ..imaging.resample import blur
from .distances import squared_distances

DOMINANT, SMALL_GROUP, BRIDGING, SCATTERED = range(4)  # the paper's types 0, I, II and III
MIN_DOMINANT_SHARE = 0.4  # step 6
SUBSAMPLE_EXPONENT = 0.7  # section 6.2
KERNEL_WIDTHS = np.geomspace(1e-3, 10, 21)  # the candidates for ε, times the median squared distance
LINEARITY_TOLERANCE = 0.2  # of the steepest slope; more picks a wider kernel
MAX_DIFFUSION_STEPS, MAX_SEEDS = 60, 8  # bound the time
OUTLIER_FENCE = 3.0  # in interquartile ranges of log density

# Histograms. More smoothing, or a deeper valley, splits fewer textures in two and misses more outliers.
HISTOGRAM_BINS, HISTOGRAM_SIGMA = 48, 2.0
VALLEY_DEPTH = 0.6  # of the lower of the peaks beside it
MIN_PEAK = 0.002  # of all the texels
MIN_RANGE = 0.5  # logs that span less are all alike


@dataclass(frozen=True)
class DiffusionGraph:
    """The texel manifold, as a nearest-neighbour graph.

    Attributes:
        density: The log of equation 4 (N,).
        neighbours: Each texel's nearest others (N, k).
        rates: Equation 1 along those edges (N, k), up to a factor for each row.
        steps: How long heat is left to diffuse.
    """

    density: Array
    neighbours: Array
    rates: Array
    steps: int

    def diffuse_heat(self, seed: int, present: Mask) -> Array:
        """Return the log of equation 3 (N,), over its peak, for heat from `seed` through the `present` texels."""
        rates = self.rates * present[self.neighbours] + 1e-30
        rates /= rates.sum(1, keepdims=True)
        heat = np.zeros(len(rates))
        heat[self.neighbours[seed]] = rates[seed]  # among equal texels, the seed itself may be nobody's neighbour
        for _ in range(self.steps):
            heat = np.einsum("nk,nk->n", rates, heat[self.neighbours])
        return np.log(heat / (heat.max() + 1e-300) + 1e-6)


def select_kernel_width(distances: Array) -> tuple[float, float]:
    """Return ε and the manifold's dimension, from the linear part of equation 2. `distances` are squared, (N, N)."""
    widths = (np.median(distances) + 1) * KERNEL_WIDTHS
    curve = np.log([np.exp(-distances / np.float32(2 * width)).sum(dtype=float) for width in widths])
    slopes = np.gradient(curve, np.log(widths))
    linear = slopes >= slopes.max() - LINEARITY_TOLERANCE * abs(slopes.max())
    return float(widths[linear].max()), max(1.0, 2 * float(slopes.max()))


def build_diffusion_graph(vectors: Array, seed: int = 0) -> DiffusionGraph:
    """Build the graph of quantised texel `vectors` (N, D), estimating ε on a random subset (steps 3 to 5)."""
    count, distances = len(vectors), squared_distances(vectors, vectors)
    subset = np.random.default_rng(seed).choice(count, round(count**SUBSAMPLE_EXPONENT), replace=False)
    width, dimension = select_kernel_width(distances[np.ix_(subset, subset)])
    width *= (len(subset) / count) ** (1 / dimension)  # equation 6
    np.fill_diagonal(distances, np.inf)
    density = np.log(np.exp(-distances[:, subset].astype(float) / (2 * width)).sum(1) + 1e-300)
    k = min(count - 2, round(np.log(count) ** 2))  # section 6.3
    neighbours = np.argpartition(distances, k, axis=1)[:, :k]
    near = np.take_along_axis(distances, neighbours, 1).astype(float)
    rates = np.exp(-(near - near.min(1, keepdims=True)) / (2 * width))
    steps = round(dimension * count ** (1 / dimension))  # τ in section 3
    return DiffusionGraph(density, neighbours, rates, min(MAX_DIFFUSION_STEPS, steps))


def classify_texels(graph: DiffusionGraph) -> Array:
    """Return each texel's type (N,), by step 6. None is DOMINANT if no group holds 40% of them."""
    dense = graph.density >= _density_threshold(graph.density)
    types, present = np.where(dense, SMALL_GROUP, SCATTERED), np.ones(len(dense), bool)
    for _ in range(MAX_SEEDS):
        if (dense & present).mean() < MIN_DOMINANT_SHARE:
            break
        heat = graph.diffuse_heat(int(np.argmax(np.where(present, graph.density, -np.inf))), present)
        valleys = _find_valleys(heat[present])
        enough = [valley for valley in valleys if (present & dense & (heat > valley)).mean() >= MIN_DOMINANT_SHARE]
        hot = present & (heat > (enough[-1] if enough else valleys[0] if valleys else -np.inf))
        types[hot & ~dense] = BRIDGING
        if (hot & dense).mean() >= MIN_DOMINANT_SHARE:
            types[hot & dense] = DOMINANT
            break
        present &= ~hot
    return types


def _density_threshold(density: Array) -> float:
    """Return the first valley, or else an outlier fence. The paper would drop a fifth of even a spotless swatch."""
    low, high = np.quantile(density, (0.25, 0.75))
    fence = low - OUTLIER_FENCE * (high - low) - 1e-6
    valleys = _find_valleys(density.clip(fence))
    return valleys[0] if valleys and (density < valleys[0]).mean() < 1 - MIN_DOMINANT_SHARE else float(fence)


def _find_valleys(values: Array) -> list[float]:
    """Return the bottoms of the valleys in a smoothed histogram, from low to high."""
    if np.ptp(values) < MIN_RANGE:
        return []
    counts, edges = np.histogram(values, HISTOGRAM_BINS)
    smooth = blur(counts[None], HISTOGRAM_SIGMA)[0]
    sides = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    bottom = (smooth <= np.roll(smooth, 1)) & (smooth < np.roll(smooth, -1))
    return edges[:-1][bottom & (smooth < VALLEY_DEPTH * sides) & (sides > MIN_PEAK * len(values))].tolist()
