"""The simplicial complex: a graph of textures that morph well, whose cliques are its simplices (section 4)."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

import networkx as nx

C, K = 1.08, 10  # the paper's

Node = TypeVar("Node", bound=Hashable)


def neighbourhood_graph(
    nodes: Sequence[Node], distances: Mapping[tuple[Node, Node], float], c: float, k: int
) -> nx.Graph:
    """Join each node to all within `c` times the distance of its nearest, and to its `k` nearest."""
    known, graph = nx.Graph(), nx.Graph()
    known.add_nodes_from(nodes)
    known.add_weighted_edges_from((*pair, distance) for pair, distance in distances.items())
    graph.add_nodes_from(nodes)
    for node in nodes:
        ranked = sorted((edge["weight"], other) for other, edge in known[node].items())
        graph.add_weighted_edges_from((node, other, distance) for rank, (distance, other) in enumerate(ranked)
                                      if rank < k or distance <= c * ranked[0][0])
    return graph


def common_neighbours(graph: nx.Graph, active: Sequence[Node]) -> list[Node]:
    """Return the nodes that can join a clique and leave it one, nearest first."""
    return sorted(set(graph).intersection(*(graph[node] for node in active)),
                  key=lambda other: (sum(graph[node][other]["weight"] for node in active), other))


def shortest_path(graph: nx.Graph, start: Node, end: Node) -> list[Node]:
    """A step counts as its distance squared, since one poor morph spoils a path more than two fair ones."""
    return list(nx.shortest_path(graph, start, end, lambda _, __, edge: edge["weight"] ** 2))


def route_through(count: int, distances: Mapping[tuple[int, int], float]) -> list[int]:
    """Return the shortest path from the first of a few pictures to the last.

    Among so few, the k nearest would join them all. A spanning tree instead makes sure that there is a path.
    """
    graph = neighbourhood_graph(range(count), distances, C, 0)
    complete = neighbourhood_graph(range(count), distances, C, count)
    graph.add_edges_from(nx.minimum_spanning_edges(complete))
    return shortest_path(graph, 0, count - 1)
