"""Conditions on properties, and prefixes of labels: what users say to choose a part of a graph.

Every graph loads this module, so the code that does the work is imported when it is used.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pastore.properties.layout import ColumnLayout
from pastore.query.handle import GraphHandle, contents_of, store_of

if TYPE_CHECKING:
    from pastore.query.conditions.formulas import Formula, Operator, PairTest
    from pastore.query.conditions.terms import Term

Owner: TypeAlias = Literal["edge", "vertex"]

_REFLECTED: dict[str, Operator] = {
    "equal": "==",
    "not_equal": "!=",
    "less": ">",
    "less_equal": ">=",
    "greater": "<",
    "greater_equal": "<=",
}
"""For each of NumPy's comparisons, the operator that says the same with the two sides exchanged."""


class Prefix:
    """The labels that start with some text, from `pastore.prefix`."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return f"pastore.prefix({self.text!r})"


def prefix(text: str) -> Prefix:
    """Select the vertices whose labels start with `text`, for `Graph.filter` and `Graph.subgraph`."""
    if not isinstance(text, str):
        raise TypeError(f"a prefix is a string, not {text!r}")
    return Prefix(text)


class _Origin(NamedTuple):
    """Where some of a condition's properties came from."""

    graph: GraphHandle
    owner: Owner


class Condition:
    """A test of edges or of vertices, for `Graph.filter` and `Graph.subgraph`. Making one reads nothing.

    Comparing a property gives one, and so do its `isin` and `is_null`. Combine them with `&`, `|` and `~`.
    As in SQL, a comparison with a null keeps nothing, even under `~`. `numpy.asarray(condition)` is its mask,
    in the order of the `edges()` or `vertices()` of the graph that its properties came from.
    """

    def __init__(self, formula: Formula, origins: Iterable[_Origin], truth: bool | None = None) -> None:
        self._formula = formula
        self._origins = tuple(dict.fromkeys(origins))
        self._truth = truth

    def __and__(self, other: Condition) -> Condition:
        return self._joined("&", other) if isinstance(other, Condition) else NotImplemented

    def __or__(self, other: Condition) -> Condition:
        return self._joined("|", other) if isinstance(other, Condition) else NotImplemented

    def _joined(self, operator: Literal["&", "|"], other: Condition) -> Condition:
        from pastore.query.conditions.formulas import joined

        origins = (*self._origins, *other._origins)
        _require_one_table(origins)
        return Condition(joined(operator, self._formula, other._formula), origins)

    def __invert__(self) -> Condition:
        from pastore.query.conditions.formulas import negated

        return Condition(negated(self._formula), self._origins)

    def __bool__(self) -> bool:
        if self._truth is not None:
            return self._truth
        raise TypeError(
            "a condition is neither true nor false: use & | ~ for `and`, `or` and `not`, "
            "and write `a < column < b` as `(a < column) & (column < b)`"
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[np.generic]:
        if copy is False:
            raise ValueError("a condition cannot be an array without being copied")
        mask, *others = (self._mask_in(*origin) for origin in self._origins)
        if not all(np.array_equal(mask, other) for other in others):
            raise ValueError("the condition has no one mask, as its properties come from different views")
        return np.asarray(mask, dtype)

    def _mask_in(self, graph: GraphHandle, owner: Owner) -> NDArray[np.bool_]:
        from pastore.query.conditions.masks import mask_of_edges, mask_of_vertices

        term = term_of(self, graph, owner)
        with store_of(graph).explaining_faults():
            mask = (mask_of_edges if owner == "edge" else mask_of_vertices)(contents_of(graph), term)
        # This raises an error if the store was closed meanwhile.
        store_of(graph)
        return mask

    def __repr__(self) -> str:
        from pastore.query.conditions.formulas import written

        return f"<pastore {self._origins[0].owner} condition {written(self._formula)}>"


class Comparable:
    """The operators of a property. Each gives a `Condition`."""

    _graph: GraphHandle
    _owner: Owner
    _layout: ColumnLayout

    @property
    def _origin(self) -> _Origin:
        return _Origin(self._graph, self._owner)

    def __eq__(self, value: object) -> Condition:  # type: ignore[override]
        return self._compared("==", value)

    def __ne__(self, value: object) -> Condition:  # type: ignore[override]
        return self._compared("!=", value)

    def __lt__(self, value: object) -> Condition:
        return self._compared("<", value)

    def __le__(self, value: object) -> Condition:
        return self._compared("<=", value)

    def __gt__(self, value: object) -> Condition:
        return self._compared(">", value)

    def __ge__(self, value: object) -> Condition:
        return self._compared(">=", value)

    def __hash__(self) -> int:
        return object.__hash__(self)

    def isin(self, values: Iterable[object]) -> Condition:
        """The condition that the value equals one of `values`, which may be any container or array."""
        from pastore.query.conditions.comparisons import membership

        return Condition(membership(self._layout, values), [self._origin])

    def is_null(self) -> Condition:
        """The condition that there is no value. NaN is a value."""
        from pastore.query.conditions.comparisons import null_test

        return Condition(null_test(self._layout), [self._origin])

    def _compared(self, operator: Operator, value: object) -> Condition:
        from pastore.query.conditions.comparisons import comparison
        from pastore.query.conditions.formulas import PairTest

        if isinstance(value, Comparable):
            # Lists and dicts find a column with `==`, so as a truth value that says whether two are one.
            truth = {"==": self is value, "!=": self is not value}.get(operator)
            test = PairTest(self._layout.name, operator, value._layout.name)
            return Condition(test, [self._origin, value._origin], truth)
        # Released programs may ask `column != None`. No view takes the plain truth value that this gives.
        if value is None and operator in ("==", "!="):
            return NotImplemented
        if self._is_left_to_arrays(value):
            return NotImplemented
        return Condition(comparison(self._layout, operator, value), [self._origin])

    def _is_left_to_arrays(self, value: object) -> bool:
        """Whether the value's own library compares it with the whole column, item by item."""
        is_array = bool(getattr(value, "ndim", 0))
        return is_array or (self._layout.kind.row is not None and isinstance(value, np.generic | np.ndarray))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **options: object) -> object:
        """NumPy's scalars come here for `scalar < column`. All else works on the column as an array."""
        is_reflected = ufunc.__name__ in _REFLECTED and method == "__call__" and inputs[-1] is self
        is_scalar = isinstance(inputs[0], np.generic | np.ndarray) and not self._is_left_to_arrays(inputs[0])
        if is_reflected and is_scalar and not options:
            return self._compared(_REFLECTED[ufunc.__name__], inputs[0])
        outputs = options.get("out")
        if isinstance(outputs, tuple) and any(isinstance(each, Comparable) for each in outputs):
            return NotImplemented
        plain_options = {name: _as_array(option) for name, option in options.items()}
        return getattr(ufunc, method)(*map(_as_array, inputs), **plain_options)


def _as_array(value: object) -> object:
    return np.asarray(value) if isinstance(value, Comparable) else value


def _identity(graph: GraphHandle) -> int:
    """What every open of one store has in common. A condition outlives the open that it came from."""
    return graph._store.mapped.manifest.identity


def _require_one_table(origins: tuple[_Origin, ...]) -> None:
    if len({origin.owner for origin in origins}) > 1:
        raise TypeError(
            "one condition cannot test both edge and vertex properties; "
            "give `filter` the first as `where`, and the second as `sources` or `targets`"
        )
    if len({_identity(origin.graph) for origin in origins}) > 1:
        raise ValueError("one condition cannot test the properties of two different stores")


def term_of(condition: Condition, graph: GraphHandle, owner: Owner) -> Term:
    """A condition as a term on a graph's store. Only a comparison of two columns reads anything.

    Raises:
        TypeError: It is a condition on vertices where one on edges is wanted, or the reverse.
        ValueError: Its properties are another store's.
    """
    from pastore.query.conditions.formulas import term_where

    store = store_of(graph)
    _require_one_table(condition._origins)
    origin = condition._origins[0]
    if origin.owner != owner:
        place = "`where`" if origin.owner == "edge" else "`sources`, `targets` or `subgraph`"
        raise TypeError(f"a condition on {owner} properties is needed here; {condition!r} is for {place}")
    if _identity(origin.graph) != _identity(graph):
        raise ValueError(
            f"{condition!r} tests another store, or another version of this one; "
            f"take its properties from this graph's `{owner}_properties`"
        )

    def pair_term(test: PairTest, truth: bool) -> Term:
        from pastore.query.conditions.column_pairs import rows_where

        with store.explaining_faults():
            columns = store.edge_columns if owner == "edge" else store.vertex_columns
            return rows_where(columns[test.left], test.operator, columns[test.right], truth)

    return term_where(condition._formula, True, pair_term)


def condition_from_text(graph: GraphHandle, text: str) -> Condition:
    """The condition on a graph's edges that `--where` spells. Raises ValueError for any fault in the text."""
    from pastore.query.conditions.parse import parsed

    formula = parsed(text, store_of(graph).layout.edge_properties)
    return Condition(formula, [_Origin(graph, "edge")])
