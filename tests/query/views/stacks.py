"""Random stacks of views. Each step is taken twice: on a graph, and with NumPy on the graph's rows."""

import dataclasses
import operator
import pickle

import numpy as np
from hypothesis import note

import pastore
from tests.query.views.every_store import START, WORDS
from tests.stores import built

COMPARISONS = [operator.ge, operator.lt, operator.ne, operator.eq, operator.le, operator.gt]
EDGE_VALUES = {
    "time": [START + 3600 * hours + seconds for hours in (25, 10, 40, 0) for seconds in (0, 1)],
    "kind": [*WORDS, "d"],
    "amount": [0.1, 0.0, 2, 1.5, np.inf, np.nan],
    "count": [4, 0, 2.5, 11, -7],
    "weight": [4.0, 1, 6.5],
    "note": ["note 3", "note 15", "note 6"],
}
VERTEX_VALUES = {"age": [4, 0, 2.5], "rank": [4, 7.5], "town": [*WORDS, "d"]}
ALIKE = [("count", "weight"), ("amount", "count"), ("note", "kind"), ("age", "rank")]


@dataclasses.dataclass(frozen=True)
class Rows:
    """All that a graph holds, with its edges in the order of their ids."""

    vertices: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    ids: np.ndarray
    edge_columns: dict
    vertex_columns: dict
    directed: bool
    has_labels: bool

    @classmethod
    def of_store(cls, g):
        ids = np.arange(g.num_edges)
        sources, targets = g.endpoints(ids)
        columns = {name: column[:] for name, column in g.edge_properties.items()}
        vertex_columns = {name: column[:] for name, column in g.vertex_properties.items()}
        return cls(g.vertices(), sources, targets, ids, columns, vertex_columns, g.directed, g.labelled)

    def with_edges(self, kept):
        columns = {name: values[kept] for name, values in self.edge_columns.items()}
        ends = {"sources": self.sources[kept], "targets": self.targets[kept]}
        return dataclasses.replace(self, **ends, ids=self.ids[kept], edge_columns=columns)

    def with_vertices(self, kept):
        columns = {name: values[kept] for name, values in self.vertex_columns.items()}
        rows = self.with_edges(self.between(kept, kept))
        return dataclasses.replace(rows, vertices=self.vertices[kept], vertex_columns=columns)

    def positions(self):
        return np.searchsorted(self.vertices, self.sources), np.searchsorted(self.vertices, self.targets)

    def between(self, first, second):
        sources, targets = self.positions()
        forwards = first[sources] & second[targets]
        return forwards if self.directed else forwards | (second[sources] & first[targets])

    def stored(self):
        """A plain store of these rows, in which the property `id` holds the ids that the view has."""
        return built(
            (self.sources, self.targets),
            directed=self.directed,
            vertices=self.vertices,
            label_type="str" if self.vertices.dtype == object else "int64",
            edge_properties={**self.edge_columns, "id": self.ids},
            vertex_properties=self.vertex_columns,
        )


def _pick(random, choices):
    return choices[random.integers(len(choices))]


def _known(values):
    """The values with something in the place of each null, and which are not null."""
    present = ~np.ma.getmaskarray(values)
    return np.ma.filled(values, "" if values.dtype == object else 0), present


def _test(random, properties, columns, choices):
    name = _pick(random, list(choices))
    values, present = _known(columns[name])
    form = _pick(random, ["value"] * 5 + ["isin", "isin", "null", "column"])
    compare = _pick(random, COMPARISONS)
    if form == "null":
        return properties[name].is_null(), ~present, present
    if form == "column":
        name, other = _pick(random, [pair for pair in ALIKE if pair[0] in choices])
        (values, present), (others, also_present) = _known(columns[name]), _known(columns[other])
        condition, passed = compare(properties[name], properties[other]), compare(values, others)
        present = present & also_present
    elif form == "isin":
        listed = [_pick(random, choices[name]) for _ in range(random.integers(5))]
        condition = properties[name].isin(listed)
        passed = np.any([np.zeros(len(values), bool), *(values == value for value in listed)], axis=0)
    else:
        value = _pick(random, choices[name])
        condition, passed = compare(properties[name], value), compare(values, value)
    return condition, passed & present, ~passed & present


def _condition(random, properties, columns, choices, depth=2):
    """A condition, where it is true, and where it is false. For a null it may be neither."""
    form = _pick(random, ["test", "test", "|", "~", "&"]) if depth else "test"
    if form == "test":
        return _test(random, properties, columns, choices)
    first, true, false = _condition(random, properties, columns, choices, depth - 1)
    if form == "~":
        return ~first, false, true
    second, also_true, also_false = _condition(random, properties, columns, choices, depth - 1)
    if form == "&":
        return first & second, true & also_true, false | also_false
    return first | second, true | also_true, false & also_false


def _checked_condition(random, properties, columns, choices):
    condition, true, _ = _condition(random, properties, columns, choices)
    if random.random() < 0.5:
        assert np.asarray(condition).tolist() == true.tolist(), condition
    return condition, true


def random_edge_condition(g, rows, random):
    return _checked_condition(random, g.edge_properties, rows.edge_columns, EDGE_VALUES)


def _selection(g, rows, random):
    """A selection of vertices, and its mask."""
    vertices = rows.vertices
    is_text = vertices.dtype == object
    form = _pick(random, ["labels", "slice", "mask", "condition"] + ["prefix"] * is_text)
    if form == "condition":
        return _checked_condition(random, g.vertex_properties, rows.vertex_columns, VERTEX_VALUES)
    if form == "prefix":
        text = _pick(random, ["en/", "de/1", "é", "", "left:", "right:1", "l"])
        return pastore.prefix(text), np.array([vertex.startswith(text) for vertex in vertices], bool)
    if form == "slice" and len(vertices):
        start, stop = np.sort(random.choice(vertices, 2)).tolist()
        if random.random() < 0.5:
            stop += "!" if is_text else 1
        start, stop = _pick(random, [(start, None), (None, stop), (start, stop)])
        kept = [(start is None or start <= each) and (stop is None or each < stop) for each in vertices]
        return slice(start, stop), np.array(kept, bool)
    kept = random.random(len(vertices)) < _pick(random, [0.7, 0.9, 0.3, 1.0])
    if form == "mask":
        return kept.copy(), kept
    return random.permutation(np.concatenate([vertices[kept], vertices[kept][:2]])), kept


def _filter(g, rows, random):
    names = _pick(random, ["where", "mask", "sources", "targets", "sources targets", "where targets"])
    arguments = {}
    kept = np.ones(len(rows.ids), bool)
    if "where" in names:
        arguments["where"], kept = random_edge_condition(g, rows, random)
    elif "mask" in names:
        kept = random.random(len(kept)) < 0.7
        arguments["where"] = kept.copy()
    ends = dict.fromkeys(["sources", "targets"], np.ones(len(rows.vertices), bool))
    for name in ends:
        if name in names:
            arguments[name], ends[name] = _selection(g, rows, random)
    note(f"filter({arguments})")
    return g.filter(**arguments), rows.with_edges(kept & rows.between(*ends.values()))


def _subgraph(g, rows, random):
    selection, kept = _selection(g, rows, random)
    note(f"subgraph({selection!r})")
    return g.subgraph(selection), rows.with_vertices(kept)


def _reverse(g, rows, random):
    turned = dataclasses.replace(rows, sources=rows.targets, targets=rows.sources)
    return g.reverse(), turned if rows.directed else rows


def _by_index(g, rows, random):
    sources, targets = rows.positions()
    vertices = np.arange(len(rows.vertices))
    numbered = dataclasses.replace(
        rows, vertices=vertices, sources=sources, targets=targets, has_labels=False
    )
    return g.by_index, numbered


def _oriented(g, rows, random):
    return g.oriented, dataclasses.replace(rows, directed=True)


def _pickled(g, rows, random):
    return pickle.loads(pickle.dumps(g)), rows


CUTS = [_filter, _subgraph, _filter, _reverse]
STEPS = [*CUTS, _by_index, _oriented, _pickled]


def random_stack(steps, g, random):
    """A view of a store by some steps and one more cut, and the rows that it should hold."""
    rows = Rows.of_store(g)
    at = random.integers(len(steps) + 1)
    for step in [*steps[:at], _pick(random, CUTS), *steps[at:]]:
        view, left = step(g, rows, random)
        # A second try keeps views without edges rare.
        if len(left.ids) <= len(rows.ids) // 5:
            view, left = step(g, rows, random)
        g, rows = view, left
    return g, rows
