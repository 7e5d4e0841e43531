"""What NetworkX, or the definition, gives for a multigraph. Each result follows the order of its nodes."""

import networkx as nx


def strong_firsts(graph):
    position = {v: i for i, v in enumerate(graph)}
    components = nx.strongly_connected_components if graph.is_directed() else nx.connected_components
    firsts = {}
    for members in components(graph):
        firsts.update(dict.fromkeys(members, min(position[v] for v in members)))
    return [firsts[v] for v in graph]


def cores(graph):
    """NetworkX refuses parallel edges, so this removes a vertex of the least degree again and again."""
    left = graph.copy()
    left.remove_edges_from(list(nx.selfloop_edges(left)))
    numbers = {}
    level = 0
    while left:
        vertex = min(left, key=left.degree)
        level = max(level, left.degree(vertex))
        numbers[vertex] = level
        left.remove_node(vertex)
    return [numbers[v] for v in graph]


def hops(graph, source, cutoff):
    lengths = nx.single_source_shortest_path_length(graph, source, cutoff)
    return [lengths.get(v, -1) for v in graph]


def personal_ranks(graph, personalization, weight=None):
    tol = 1e-12 / len(graph)
    ranks = nx.pagerank(graph, personalization=personalization, tol=tol, max_iter=1000, weight=weight)
    return [ranks[v] for v in graph]


def within_hops(graph, starts, count, direction):
    if graph.is_directed() and direction != "out":
        graph = graph.reverse() if direction == "in" else graph.to_undirected()
    return sorted({v for start in starts for v in nx.single_source_shortest_path_length(graph, start, count)})
