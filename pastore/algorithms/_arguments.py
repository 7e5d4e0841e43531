"""The check that all algorithms share."""

from pastore.graph.graph import Graph


def indexed(g: Graph) -> Graph:
    """`g.by_index`, once `g` is known to be an open graph."""
    if not isinstance(g, Graph):
        raise TypeError(f"g must be a graph from pastore.open or pastore.build, not {type(g).__name__}")
    g._store.mapped.require_open()
    return g.by_index
