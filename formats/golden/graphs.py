"""The graphs that the golden stores hold. They depend on no random generator, so they never change.

    python formats/golden/graphs.py

writes the stores that are missing, and never rewrites one.
"""

from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parent / "v1"
FOLDER_2 = FOLDER.with_name("v2")
FOLDER_3 = FOLDER.with_name("v3")

Edges = list[tuple[Any, Any]]
Columns = dict[str, tuple[str, list[Any]]]
"""For each name, a type and a value for each edge or label, as the reference reader gives them."""


def arrays_of(columns: Columns | None) -> dict[str, Any]:
    import numpy as np
    import pyarrow as pa

    arrays = {}
    for name, (kind, values) in (columns or {}).items():
        if any(isinstance(value, list) for value in values):
            arrays[name] = pa.array(values, pa.list_(pa.from_numpy_dtype(kind)))
        elif kind in ("string", "time64[us]", "datetime64[ms]"):
            own = {"string": pa.string(), "time64[us]": pa.time64("us")}.get(
                kind, pa.timestamp("ms", "+01:00")
            )
            arrays[name] = pa.array(values, own)
        else:
            data = np.array([0 if value is None else value for value in values], kind)
            arrays[name] = np.ma.MaskedArray(data, [value is None for value in values])
    return arrays


@dataclass(frozen=True)
class Definition:
    """An edge list, and the keywords of `pastore.build`."""

    edges: Edges
    directed: bool = True
    labelled: bool = True
    optimize: str = "balanced"
    dedupe: bool = False
    num_vertices: int | None = None
    keep: list[Any] | None = None
    index: str | None = None
    edge_properties: Columns | None = None
    vertex_properties: Columns | None = None
    index_properties: list[str] | None = None
    index_ids: bool = False
    index_order: list[str] | None = None

    @property
    def labels(self) -> list[Any]:
        if self.num_vertices is not None:
            return list(range(self.num_vertices))
        return sorted({label for edge in self.edges for label in edge})

    @property
    def needs_mapping(self) -> bool:
        """Whether the store alone cannot tell which input label each vertex had."""
        return not self.labelled and set(self.keep or []) != set(self.labels)

    def write(self, store: Path) -> None:
        import pastore  # The definitions serve other implementations too.

        pastore.build(
            self.edges,
            store,
            directed=self.directed,
            labelled=self.labelled,
            optimize=self.optimize,
            dedupe=self.dedupe,
            num_vertices=self.num_vertices,
            keep=self.keep,
            index=self.index,
            edge_properties=arrays_of(self.edge_properties),
            vertex_properties=arrays_of(self.vertex_properties),
            index_properties=self.index_properties,
            index_ids=self.index_ids,
            index_order=self.index_order,
            mapping=mapping_path(store) if self.needs_mapping else None,
            threads=1,
        ).close()


@dataclass(frozen=True)
class TableDefinition(Definition):
    """A graph that is built from a table, with options that the store records."""

    table: dict[str, list[Any]] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    def write(self, store: Path) -> None:
        import pyarrow as pa

        import pastore

        pastore.build(pa.table(self.table), store, dedupe=self.dedupe, threads=1, **self.options).close()


def mapping_path(store: Path) -> Path:
    """The file beside a store whose line i is the input label of vertex i."""
    return store.with_name(f"{store.name}.mapping.txt")


def draw(bound: int, *key: object) -> int:
    """A number below `bound` that looks random and follows from the key."""
    return int.from_bytes(sha256(" ".join(map(str, key)).encode()).digest(), "little") % bound


def uniform(sources: int, targets: int, m: int) -> Edges:
    return [(draw(sources, "source", i), draw(targets, "target", i)) for i in range(m)]


def attachment(n: int, out_degree: int) -> Edges:
    """Each vertex but 0 points to ends of earlier edges, which favours the popular."""
    edges: Edges = []
    for v in range(1, n):
        earlier = len(edges)
        for i in range(out_degree):
            edges.append((v, edges[draw(earlier, "edge", v, i)][draw(2, "end", v, i)] if earlier else 0))
    return edges


def runs() -> Edges:
    """A long bundle of parallel edges, then shorter ones, then many isolated vertices."""
    bundles = [(v, draw(4, "target", v)) for v in range(1, 150) for _ in range(10 + draw(40, "size", v))]
    return [(0, 3)] * 9000 + bundles + uniform(3000, 4, 2000)


def web() -> Edges:
    """Pages that link to runs of others, which gives levels with empty, full and mixed blocks."""
    bundles = [(v, draw(4, "target", v)) for v in range(300) for _ in range(draw(150, "size", v))]
    return bundles + [(2000 + 7 * u, v) for u, v in uniform(900, 4, 9000)] + [(9000, 0)] * 5000


def mostly_mutual(n: int, out_degree: int) -> Edges:
    """Five edges in six are returned. Some are parallel, in unequal numbers each way, and some are loops."""
    edges = attachment(n, out_degree)
    returned = [(v, u) for i, (u, v) in enumerate(edges) if draw(6, "return", i)]
    return edges + returned + [(7, 9)] * 3 + [(9, 7)] * 5 + [(v // 2 * 9, v // 2 * 9) for v in range(5, 90)]


def among(labels: list[Any], m: int) -> Edges:
    """A cycle through the labels, a loop, an edge repeated in both orientations, and `m` more edges."""
    n = len(labels)
    pairs = [(v, (v + 1) % n) for v in range(n)] + [(0, 0), (0, 1), (1, 0)] + uniform(n, n, m)
    return [(labels[u], labels[v]) for u, v in pairs]


def every_type(count: int) -> Columns:
    """Between them, every encoding of every family of types, with nulls and without."""

    def drawn(bound: int, key: str) -> list[int]:
        return [draw(bound, key, i) for i in range(count)]

    def holed(values: list[Any]) -> list[Any]:
        return [None if i % 7 == 3 else value for i, value in enumerate(values)]

    return {
        "weight": ("float32", [x / 8 - 20 for x in drawn(999, "weight")]),
        "": ("float64", holed([[-0.0, 1e300, float("inf")][x] for x in drawn(3, "float")])),
        "../rating": ("int64", holed([1 + x for x in drawn(5, "rating")])),
        "byte": ("uint8", drawn(256, "byte")),
        "hash": ("uint64", [draw(2**64, "hash", x) for x in drawn(5, "few")]),
        "constant": ("int16", [-7] * count),
        "flag": ("bool", [bool(x) for x in drawn(2, "flag")]),
        "day": ("datetime64[D]", holed([x - 30 for x in drawn(999, "day")])),
        "instant": ("datetime64[ms]", [1000 * (10**9 + x) for x in drawn(99, "instant")]),
        "lasts": ("timedelta64[ns]", [x - 2**62 for x in drawn(2**63, "lasts")]),
        "at": ("time64[us]", drawn(86_400_000_000, "at")),
        "kind": ("string", holed([STRINGS[x] for x in drawn(6, "kind")])),
        '"checksum":"': ("string", holed([f"{i}{STRINGS[x]}" for i, x in enumerate(drawn(16, "note"))])),
        "x": ("float32", holed([[x / 4, -x / 2, 1.0] for x in drawn(99, "x")])),
        "bits": ("bool", [[x & 1 == 1, x > 1] for x in drawn(4, "bits")]),
    }


def some_types(count: int, *names: str) -> Columns:
    return {name: column for name, column in every_type(count).items() if name in names}


def with_hub() -> Edges:
    """Vertex 17 has lists of over 256 entries, with parallel edges and loops. Some lists have 0 to 2."""
    spokes = [draw(40, "spoke", i) for i in range(270)]
    return (
        attachment(60, 2)
        + [(17, v) for v in spokes]
        + [(v, 17) for v in spokes]
        + [(90, 91), (92, 93), (92, 93)]
    )


def odd_floats(count: int) -> Columns:
    """Few values, so that a later key must often decide."""
    values = [None, float("nan"), float("inf"), float("-inf"), -0.0, 0.0, -2.5, 0.25]
    return {"score": ("float32", [values[draw(len(values), "score", i)] for i in range(count)])}


STRINGS = [
    *("", " ", "\0", "a\0b", "line\nbreak", "tab\t", '"checksum":"', "back\\slash", "007", "7", "-1"),
    # The second of each pair shares only part of a character with the first.
    *("\u00e8", "\u00e9", "\U0001f600", "\U0001f601"),
    # An accent that must stay apart, and a character that UTF-16 would sort after the last pair.
    *("e\u0301", "\uffff"),
    # Lengths and shared prefixes that take two bytes of LEB128.
    *("x" * 127, "x" * 128, "x" * 300, "x" * 300 + "y"),
    *(f"https://example.org/page/{i}" for i in range(20)),
]
EXTREMES = [-(2**63), -(2**63) + 1, -(2**32), -1, 0, 1, 2**53 + 1, 2**63 - 2, 2**63 - 1]

DEFINITIONS = {
    "empty": Definition([]),
    "star": Definition([(v, -5) for v in range(-5, 60)], optimize="size"),
    "strings": Definition(among(STRINGS, 60), directed=False, dedupe=True),
    "extremes": Definition(among(EXTREMES, 20), optimize="speed"),
    "runs": Definition(runs(), optimize="size", num_vertices=12000),
    "dense": Definition([(3 * u, 3 * v) for u, v in uniform(128, 128, 7500)], optimize="speed"),
    "uniform": Definition(uniform(2000, 128, 4000), num_vertices=2000),
    "strips": Definition(attachment(3000, 3), optimize="size"),
    "attachment": Definition(attachment(4200, 3), labelled=False, optimize="size", keep=[0, 1, 77, 4199]),
    "undirected": Definition(attachment(600, 3), directed=False, labelled=False, dedupe=True, keep=[5, 6, 7]),
    "forest": Definition(
        attachment(300, 3) + [(u + 300, v + 300) for u, v in uniform(100, 100, 120)],
        labelled=False,
        optimize="speed",
        num_vertices=420,
    ),
    "kept_strings": Definition(among(STRINGS, 60), directed=False, labelled=False, keep=STRINGS),
}
DEFINITIONS_2 = {
    "empty_index": Definition([], index="both"),
    "indexed": Definition(attachment(1500, 3), index="both"),
    "indexed_bundles": Definition(runs()[8000:], num_vertices=3100, index="out"),
    "indexed_strings": Definition(among(STRINGS, 60), directed=False, index="both"),
    "indexed_forest": Definition(attachment(600, 3), labelled=False, keep=[5, 6, 7], index="in"),
    "compact": Definition(web(), optimize="size", num_vertices=16000),
    "mutual": Definition(mostly_mutual(1000, 6), optimize="size"),
    "mutual_forest": Definition(mostly_mutual(1500, 8), labelled=False, optimize="size", index="out"),
    "regular": Definition([*attachment(9000, 1), (70, 3), (70, 8999), (8999, 0)], optimize="size"),
    "regular_forest": Definition(attachment(9000, 2), labelled=False, optimize="size"),
    "properties": Definition(
        mostly_mutual(100, 4),
        index="both",
        num_vertices=400,
        edge_properties=every_type(len(mostly_mutual(100, 4))),
        vertex_properties=some_types(400, "x", "kind"),
        index_properties=["weight", "../rating"],
    ),
    "properties_forest": Definition(
        among(STRINGS, 60),
        directed=False,
        labelled=False,
        keep=STRINGS,
        index="both",
        edge_properties=some_types(len(STRINGS) + 63, "kind", '"checksum":"', "x"),
        vertex_properties=some_types(len(STRINGS), "day"),
        index_properties=["kind", '"checksum":"', "x"],
    ),
}
DEFINITIONS_3 = {
    "plain_columns": Definition(
        attachment(60, 3),
        index="both",
        edge_properties=some_types(len(attachment(60, 3)), "weight", "", "../rating", "lasts", "x"),
        vertex_properties=some_types(60, "x", "bits") | {"half": ("float16", [0.5, None, -2.0] * 20)},
        index_properties=[""],
    ),
    "plain_columns_forest": Definition(
        among(STRINGS, 60),
        directed=False,
        labelled=False,
        keep=STRINGS,
        index="both",
        edge_properties=some_types(len(STRINGS) + 63, "x"),
        index_properties=["x"],
    ),
    "index_ids": Definition(
        attachment(60, 3),
        index="both",
        edge_properties=some_types(len(attachment(60, 3)), "weight", "x"),
        index_properties=["x"],
        index_ids=True,
    ),
    "index_ids_forest": Definition(
        among(STRINGS, 60), directed=False, labelled=False, keep=STRINGS, index="both", index_ids=True
    ),
    "index_order": Definition(
        with_hub(),
        index="both",
        num_vertices=100,
        edge_properties=some_types(len(with_hub()), "../rating", "day", "kind"),
        index_properties=["../rating", "day"],
        index_ids=True,
        index_order=["kind", "day"],
    ),
    "index_order_forest": Definition(
        among(STRINGS[:18], 150),
        directed=False,
        labelled=False,
        keep=STRINGS[:18],
        index="both",
        edge_properties=odd_floats(171) | some_types(171, '"checksum":"'),
        index_order=["score", '"checksum":"'],
    ),
    "index_order_integers": Definition(
        mostly_mutual(30, 4),
        index="in",
        edge_properties=some_types(len(mostly_mutual(30, 4)), "hash", "constant", "flag", "lasts"),
        index_order=["constant", "flag", "hash", "lasts"],
    ),
    "recorded": TableDefinition(
        [("left:1", "right:1"), ("left:2", "right:1"), ("left:2", "right:3")],
        dedupe=True,
        edge_properties={"paid": ("float64", [2.5, 7.0, 1.0])},
        table={"target": [1, 2, 1, 2], "amount": [1, 7, 4, 1], "source": [1, 1, 1, 3]},
        options={
            "columns": ("target", "source"),
            "bipartite": True,
            "edge_properties": {"paid": "amount"},
            "types": {"paid": "float64"},
            "combine": "mean",
        },
    ),
}


def write_missing(folder: Path = FOLDER, definitions: dict[str, Definition] = DEFINITIONS) -> None:
    folder.mkdir(exist_ok=True)
    for name, definition in definitions.items():
        if not (folder / name).exists():
            definition.write(folder / name)
            print("wrote", name)


if __name__ == "__main__":
    write_missing()
    write_missing(FOLDER_2, DEFINITIONS_2)
    write_missing(FOLDER_3, DEFINITIONS_3)
