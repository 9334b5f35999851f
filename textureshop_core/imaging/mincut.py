"""The minimum cut of a graph."""

from importlib.util import find_spec

import numpy as np

from .arrays import Array

HAS_MAXFLOW = find_spec("maxflow") is not None


def min_cut(start: Array, end: Array, forward: Array, backward: Array, supply: Array) -> Array:
    """Find a minimum s-t cut, with PyMaxflow (Boykov-Kolmogorov) if it is installed, or else with SciPy.

    Args:
        start: (E,) the first node of each edge.
        end: (E,) the second node of each edge.
        forward: (E,) integer capacities from `start` to `end`.
        backward: (E,) integer capacities from `end` to `start`.
        supply: (N,) each node's integer capacity from the source, or if negative its capacity to the sink.

    Returns:
        (N,) bool, true on the source's side. Of equal cuts it is the largest such side, so both libraries agree.
    """
    count = len(supply)
    if HAS_MAXFLOW:
        import maxflow

        graph = maxflow.Graph[int](count, len(start))
        nodes = graph.add_grid_nodes(count)
        if len(start):
            graph.add_edges(start, end, forward, backward)
        graph.add_grid_tedges(nodes, supply.clip(0), (-supply).clip(0))
        graph.maxflow()
        return ~graph.get_grid_segments(nodes)

    from scipy.sparse import csgraph, csr_array

    nodes, source, sink = np.arange(count), np.full(count, count), np.full(count, count + 1)
    tails, heads = np.concatenate([start, end, source, nodes]), np.concatenate([end, start, nodes, sink])
    capacities = np.concatenate([forward, backward, supply.clip(0), (-supply).clip(0)])
    network = csr_array((capacities, (tails.astype(np.int32), heads.astype(np.int32))), (count + 2, count + 2))
    residual = network - csgraph.maximum_flow(network, count, count + 1).flow
    side = np.ones(count + 2, bool)
    side[csgraph.breadth_first_order((residual > 0).T, count + 1, return_predecessors=False)] = False
    return side[:count]
