"""`pastore warm` leaves nothing to compile. On a warm cache, as under tools/check, this only loads."""

import ast
import itertools
import json
import re

import pytest

from pastore.cli import main
from pastore.native.signatures import declared_signatures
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


@pytest.fixture(scope="module")
def signatures(tmp_path_factory):
    """Those of each kernel after a worker's tasks, and again after other uses of the package."""
    script = """
        import json, pathlib, sys

        import numpy as np
        import pyarrow as pa

        import pastore
        from pastore.native.jit import KERNELS
        from pastore.warming.worker import work
        from tests.stores import PLANS, built

        def report():
            print(json.dumps({kernel.name: sorted(map(str, kernel.overloads)) for kernel in KERNELS}))

        work(pathlib.Path(sys.argv[1]))
        report()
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
        report()
    """
    return [json.loads(line) for line in run_python(script, tmp_path_factory.mktemp("warm")).splitlines()]


def test_every_kernel_is_reached(signatures):
    missed = [name for name in {*declared_kernels(), *signatures[0]} if not signatures[0].get(name)]
    assert not missed, "add a call that reaches these to pastore/warming/exercises.py"


def test_other_arguments_need_no_other_signature(signatures):
    assert signatures[1] == signatures[0]


def accepted(declared):
    """A writable array will do where a read-only one is declared, but not the other way round."""
    choices = [{kind, kind.copy(readonly=False)} if hasattr(kind, "ndim") else {kind} for kind in declared]
    return {str(choice) for choice in itertools.product(*choices)}


def test_annotations_declare_all_that_is_compiled(signatures):
    undeclared = {}
    for kernel in all_kernels():
        declared = map(accepted, declared_signatures(kernel.py_func))
        if others := set(signatures[0][kernel.name]).difference(*declared):
            undeclared[kernel.name] = others
    assert undeclared == {}


def test_the_signatures_that_only_vast_graphs_need_compile(signatures):
    unreached = [
        (kernel, declared)
        for kernel in all_kernels()
        for declared in declared_signatures(kernel.py_func)
        if accepted(declared).isdisjoint(signatures[0][kernel.name])
    ]
    assert unreached
    for kernel, declared in unreached:
        kernel.compile(declared)
        assert declared in kernel.overloads


def test_the_command_compiles_every_kernel(signatures, capfd):
    assert main(["warm"]) == 0
    out, err = capfd.readouterr()
    assert out.startswith(f"{len(signatures[0])} kernels for ") and err == ""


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
