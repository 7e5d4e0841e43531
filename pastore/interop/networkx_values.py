"""What the NetworkX view is made of: nodes, and dictionaries of attributes that cannot be changed."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import NoReturn, TypeAlias, TypeVar

import numpy as np

from pastore._extras import require
from pastore._lazy import lazy
from pastore._notices import notice, shown
from pastore.interop.networkx_writers import let_writers_take_times
from pastore.labels.asked import as_label
from pastore.query.handle import GraphHandle, queries_of, store_of
from pastore.query.text_pieces import has_string_labels

Node: TypeAlias = int | str
Value = TypeVar("Value")


class FrozenDict(dict[Hashable, Value]):
    """Refuses writes, which would be lost or shared. Its copies are plain dictionaries."""

    __slots__ = ()

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise require("networkx", "networkx").NetworkXError("Frozen graph can't be modified")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self.items()),)


Attributes: TypeAlias = FrozenDict[object]
NO_ATTRIBUTES: Attributes = FrozenDict()


def attributes(columns: Mapping[str, np.ndarray], count: int) -> list[Attributes]:
    """A dictionary for each of `count` rows, which lacks the names of its nulls."""
    if not count:
        return []
    rows: list[dict[Hashable, object]] = [{} for _ in range(count)]
    for name, column in columns.items():
        data = np.ma.getdata(column)
        data.flags.writeable = False
        # The items of a row are null together, so the first speaks for all.
        nulls = np.ma.getmaskarray(column).reshape(count, -1)[:, 0]
        # Times stay NumPy's, as Python's own would lose nanoseconds.
        values = data.tolist() if data.ndim == 1 and data.dtype.kind not in "mM" else data
        for row, value, is_null in zip(rows, values, nulls):
            if not is_null:
                row[name] = value
    return list(map(FrozenDict, rows))


class NodeRule:
    """Turns values into the plain `int` or `str` that NetworkX knows as a node."""

    def __init__(self, handle: GraphHandle) -> None:
        self.handle = handle
        self._has_warned = False
        # Every view makes a rule, even as it is unpickled in another process.
        layout = store_of(handle).layout
        columns = [*layout.edge_properties.values(), *layout.vertex_properties.values()]
        if any(column.kind.is_temporal for column in columns):
            let_writers_take_times()

    @lazy
    def _node_type(self) -> type[Node]:
        return str if has_string_labels(self.handle) else int

    def node(self, value: object) -> Node | None:
        """None if the value can be no node. Whether the graph has the node is not asked."""
        if type(value) is self._node_type:
            return value
        hash(value)  # NetworkX relies on a dictionary's TypeError.
        node = as_label(value, self._node_type is str)
        if node is None or self._has_warned:
            return node
        if node != value and queries_of(self.handle).has_vertex(node):
            self._has_warned = True
            notice(
                f"{shown(value)} stands for the node {shown(node)} but does not equal it, so NetworkX's "
                "algorithms would take them for two nodes; give those the plain int or str"
            )
        return node

    def __reduce__(self) -> tuple[object, ...]:
        return NodeRule, (self.handle,)
