"""The simplicial complex: a graph of textures that morph well, whose cliques are its simplices (section 4)."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import networkx as nx

# The paper's c and k (section 5). Larger values offer more neighbours, which morph less well.
DISTANCE_RATIO = 1.08
MIN_NEIGHBOURS = 10

Node = TypeVar("Node", bound=Hashable)


def neighbourhood_graph(
    nodes: Sequence[Node], distances: Mapping[tuple[Node, Node], float], c: float, k: int
) -> nx.Graph:
    """Build the adaptive neighbourhood graph (section 4).

    Args:
        nodes: The textures.
        distances: By pair of nodes, in either order. A missing pair is never joined.
        c: Each node is joined to all within `c` times the distance of its nearest. At least 1.
        k: Each node is also joined to its `k` nearest (section 5).

    Returns:
        An undirected graph with each edge's distance as its `weight`.
    """
    known, graph = nx.Graph(), nx.Graph()
    known.add_nodes_from(nodes)
    known.add_weighted_edges_from((*pair, distance) for pair, distance in distances.items())
    graph.add_nodes_from(nodes)
    for node in nodes:
        ranked = sorted((edge["weight"], other) for other, edge in known[node].items())
        graph.add_weighted_edges_from(
            (node, other, distance)
            for rank, (distance, other) in enumerate(ranked)
            if rank < k or distance <= c * ranked[0][0]
        )
    return graph


def common_neighbours(graph: nx.Graph, active: Sequence[Node]) -> list[Node]:
    """Return the nodes that are joined to every node of a clique, nearest first (section 4.1)."""
    return sorted(
        set(graph).intersection(*(graph[node] for node in active)),
        key=lambda other: (sum(graph[node][other]["weight"] for node in active), other),
    )


def shortest_path(graph: nx.Graph, start: Node, end: Node) -> list[Node]:
    """Return the path with the least sum of squared distances: one poor morph is worse than two fair ones."""
    return list(nx.shortest_path(graph, start, end, lambda _, __, edge: edge["weight"] ** 2))


def find_route(count: int, distances: Mapping[tuple[int, int], float]) -> list[int]:
    """Return the shortest path from the first to the last of a few images, as their indices.

    With so few, the k nearest would join every pair. A minimum spanning tree keeps the graph connected instead.
    """
    graph = neighbourhood_graph(range(count), distances, DISTANCE_RATIO, 0)
    complete = neighbourhood_graph(range(count), distances, DISTANCE_RATIO, count)
    graph.add_edges_from(nx.minimum_spanning_edges(complete))
    return shortest_path(graph, 0, count - 1)
