"""Type checkers accept right programs and refuse wrong ones, and editors complete the public names."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import jedi
import pytest

import pastore

ROOT = Path(pastore.__file__).resolve().parents[1]
START = """\
from pathlib import Path
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import pastore
g = pastore.open("g.pastore")
flag = len(g) > 3
"""
RIGHT = [
    "assert_type(pastore.build([(0, 1)], Path('g'), optimize='size', index='in'), pastore.Graph)",
    "pastore.build('e.csv', 'g', columns=('a', 'b'), edge_properties={'w': 2}, memory=1 << 30)",
    "pastore.build('e.csv', 'g', dedupe=True, combine={'w': 'sum'}, storage_options={'anon': True})",
    "pastore.update('g', 'both', drop=['w'], add_edges=np.zeros((2, 2)))",
    "assert_type(pastore.verify('g', True).ok, bool)",
    "pastore.export(g, 'e.csv', 'csv', properties=['w'])",
    "offsets, values = g.neighbors_batch([1, 2], 'all')",
    "offsets, values, ids = g.neighbors_batch(np.arange(3), edge_ids=True)",
    "offsets, values, columns = g.neighbors_batch(range(3), properties=['w']); columns['w'].sum()",
    "offsets, values, ids, columns = g.sample_neighbors(['a'], 2, edge_ids=True, properties=True)",
    "offsets, *others = g.neighbors_batch(iter([1]), edge_ids=flag)",
    "for sources, targets, ids in g.edges(edge_ids=True): pass",
    "assert_type(g.degree(3), int)",
    "assert_type(g.degree('acct-1'), int)",
    "assert_type(g.degree(np.int32(3)), int)",
    "assert_type(g.degree(['a', 'b']), NDArray[np.int64])",
    "assert_type(g.in_degree(), NDArray[np.int64])",
    "assert_type(g.has_edge(1, 2), bool)",
    "assert_type(g.has_edge(np.arange(3), 2), NDArray[np.bool_])",
    "[g.out_neighbors(v) for v in g]",
    "g.sample_subgraph([1], [5, 5], seed=np.random.default_rng()).vertices.sum()",
    "assert_type(pastore.algorithms.pagerank(g, weight='w'), NDArray[np.float64])",
    "g.edge_properties['w'][:].sum()",
]
WRONG = [
    ("pastore.biuld('e.csv', 'g')", "attr-defined"),
    ("pastore.build('e.csv', 'g', optimize='fastest')", "arg-type"),
    ("pastore.build('e.csv', 'g', index='inn')", "arg-type"),
    ("pastore.build('e.csv', 'g', labeled=False)", "call-arg"),
    ("pastore.update('g', add_edge='e.csv')", "call-arg"),
    ("pastore.open('g', verify=True)", "arg-type"),
    ("pastore.export(g, 'e', 'xlsx')", "arg-type"),
    ("pastore.algorithms.page_rank(g)", "attr-defined"),
    ("g.out_neighbours(1)", "attr-defined"),
    ("g.out_neighbors([1, 2])", "arg-type"),
    ("g.neighbors_batch([1], 'sideways')", "call-overload"),
    ("g.neighbors_batch(1)", "call-overload"),
    ("g.random_walks([1], 5, direction='sideways')", "arg-type"),
    ("a, b, c = g.neighbors_batch([1])", "misc"),
    ("a, b = g.neighbors_batch([1], edge_ids=True)", "misc"),
    ("a, b, c = g.sample_neighbors([1], 2, edge_ids=True, properties='w')", "misc"),
    ("for a, b in g.edges(properties=True): pass", "misc"),
    ("len(g.degree(3))", "arg-type"),
]


@pytest.fixture(scope="module")
def error_codes(tmp_path_factory):
    """The codes that mypy gives each statement. Each is in a function of its own, and one run checks all."""
    statements = [*RIGHT, *(statement for statement, _ in WRONG)]
    lines = START.splitlines()
    statement_at = {}
    for number, statement in enumerate(statements):
        lines += [f"def case_{number}() -> None:", f"    {statement}"]
        statement_at[len(lines)] = statement
    program = tmp_path_factory.mktemp("typing") / "program.py"
    program.write_text("\n".join(lines))
    run = subprocess.run([sys.executable, "-m", "mypy", program], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1, run.stdout + run.stderr
    codes = {statement: set() for statement in statements}
    for line, code in re.findall(r"program\.py:(\d+): error: .*\[([a-z-]+)\]$", run.stdout, re.MULTILINE):
        codes[statement_at[int(line)]].add(code)
    return codes


def test_mypy_accepts_right_programs_and_refuses_wrong_ones(error_codes):
    expected = {statement: set() for statement in RIGHT} | {statement: {code} for statement, code in WRONG}
    assert error_codes == expected


def editor(last_line):
    project = jedi.Project(ROOT, added_sys_path=[str(ROOT)])
    return jedi.Script(START + last_line, project=project, environment=jedi.InterpreterEnvironment())


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("pastore.op", "open"),
        ("g.neighbors_b", "neighbors_batch"),
        ("g.by_index.out_deg", "out_degree"),
        ("pastore.build('e.csv', 'g').num_e", "num_edges"),
        ("pastore.build('e.csv', 'g', skip_r", "skip_rows="),
        ("pastore.verify('g').prob", "problems"),
        ("pastore.algorithms.pager", "pagerank"),
    ],
)
def test_an_editor_completes(typed, offered):
    assert offered in [completion.name for completion in editor(typed).complete()]


@pytest.mark.parametrize("name", ["build", "update", "open", "verify", "export"])
def test_an_editor_shows_every_keyword(name):
    (shown,) = editor(f"pastore.{name}(").get_signatures()
    assert [each.name for each in shown.params] == list(inspect.signature(getattr(pastore, name)).parameters)
