"""`pastore warm` leaves nothing to compile. On a warm cache, as under tools/check, this only loads."""

import ast
import re

from pastore.cli import main
from pastore.warming.worker import all_kernels
from tests.stores import ROOT, run_python


def declared_kernels():
    for path in (ROOT / "pastore").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for node in ast.walk(ast.parse(path.read_text())):
            if any(
                re.match(r"(jit\.)?(kernel|linked|holding_gil)\b", ast.unparse(d))
                for d in getattr(node, "decorator_list", ())
            ):
                yield f"{module}.{node.name}"


def test_every_kernel_is_found():
    assert set(declared_kernels()) <= {kernel.name for kernel in all_kernels()}


def test_finding_the_kernels_needs_no_extra():
    script = """
        import sys
        from pastore.warming.worker import all_kernels
        all_kernels()
        print(set(sys.modules) & {"torch", "pandas", "polars", "networkx", "dask", "fsspec", "matplotlib"})
    """
    assert run_python(script) == "set()\n"


def test_the_command_leaves_nothing_to_compile(capfd):
    assert main(["warm"]) == 0
    out, err = capfd.readouterr()
    assert out.startswith(f"{len(all_kernels())} kernels for ") and err == ""
    script = """
        import sys

        import numpy as np
        import pyarrow as pa

        import pastore
        from tests.stores import PLANS, built

        sys.stderr = sys.stdout
        ends = (300 * np.random.default_rng(0).random((2, 3000)) ** 3).astype(np.int64)
        strings = pa.table(list(ends.astype(str)), ["u", "v"])
        sources = [tuple(ends.astype(np.int32)), ends.T * 10**12, strings]
        for source, plan in zip(sources, PLANS):
            for options in [{}, {"labelled": False, "directed": False}, {"index": "in"}]:
                with built(source, optimize=plan, **options) as g:
                    frozen = g.vertices().copy()
                    frozen.flags.writeable = False
                    for vs in (frozen, frozen[::2], frozen.tolist(), pa.array(frozen.tolist())):
                        g.neighbors_batch(vs, "in"), g.sample_neighbors(vs, 2)
                        g.degree(vs), g.has_edge(vs, vs), g.sample_neighbors(vs, 2, "in")
                    g.by_index.neighbors(np.uint8(0)), g.to_arrow()
                    pastore.algorithms.bfs(g, vs[0])
                    g.sample_subgraph(frozen[:3], [2, -1], "all"), g.random_walks(frozen, 3, np.float32(2))
                    g.random_walks(frozen[::2], np.int32(3)), pastore.algorithms.shortest_path(g, *frozen[:2])
                    pastore.algorithms.pagerank(g, damping=np.float32(0.5), iterations=2)
                    assert pastore.verify(g.info()["path"], deep=True).ok
    """
    assert run_python(script) == ""


def test_a_cache_that_cannot_be_written_is_an_error(tmp_path):
    (tmp_path / "file").touch()
    script = """
        import contextlib, sys
        from pastore.cli import main
        with contextlib.redirect_stderr(sys.stdout):
            print(main(["warm", "--threads", "1"]))
    """
    said = run_python(script, NUMBA_CACHE_DIR=str(tmp_path / "file"), PYTHONPATH="")
    assert (
        said
        == f"pastore: error: kernels cannot be saved in {tmp_path}/file/pastore; set NUMBA_CACHE_DIR\n1\n"
    )
