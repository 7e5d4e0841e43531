"""The properties, and the indexes' copies and edge ids: section 5 of v2.md, and v3.md but for the order."""

from itertools import pairwise
from typing import Any

import numpy as np

from formats.reference_files import FormatError, Json, Parts, bits, has_flag, require

QUIET_NANS = {
    "float16": np.array(0x7E00, "<u2"),
    "float32": np.array(0x7FC0_0000, "<u4"),
    "float64": np.array(0x7FF8_0000_0000_0000, "<u8"),
}


def item_type(column: Json) -> str:
    return "int64" if "[" in column["type"] else str(column["type"])


class Columns(Parts):
    """Decodes the columns in the order of their parts."""

    def table(self, group: str, column: Json, count: int, text_bytes: int) -> list[Any]:
        if column["type"] != "string":
            items, row = self.part(f"{group}/values", count), (column["row"],) if column["row"] else ()
            is_typed = (items.dtype, items.shape[1:]) == (item_type(column), row)
            require(is_typed or not count, f"{group}/values: wrong type")
            require(items.dtype != bool or (items.view(np.uint8) <= 1).all(), f"{group}/values: not 0 or 1")
            return list(items.tolist())
        offsets = self.packed(group, count + 1, text_bytes.bit_length())
        require(
            offsets == sorted(offsets) and offsets[:: count or 1] == [0, text_bytes][: count + 1],
            f"{group}: wrong offsets",
        )
        text = self.part(f"{group}/text", text_bytes).tobytes()
        try:
            return [text[start:stop].decode() for start, stop in pairwise(offsets)]
        except UnicodeDecodeError:
            raise FormatError(f"{group}/text: not UTF-8") from None

    def column(self, owner: str, column: Json, length: int, repeats: int = 1) -> list[Any]:
        group = f"{owner}_property_{column['number']}"
        encoding, *numbers = column["encoding"]
        rows = length * repeats
        present = self.packed(group, rows, 1) if column["nulls"] else [1] * rows
        require(present.count(0) == column["nulls"] * repeats, f"{group}: wrong number of nulls")
        if encoding == "plain":
            held = values = self.table(group, column, rows, column.get("text_bytes", 0) * repeats)
        elif encoding == "packed":
            width, base, step = numbers
            held = self.packed(group, rows, width)
            values = [base + step * code for code in held]
            low, high = (
                (0, 1)
                if column["type"] == "bool"
                else (np.iinfo(item_type(column)).min, np.iinfo(item_type(column)).max)
            )
            require(
                step >= 1 and all(low <= value <= high for value in (base, *values)), f"{group}: out of range"
            )
            values = list(map(bool, values)) if column["type"] == "bool" else values
        else:
            require(encoding == "dictionary", f"{group}: unknown encoding")
            held = self.packed(group, rows, bits(numbers[0]))
            entries = self.table(group, column, numbers[0], column.get("text_bytes", 0))
            require(all(a < b for a, b in pairwise(entries)), f"{group}: the dictionary does not ascend")
            require(all(code < len(entries) for code in held), f"{group}: a code has no entry")
            values = [entries[code] for code in held]
        if has_flag(self.manifest, column, "nan_nulls"):
            self.check_nans(group, column, present)
        else:
            for item in (item for item, bit in zip(held, present) if not bit):
                is_zero = item == "" if type(item) is str else not any(np.array(item).tobytes())
                require(is_zero, f"{group}: a null is not zero")
        if "greatest" in column:
            are_weights = (
                all(present)
                and "[" not in column["type"]
                and not column["row"]
                and column["type"] != "string"
            )
            require(are_weights and all(value >= 0 for value in values), f"{group}: not weights")
            require(float(max(values, default=0)) == column["greatest"], f"{group}: wrong greatest value")
        return [value if bit else None for value, bit in zip(values, present)]

    def check_nans(self, group: str, column: Json, present: list[int]) -> None:
        require(column["type"] in QUIET_NANS and column["nulls"], f"{group}: no floats with nulls")
        nan = QUIET_NANS[column["type"]]
        under_nulls = self.latest[f"{group}/values"][np.array(present) == 0]
        require((under_nulls.view(nan.dtype) == nan).all(), f"{group}: a null is not NaN")

    def columns(self, owner: str, columns: list[Json], length: int) -> dict[str, list[Any]]:
        found = {column["name"]: self.column(owner, column, length) for column in columns}
        require(
            len(found) == len({column["number"] for column in columns}) == len(columns), "a property repeats"
        )
        return found

    def entry_ids(self, group: str, graph: Json, index: Json, edges: list[tuple[int, int]]) -> list[int]:
        """The edge id of each entry of an index. It also holds the starts of `group` to the entries."""
        out = [(u, v, 0, i) for i, (u, v) in enumerate(edges) if index["direction"] != "in"]
        entries = sorted(
            out + [(v, u, 1, i) for i, (u, v) in enumerate(edges) if index["direction"] != "out"]
        )
        owners = [entry[0] for entry in entries]
        starts = np.searchsorted(owners, range(0, graph["num_vertices"], 16)).tolist()
        require(
            self.packed(f"{group}_starts", len(starts), len(entries).bit_length()) == starts,
            f"{group}: wrong starts",
        )
        return [entry[3] for entry in entries]

    def index_ids(self, graph: Json, index: Json, edges: list[tuple[int, int]]) -> None:
        group = f"index_ids_{index['direction']}"
        ids = self.entry_ids(group, graph, index, edges)
        require(self.packed(group, len(ids), bits(len(edges))) == ids, f"{group}: wrong ids")

    def copies(
        self, graph: Json, index: Json, edges: list[tuple[int, int]], properties: dict[str, list[Any]]
    ) -> None:
        """They hold no values of their own, so this only compares them with the properties."""
        group = f"index_{index['direction']}"
        ids = self.entry_ids(group, graph, index, edges)
        for column in (
            each for each in graph["edge_properties"] if each["name"] in graph["index_properties"]
        ):
            copy = self.column(group, column, len(edges), 1 + (index["direction"] == "both"))
            # As text, NaN equals itself.
            expected = [properties[column["name"]][edge] for edge in ids]
            require(repr(copy) == repr(expected), f"{group}: a copy differs from its property")
