"""Whether a column can weigh the edges that a graph contains."""

from __future__ import annotations

import weakref

import numpy as np

from pastore.properties.layout import stored_name
from pastore.query.contents import Contents

_greatest_found: weakref.WeakKeyDictionary[Contents, dict[tuple[str, bool], float]]
_greatest_found = weakref.WeakKeyDictionary()
"""A loader checks its weight for every batch, and must not read the column each time."""


def checked_weight(contents: Contents, name: object, allow_infinity: bool = False) -> float:
    """A bound that no edge's weight exceeds. Raises an error unless each edge's value can be a weight.

    The values of the edges that a view leaves out may be anything.
    """
    if not isinstance(name, str):
        raise TypeError(f"weight must be the name of an edge property, not {type(name).__name__}")
    store = contents.store
    known_name = stored_name(name, store.layout.edge_properties)
    layout = store.layout.edge_properties[known_name]
    if not layout.kind.is_number:
        raise ValueError(f"the edge property {name!r} cannot be a weight, as it holds {layout.kind}")
    # The manifest records the greatest value only if all are valid.
    if layout.greatest is not None:
        return layout.greatest
    found = _greatest_found.setdefault(contents, {})
    if (known_name, allow_infinity) not in found:
        with store.explaining_faults():
            found[known_name, allow_infinity] = _scan_weights(contents, name, allow_infinity)
    return found[known_name, allow_infinity]


def _scan_weights(contents: Contents, name: str, allow_infinity: bool) -> float:
    greatest = 0.0
    passed = 0
    for piece in contents.store.edge_columns[name].pieces():
        ids = np.arange(passed, passed + len(piece))
        passed += len(piece)
        is_kept = contents.has_ids(ids)
        is_valid = piece.presence() & (piece.data >= 0) & (allow_infinity | np.isfinite(piece.data))
        is_refused = is_kept & ~is_valid
        if is_refused.any():
            at = is_refused.argmax()
            value = piece.data[at] if piece.presence()[at] else "null"
            refused = "negative, NaN or null" if allow_infinity else "negative, NaN, infinite or null"
            raise ValueError(
                f"the weight {name!r} of the edge with id {ids[at]} is {value}; "
                f"none may be {refused}. `g.endpoints(id)` gives the edge's ends"
            )
        greatest = max(greatest, float(piece.data[is_kept].max(initial=0)))
    return greatest
