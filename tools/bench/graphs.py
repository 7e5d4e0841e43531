"""The graphs, read without pastore's readers, and the plain lists that every answer is held to."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import pastore

DATA = Path(__file__).resolve().parents[3] / "shared" / "data" / "graphs"
NAMES = {"pa": "PA", "pa100m": "PA, 10⁸ edges", "slashdot": "soc-Slashdot0902", "cnr": "cnr-2000"}
PUBLISHED = ["pa", "slashdot", "cnr"]
"""Those that the manual has tables for."""
PA_VERTICES = 1_000_001
PA_DEGREE = 8


@dataclass
class Edges:
    """A graph on the vertices `0..n-1`."""

    key: str
    sources: np.ndarray
    targets: np.ndarray

    def __len__(self) -> int:
        return len(self.sources)

    @cached_property
    def vertices(self) -> int:
        return int(max(self.sources.max(), self.targets.max())) + 1

    @cached_property
    def csr(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Offsets and ascending lists, for each direction."""
        lists = {}
        for direction, owners, others in (
            ("out", self.sources, self.targets),
            ("in", self.targets, self.sources),
        ):
            offsets = np.append(0, np.cumsum(np.bincount(owners, minlength=self.vertices)))
            lists[direction] = offsets.astype(np.int32), np.sort(owners << 32 | others).astype(np.int32)
        return lists

    def order(self, direction: str) -> np.ndarray:
        """The rows in the order of that direction's lists. Parallel edges keep the input's order."""
        owners, others = (self.sources, self.targets) if direction == "out" else (self.targets, self.sources)
        return np.argsort(owners << 32 | others, kind="stable")

    def random_vertices(self, count: int) -> np.ndarray:
        return np.random.default_rng(0).integers(0, self.vertices, count)

    def write_csv(self, path: Path) -> None:
        table = pa.table({"source": self.sources, "target": self.targets})
        pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_header="none"))


def positions(offsets: np.ndarray, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the entries of the vertices' lists are in a CSR array, and the lists' sizes."""
    starts = offsets[vertices].astype(np.int64)
    sizes = offsets[vertices + 1] - starts
    return np.arange(sizes.sum()) + np.repeat(starts - (np.cumsum(sizes) - sizes), sizes), sizes


def generate(key: str, vertices: int, degree: int) -> Edges:
    sources, targets = zip(*pastore.preferential_attachment(vertices, degree))
    return Edges(key, np.concatenate(sources), np.concatenate(targets))


def load(key: str) -> Edges:
    if key == "slashdot":
        return Edges(key, *np.loadtxt(DATA / "soc-Slashdot0902.txt.gz", np.int64).T.copy())
    if key == "cnr":
        table = pyarrow.parquet.read_table(DATA / "cnr-2000.parquet")
        return Edges(key, *(table[column].to_numpy().astype(np.int64) for column in (0, 1)))
    return generate(key, 12_500_001 if key == "pa100m" else PA_VERTICES, PA_DEGREE)
