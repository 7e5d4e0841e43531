"""The indexes' orders: the feature `index_order` of v3.md."""

from itertools import accumulate
from math import isnan
from typing import Any

from formats.reference_columns import Columns
from formats.reference_files import BitStream, Json, bits, ceil_div, require


def keys_of(manifest: Json) -> list[str]:
    return list(manifest["graph"].get("index_order", [])) if manifest["format_version"] > 2 else []


def rank_of(value: Any) -> tuple[int, Any]:
    """What a key's value is sorted by."""
    if value is None:
        return 2, 0
    if isinstance(value, float) and isnan(value):
        return 1, 0
    return 0, value.encode() if isinstance(value, str) else value


def degrees_of(index: Json, n: int, edges: list[tuple[int, int]]) -> list[int]:
    degrees = [0] * n
    for u, v in edges:
        degrees[u] += index["direction"] != "in"
        degrees[v] += index["direction"] != "out"
    return degrees


class Orders(Columns):
    """An order holds nothing of its own, so this only compares it with the edges and their properties."""

    def orders(self, graph: Json, edges: list[tuple[int, int]], properties: dict[str, list[Any]]) -> None:
        names = graph["index_order"]
        sizes = graph.get("index_order_bits", [])
        columns = {column["name"]: column for column in graph.get("edge_properties", []) if not column["row"]}
        require(len(columns.keys() & names) == len(names), "wrong keys")
        require(len(sizes) == len(graph["indexes"]) > 0, "an order with no index, or no size")
        for index, size in zip(graph["indexes"], sizes):
            group = f"index_order_{index['direction']}"
            ids = self.entry_ids(group, graph, index, edges)
            degrees = degrees_of(index, graph["num_vertices"], edges)
            ranks = [[rank_of(properties[name][edge]) for name in names] for edge in ids]
            row_ids = []
            for first, positions in zip(accumulate(degrees, initial=0), self.positions(group, degrees, size)):
                # The sort is stable, so equal keys leave the positions ascending.
                expected = sorted(
                    range(len(positions)), key=ranks[first : first + len(positions)].__getitem__
                )
                require(positions == expected, f"{group}: wrong positions")
                row_ids += [ids[first + position] for position in positions]
            for name in names:
                values = self.column(group, columns[name], len(edges), 1 + (index["direction"] == "both"))
                # As text, NaN equals itself, and the two zeros differ.
                is_right = repr(values) == repr([properties[name][edge] for edge in row_ids])
                require(is_right, f"{group}: a key differs from its property")

    def positions(self, group: str, degrees: list[int], size: int) -> list[list[int]]:
        """The positions of each list's rows. It also holds the size and the offsets to the degrees."""
        *offsets, total = accumulate((degree * bits(degree) for degree in degrees), initial=0)
        require(size == total, f"{group}: wrong size")
        stored = self.packed(f"{group}_offsets", ceil_div(len(degrees), 16), size.bit_length())
        require(stored == offsets[::16], f"{group}: wrong offsets")
        stream = BitStream(self.part(f"{group}/packed", ceil_div(size, 8)).tobytes())
        lists = [[stream.field(bits(degree)) for _ in range(degree)] for degree in degrees]
        stream.finish()
        return lists
