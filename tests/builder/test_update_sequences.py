"""Random sequences of updates, under random options of the build, against a plain table of rows."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from tests.builder.ordering.support import check_order

TYPES = {"n": pa.int64(), "x": pa.float64(), "s": pa.string()}
VALUES = {
    "n": st.none() | st.integers(-1000, 1000),
    "x": st.none() | st.integers(-40, 40).map(lambda quarters: quarters / 4),
    "s": st.none() | st.sampled_from(["", "wire", "007", "żółw"]),
}
LABELS = {
    "dense": st.integers(0, 5),
    "sparse": st.sampled_from([-7, 0, 2, 10, 2**40]),
    "strings": st.sampled_from(["ann", "bob", "7", "007", "é", "a b"]),
}
RULES = st.sampled_from(["first", "last", "sum", "mean", "min", "max"])
INDEXES = st.sampled_from(["none", "out", "in", "both"])
NAMES = st.lists(st.sampled_from(list(TYPES)), unique=True)
REDUCERS = {"sum": sum, "mean": lambda values: sum(values) / len(values), "min": min, "max": max}


def suits(rule, name):
    return name != "s" or rule not in ("sum", "mean")


def reduced(rule, values):
    if rule in ("first", "last"):
        return values[0 if rule == "first" else -1]
    present = [value for value in values if value is not None]
    return REDUCERS[rule](present) if present else None


@dataclass
class Model:
    """The graph as rows. An edge is a pair and a dict of values. Parallel edges keep their order."""

    directed: bool
    dedupe: bool
    default_rule: str
    rules: dict = field(default_factory=dict)
    """The rule of each edge property."""
    edges: list = field(default_factory=list)
    vertices: dict = field(default_factory=dict)
    vertex_names: set = field(default_factory=set)

    def pair(self, source, target):
        return (source, target) if self.directed else (max(source, target), min(source, target))

    def in_id_order(self, graph):
        """The rows of the edges by their ids. Only the ends are taken from the graph."""
        waiting = {}
        for edge in self.edges:
            waiting.setdefault(edge[0], []).append(edge)
        pairs = [pair for ends in graph.edges() for pair in zip(*(side.tolist() for side in ends))]
        rows = [waiting[self.pair(*pair)].pop(0) for pair in pairs]
        assert not any(waiting.values())
        return rows

    def drop(self, name):
        self.rules.pop(name, None)
        self.vertex_names.discard(name)
        for values in [*self.vertices.values(), *(values for _, values in self.edges)]:
            values.pop(name, None)

    def declare(self, name):
        self.rules.setdefault(name, self.default_rule if suits(self.default_rule, name) else "first")

    def remove(self, is_removed):
        self.edges = [edge for edge in self.edges if not is_removed(edge)]

    def add(self, rows, own_rules):
        for source, target, values in rows:
            self.edges.append((self.pair(source, target), values))
            self.vertices.setdefault(source, {})
            self.vertices.setdefault(target, {})
        if not self.dedupe:
            return
        groups = {}
        for pair, values in self.edges:
            groups.setdefault(pair, []).append(values)
        rules = self.rules | own_rules
        self.edges = [
            (pair, {name: reduced(rule, [row.get(name) for row in rows]) for name, rule in rules.items()})
            for pair, rows in groups.items()
        ]

    def describe(self, table, merge):
        names = table.column_names[1:]
        self.vertex_names.update(names)
        for values in [] if merge else self.vertices.values():
            values.update(dict.fromkeys(names))
        for row in table.to_pylist():
            self.vertices.setdefault(row.pop("id"), {}).update(row)


class Inputs:
    """Draws the tables of one store."""

    def __init__(self, data):
        self.draw = data.draw
        kind = self.draw(st.sampled_from(list(LABELS)), "labels")
        self.two_sided = self.draw(st.sampled_from([False, False, True]), "two-sided")
        self._ends = LABELS[kind]
        self._end_type = pa.string() if kind == "strings" else pa.int64()
        self.label_type = pa.string() if self.two_sided else self._end_type
        sided = st.builds("{}:{}".format, st.sampled_from(["left", "right"]), self._ends)
        self.labels = sided if self.two_sided else self._ends

    def values(self, name, count):
        return pa.array(self.draw(st.lists(VALUES[name], min_size=count, max_size=count), name), TYPES[name])

    def edges(self, names, least=0):
        """A table, and its rows with the labels that the store gives them."""
        pairs = self.draw(st.lists(st.tuples(self._ends, self._ends), min_size=least, max_size=12), "pairs")
        ends = {
            name: pa.array([pair[at] for pair in pairs], self._end_type)
            for at, name in enumerate(["source", "target"])
        }
        table = pa.table(ends | {name: self.values(name, len(pairs)) for name in names})
        if self.two_sided:
            pairs = [(f"left:{source}", f"right:{target}") for source, target in pairs]
        rows = [{name: row[name] for name in names} for row in table.to_pylist()]
        return table, [(*pair, row) for pair, row in zip(pairs, rows)]

    def vertices(self):
        ids = self.draw(st.lists(self.labels, unique=True, min_size=1, max_size=5), "described")
        names = self.draw(NAMES.filter(bool), "vertex columns")
        return pa.table({"id": pa.array(ids, self.label_type)} | {n: self.values(n, len(ids)) for n in names})

    def rules(self, names):
        return {name: rule for name in names if suits(rule := self.draw(RULES, "rule"), name)}

    def chooses(self, what):
        return self.draw(st.sampled_from([False, False, True]), what)


def start(inputs, path):
    draw = inputs.draw
    names = draw(NAMES, "columns")
    model = Model(draw(st.booleans(), "directed"), draw(st.booleans(), "dedupe"), "first")
    options = {"directed": model.directed, "dedupe": model.dedupe, "bipartite": inputs.two_sided}
    options["optimize"] = draw(st.sampled_from(["speed", "balanced", "size"]), "optimize")
    options["index"] = draw(INDEXES, "index")
    options["index_properties"] = options["index"] != "none" and draw(st.booleans(), "copies")
    options["index_ids"] = options["index"] != "none" and draw(st.booleans(), "ids")
    if names and options["index"] != "none":
        options["index_order"] = draw(st.lists(st.sampled_from(names), unique=True), "order")
    if model.dedupe:
        rule = draw(RULES, "rule")
        if all(suits(rule, name) for name in names):
            options["combine"] = model.default_rule = rule
        else:
            options["combine"] = inputs.rules(names)
            model.rules |= options["combine"]
    for name in names:
        model.declare(name)
    table, rows = inputs.edges(names, least=1)
    model.add(rows, {})
    if inputs.chooses("a vertex table"):
        options["vertex_properties"] = inputs.vertices()
        model.describe(options["vertex_properties"], merge=False)
    return model, pastore.build(table, path, edge_properties=True, threads=1, **options)


def next_changes(inputs, model, graph):
    """The keywords of an update, which the model has undergone in the order that the manual gives."""
    draw = inputs.draw
    by_id = model.in_id_order(graph)
    changes = {}
    known = sorted({*model.rules, *model.vertex_names})
    if known and inputs.chooses("drop"):
        changes["drop"] = draw(st.sampled_from(known))
        model.drop(changes["drop"])
    replaces = inputs.chooses("an array")
    if replaces:
        name = draw(st.sampled_from(list(TYPES)))
        changes["edge_properties"] = {name: inputs.values(name, len(by_id))}
        model.declare(name)
        for (_, values), value in zip(by_id, changes["edge_properties"][name].to_pylist()):
            values[name] = value
    if by_id and inputs.chooses("remove_edge_ids"):
        changes["remove_edge_ids"] = draw(st.lists(st.integers(0, len(by_id) - 1), max_size=3))
        model.remove(lambda edge: any(edge is by_id[at] for at in changes["remove_edge_ids"]))
    if inputs.chooses("remove_edges"):
        changes["remove_edges"], rows = inputs.edges([])
        pairs = {model.pair(source, target) for source, target, _ in rows}
        model.remove(lambda edge: edge[0] in pairs)
    if inputs.chooses("remove_vertices"):
        gone = changes["remove_vertices"] = draw(st.lists(inputs.labels, max_size=3))
        model.remove(lambda edge: edge[0][0] in gone or edge[0][1] in gone)
        model.vertices = {label: values for label, values in model.vertices.items() if label not in gone}
    if draw(st.booleans(), "add_edges"):
        changes |= additions(inputs, model, may_bring_columns=not replaces)
    if inputs.chooses("a vertex table"):
        changes |= {"vertex_properties": inputs.vertices(), "merge": draw(st.booleans(), "merge")}
        model.describe(changes["vertex_properties"], changes["merge"])
    if inputs.chooses("index"):
        changes["index"] = draw(INDEXES)
        changes["index_properties"] = changes["index"] != "none" and draw(st.booleans(), "copies")
    if inputs.label_type == pa.string() and not len(graph):
        # A store with no vertices does not know that its labels were strings.
        changes["label_type"] = "str"
    return changes


def additions(inputs, model, may_bring_columns):
    changes = {}
    names = inputs.draw(NAMES, "columns")
    if may_bring_columns and inputs.chooses("new columns"):
        changes["edge_properties"] = True
        for name in names:
            model.declare(name)
    names = [name for name in names if name in model.rules]
    changes["add_edges"], rows = inputs.edges(names, least=1)
    if model.dedupe and inputs.chooses("combine"):
        changes["combine"] = inputs.rules(model.rules)
    model.add(rows, changes.get("combine", {}))
    return changes


def assert_agrees(graph, model, path):
    assert pastore.verify(path, deep=True).problems == []
    if keys := graph.info()["index_order"]:
        check_order(graph, keys)
    labels = sorted(model.vertices)
    assert graph.vertices().tolist() == labels
    assert {name: column[:].tolist() for name, column in graph.vertex_properties.items()} == {
        name: [model.vertices[label].get(name) for label in labels] for name in model.vertex_names
    }
    rows = model.in_id_order(graph)
    assert {name: column[:].tolist() for name, column in graph.edge_properties.items()} == {
        name: [values.get(name) for _, values in rows] for name in model.rules
    }
    if not model.directed or not labels:
        return
    # The in-lists come from an index and its copies, where there are such.
    offsets, sources, columns = graph.neighbors_batch(labels, "in", properties=True)
    rows.sort(key=lambda edge: edge[0][::-1])
    assert sources.tolist() == [source for (source, _), _ in rows] and offsets[-1] == len(rows)
    for name in model.rules:
        assert columns[name].tolist() == [values.get(name) for _, values in rows]


@settings(max_examples=25)
@given(st.data())
def test_updates_agree_with_a_table_of_rows(data):
    inputs = Inputs(data)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "g")
        model, graph = start(inputs, path)
        for _ in range(data.draw(st.integers(1, 5), "updates")):
            with graph:
                assert_agrees(graph, model, path)
                changes = next_changes(inputs, model, graph)
            graph = pastore.update(path, threads=1, **changes)
        with graph:
            assert_agrees(graph, model, path)
