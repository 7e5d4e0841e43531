"""The README's figures, worked out from the tables in docs/benchmarks.md, which are their only source.

`python -m tools.bench.summary` writes them, and measures nothing. A test fails if they are out of date.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from tools.bench.documents import BENCHMARKS, README, Table, publish, read_table, table
from tools.bench.timing import parse_duration

_GRAPHS = ("pa", "slashdot", "cnr")
_STORES = ("pastore, balanced", "pastore, size", "pastore, balanced, both indexes")
_CSR = "CSR, memory-mapped, with SciPy"
_BITS = "Bits an edge"
_BATCHES = ("Batch, out", "Batch, in")
_HEADLINE_COLUMNS = (_BITS, *_BATCHES, "One list, out", "Build")
_LINE_WIDTH = 130


def passages() -> dict[str, str]:
    """The text of each of the README's generated blocks, by name."""
    return {"headline": _headline(), "beside-csr": _beside_csr(), "other-figures": _other_figures()}


def write_readme() -> None:
    for name, text in passages().items():
        publish(name, text, write=True, page=README)


def _measured(name: str) -> Table:
    return read_table(name, BENCHMARKS)


def _headline() -> str:
    rows = [
        [name, *(cells[column] for column in _HEADLINE_COLUMNS)]
        for name, cells in _measured("peers-pa").items()
        if name in _STORES or not name.startswith("pastore")
    ]
    payments = _measured("payments")["pastore, both indexes"]
    rows.append(
        ["Payments graph: pastore, both indexes", *(payments[column] for column in _HEADLINE_COLUMNS)]
    )
    return table(["", *_HEADLINE_COLUMNS], rows)


def _beside_csr() -> str:
    graphs = [_measured(f"peers-{graph}") for graph in _GRAPHS]
    rows = []
    for store in _STORES:
        sizes = [float(graph[store][_BITS]) / float(graph[_CSR][_BITS]) for graph in graphs]
        times = [
            parse_duration(graph[store][batch]) / parse_duration(graph[_CSR][batch])
            for graph in graphs
            for batch in _BATCHES
        ]
        rows.append([store, f"{min(sizes):.0%} to {max(sizes):.0%}", f"{_span(times)} times"])
    return table(["", "Size, as a share of CSR's", "Time of a batch, against CSR's"], rows)


def _span(ratios: Iterable[float]) -> str:
    ordered = sorted(ratios)
    digits = 1 if ordered[0] < 2 else 0
    return f"{ordered[0]:.{digits}f} to {ordered[-1]:.{digits}f}"


def _other_figures() -> str:
    sentences = [_cold_reads(), _size_against_entropy(), _compiling()]
    return "\n".join(
        textwrap.fill(sentence, _LINE_WIDTH, initial_indent="- ", subsequent_indent="  ")
        for sentence in sentences
    )


def _cold_reads() -> str:
    cold = _measured("cold")

    def pages(contender: str, column: str = "Pages a list, at first") -> str:
        return cold[f"{contender}, out"][column]

    settled = pages("pastore, index", "With directory and checksums in memory")
    return (
        f"From a cold disk, at a billion edges, the first out-lists read {pages('pastore, no index')} pages "
        f"each without an index and {pages('pastore, index')} with one. Mapped CSR reads "
        f"{pages('CSR, memory-mapped')}. Once the index's directory and the checksums are in memory, an "
        f"indexed list reads {settled}."
    )


def _size_against_entropy() -> str:
    by_edges_a_vertex = _measured("sizes")
    headline = by_edges_a_vertex["8"]
    sparsest = by_edges_a_vertex["1"]
    excess = float(sparsest["Labelled, size"]) - float(sparsest["H0"])
    return (
        f"The degree entropy H0 of the first table's graph is {headline['H0']} bits an edge. Sparser graphs "
        f"compress less well: at one edge a vertex, a `size` store is {excess:.1f} bits an edge above H0."
    )


def _compiling() -> str:
    first_calls = _measured("first-minute")["All of these"]
    first_query = _measured("installed")["First query"]
    return (
        f"A new installation's first query takes {first_query['Time']}, as a whole process. Without the "
        f"compiled kernels, the common calls take {first_calls['Empty cache']} in all when they first "
        f"compile, and {first_calls['After `pastore warm`']} once their kernels are cached."
    )


if __name__ == "__main__":
    write_readme()
