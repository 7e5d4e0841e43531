"""pastore and its peers behind one interface. Each is asked in the quickest way that it offers."""

from __future__ import annotations

import ctypes
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse

import pastore
from tools.bench.graphs import DATA, Edges, positions
from tools.bench.timing import Task, each

BATCH = 100_000


class Contender:
    name: str
    size: int
    """Bytes, for both directions."""
    build_seconds: float | None = None
    directions = ("out", "in")
    batch_vertices = BATCH
    single_vertices = 10_000
    """Slow contenders get the first few of the same random vertices."""
    slow = False
    """Whether a batch takes so long that it is timed only once."""

    def own_ids(self, vertices: np.ndarray) -> np.ndarray:
        return vertices

    def input_ids(self, vertices: np.ndarray) -> np.ndarray:
        return vertices

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        """What gives the vertices' lists, one after another. Only that call is timed."""
        raise NotImplementedError

    def single(self, direction: str) -> Callable[[int], object]:
        raise NotImplementedError

    def batch_task(self, edges: Edges, direction: str) -> Task:
        query = self.batch(self.own_ids(edges.random_vertices(BATCH)[: self.batch_vertices]), direction)
        return lambda: len(query())

    def single_task(self, edges: Edges, direction: str) -> Task:
        vertices = self.own_ids(edges.random_vertices(self.single_vertices))
        return each(self.single(direction), vertices.tolist())

    def check(self, edges: Edges) -> None:
        """Hold every answer that is timed in a batch, and some single ones, to the plain lists."""
        vertices = edges.random_vertices(BATCH)[: self.batch_vertices]
        for direction in self.directions:
            offsets, lists = edges.csr[direction]
            entries, sizes = positions(offsets, vertices)
            rows = np.repeat(np.arange(len(vertices)), sizes) << 32
            found = self.input_ids(self.batch(self.own_ids(vertices), direction)())
            expected = rows | lists[entries]
            agree = len(found) == len(expected) and np.array_equal(np.sort(rows | found), expected)
            singles = vertices[: min(self.single_vertices, 200)]
            for vertex, own in zip(singles, self.own_ids(singles).tolist()):
                found = self.input_ids(np.array(self.single(direction)(own), np.int64))
                agree &= np.array_equal(np.sort(found), lists[offsets[vertex] : offsets[vertex + 1]])
            if not agree:
                raise SystemExit(f"{self.name} gives wrong {direction}-neighbours on {edges.key}")


class Pastore(Contender):
    def __init__(self, csv: Path, plan: str, labelled: bool = True, index: str | None = None) -> None:
        self.name = f"pastore, {plan}"
        if not labelled:
            self.name += ", unlabelled"
        if index:
            self.name += ", both indexes"
        self.path = csv.with_name(f"{plan}-{labelled}-{index}.pastore")
        mapping = None if labelled else self.path.with_suffix(".npy")
        start = time.perf_counter()
        pastore.build(
            csv, self.path, optimize=plan, labelled=labelled, index=index, mapping=mapping, overwrite=True
        ).close()
        self.build_seconds = time.perf_counter() - start
        self._originals = np.load(mapping) if mapping else None
        self._numbers = np.argsort(self._originals) if mapping else None
        self.graph = pastore.open(self.path, threads=1)
        self.size = self.graph.info()["bytes"]

    def own_ids(self, vertices: np.ndarray) -> np.ndarray:
        return vertices if self._numbers is None else self._numbers[vertices]

    def input_ids(self, vertices: np.ndarray) -> np.ndarray:
        return vertices if self._originals is None else self._originals[vertices]

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        return lambda: self.graph.neighbors_batch(vertices, direction)[1]

    def single(self, direction: str) -> Callable[[int], object]:
        return self.graph.out_neighbors if direction == "out" else self.graph.in_neighbors


class Csr(Contender):
    """Plain arrays over mapped files, as `np.memmap`'s own indexing is slow. SciPy gathers a batch."""

    name = "CSR, memory-mapped, with SciPy"

    def __init__(self, edges: Edges, folder: Path) -> None:
        self._arrays = {}
        self.size = 0
        for direction, arrays in edges.csr.items():
            paths = [folder / f"{direction}-{name}.npy" for name in ("indptr", "indices")]
            for path, array in zip(paths, arrays):
                np.save(path, array)
                self.size += path.stat().st_size
            self._arrays[direction] = [np.asarray(np.load(path, mmap_mode="r")) for path in paths]

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        indptr, indices = self._arrays[direction]
        # SciPy gathers a value with each entry. Bytes are its cheapest, and do not count towards the size.
        values = np.ones(len(indices), np.int8)
        shape = (len(indptr) - 1,) * 2
        matrix = scipy.sparse.csr_array((values, indices, indptr), shape)
        return lambda: matrix[vertices].indices

    def single(self, direction: str) -> Callable[[int], object]:
        indptr, indices = self._arrays[direction]
        return lambda v: indices[indptr[v] : indptr[v + 1]].copy()

    def single_task(self, edges: Edges, direction: str) -> Task:
        indptr, indices = self._arrays[direction]
        vertices = edges.random_vertices(self.single_vertices).tolist()

        def task() -> int:
            # Written out, so that the baseline does not pay for a call.
            for v in vertices:
                indices[indptr[v] : indptr[v + 1]].copy()
            return len(vertices)

        return task


class Sdsl(Contender):
    """It gets the batch already sorted, as pastore sorts one before it walks the strips."""

    PLAIN = "bit_vector_il<1024>"
    RRR = "rrr_vector<63>"
    single_vertices = 0

    def __init__(self, edges: Edges, folder: Path, bits: str = PLAIN) -> None:
        self.name = f"sdsl-lite `wm_int<{bits}>`"
        self.slow = bits == self.RRR
        library = folder / f"{bits.partition('<')[0]}.so"
        source = Path(__file__).with_name("sdsl_driver.cpp")
        flags = ["-O3", "-march=native", "-DNDEBUG", f"-DBITS={bits}", "-std=c++14", "-shared", "-fPIC"]
        if subprocess.run(["g++", *flags, source, "-o", library, "-lsdsl"]).returncode:
            raise SystemExit(
                "the sdsl-lite driver does not compile; on Debian: apt-get install g++ libsdsl-dev"
            )
        self._library = ctypes.CDLL(str(library))
        self._edges = edges
        self._library.matrix_new.restype = ctypes.c_void_p
        self._library.matrix_bytes.restype = ctypes.c_int64
        self._matrix = ctypes.c_void_p(
            self._library.matrix_new(edges.csr["out"][1].ctypes, ctypes.c_int64(len(edges)))
        )
        self.size = self._library.matrix_bytes(self._matrix)

    def __del__(self) -> None:
        if hasattr(self, "_matrix"):
            self._library.matrix_free(self._matrix)

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        offsets = self._edges.csr[direction][0]
        vertices = np.sort(vertices)
        entries, sizes = positions(offsets, vertices)
        out = np.empty(len(entries), np.int64)
        count = ctypes.c_int64(len(entries))
        symbols = np.repeat(vertices, sizes)
        ranks = entries - offsets[symbols]

        def access() -> np.ndarray:
            self._library.matrix_access(self._matrix, entries.ctypes, count, out.ctypes)
            return out

        def select() -> np.ndarray:
            self._library.matrix_select(self._matrix, symbols.ctypes, ranks.ctypes, count, out.ctypes)
            return out

        return access if direction == "out" else select

    def check(self, edges: Edges) -> None:
        vertices = np.sort(edges.random_vertices(BATCH)[:2000])
        for direction, (offsets, lists) in edges.csr.items():
            found = self.batch(vertices, direction)()
            if direction == "in":
                # Turning positions into sources is not timed.
                found = edges.csr["out"][0].searchsorted(found, "right") - 1
            if not np.array_equal(found, lists[positions(offsets, vertices)[0]]):
                raise SystemExit(f"{self.name} gives wrong {direction}-neighbours on {edges.key}")


class WebGraph(Contender):
    """It cannot build from Python, so it has the one published graph. The transpose has no offsets there."""

    name = "WebGraph"
    directions = ("out",)

    def __init__(self) -> None:
        import webgraph

        folder = DATA / "cnr-2000"
        self._graph = webgraph.BvGraph(str(folder / "cnr-2000"))
        files = ("cnr-2000.graph", "cnr-2000-t.graph", "cnr-2000.ef", "cnr-2000.ef")
        self.size = sum((folder / name).stat().st_size for name in files)

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        successors = self._graph.successors
        asked = vertices.tolist()

        def lists() -> np.ndarray:
            found: list[int] = []
            for vertex in asked:
                found += successors(vertex)
            return np.array(found)

        return lists

    def single(self, direction: str) -> Callable[[int], object]:
        return lambda vertex: list(self._graph.successors(vertex))


class Ladybug(Contender):
    name = "Ladybug"
    single_vertices = 100

    def __init__(self, edges: Edges, csv: Path, columns: str = "") -> None:
        """`columns` declares the file's columns after the two ends, as in ", weight DOUBLE"."""
        import ladybug

        # A query for a batch scans every edge, so on a large graph one query for each vertex is quicker.
        if len(edges) > 200 * BATCH:
            self.batch_vertices = 2_000
        path = csv.with_name("ladybug.db")
        vertex_file = csv.with_name("vertices.csv")
        if not vertex_file.exists():
            vertex_file.write_text("\n".join(map(str, range(edges.vertices))))
        path.unlink(missing_ok=True)
        start = time.perf_counter()
        with ladybug.Database(path) as database, ladybug.Connection(database) as connection:
            connection.execute("CREATE NODE TABLE V(id INT64 PRIMARY KEY)")
            connection.execute(f"CREATE REL TABLE E(FROM V TO V{columns})")
            connection.execute(f"COPY V FROM '{vertex_file}' (HEADER=false)")
            connection.execute(f"COPY E FROM '{csv}' (HEADER=true)")
        self.build_seconds = time.perf_counter() - start
        self.size = path.stat().st_size
        self._database = ladybug.Database(path, read_only=True, max_num_threads=1)
        self._connection = ladybug.Connection(self._database)

    def close(self) -> None:
        self._connection.close()
        self._database.close()

    def _pattern(self, direction: str, vertex: str) -> str:
        return f"MATCH (a:V {{id: {vertex}}}){'-[:E]->' if direction == 'out' else '<-[:E]-'}(b:V)"

    def batch(self, vertices: np.ndarray, direction: str) -> Callable[[], np.ndarray]:
        if self.batch_vertices < BATCH:
            single = self.single(direction)
            return lambda: np.array([other for vertex in vertices.tolist() for other in single(vertex)])

        def lists() -> np.ndarray:
            query = f"UNWIND $vs AS v {self._pattern(direction, 'v')} RETURN a.id, b.id"
            table = self._connection.execute(query, {"vs": np.unique(vertices).tolist()}).get_as_arrow()
            owners, others = (column.to_numpy() for column in table.columns)
            order = np.argsort(owners, kind="stable")
            bounds = np.stack([owners[order].searchsorted(vertices, side) for side in ("left", "right")], 1)
            return others[order][positions(bounds.ravel(), 2 * np.arange(len(vertices)))[0]]

        return lists

    def single(self, direction: str) -> Callable[[int], object]:
        query = f"{self._pattern(direction, '$v')} RETURN b.id"
        return lambda vertex: [row[0] for row in self._connection.execute(query, {"v": vertex}).get_all()]
