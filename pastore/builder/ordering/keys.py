"""Which edge properties an order is to have as its keys."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence, Set

from pastore._notices import notice, shown
from pastore.builder.options import ContentOptions
from pastore.columns.kind import Kind
from pastore.inputs.selection import Selection
from pastore.properties.layout import stored_name

ORDER_NEEDS_INDEX = "index_order is an order that an index keeps, so it needs `index` (--index)"


def with_listed_keys(content: ContentOptions) -> ContentOptions:
    """The options with `index_order` as a list, since it may be one name, or come from an iterator."""
    given: object = content.index_order
    if given is None:
        return content
    if isinstance(given, Set):
        raise TypeError("index_order must give its names in an order, as a list does and a set does not")
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]
    names = [str(item) for item in items if isinstance(item, str)]
    if len(names) < len(items):
        raise TypeError(f"index_order must be the name of an edge property, or a list of them, not {given!r}")
    _refuse_repeats(names)
    return dataclasses.replace(content, index_order=names)


def _refuse_repeats(names: Sequence[str]) -> None:
    for at, name in enumerate(names):
        if name in names[:at]:
            raise ValueError(f"index_order names {shown(name)} twice")


def check_keys_are_read(content: ContentOptions, selection: Selection, stored: Sequence[str] = ()) -> None:
    """Raise before anything is read, if it is plain that a key is neither `stored` nor selected."""
    if selection.reads_columns:
        # Only the source can say what its columns are called.
        return
    for name in content.index_order or ():
        stored_name(name, dict.fromkeys([*stored, *selection.arrays]))


def chosen_keys(asked: Iterable[str], kinds: Mapping[str, Kind]) -> list[str]:
    """The stored names of the keys that a user asks for, given the kind of each edge property."""
    names = [stored_name(name, kinds) for name in asked]
    _refuse_repeats(names)
    for name in names:
        if kinds[name].row is not None:
            raise ValueError(
                f"index_order needs one value for each edge, and {shown(name)} has a row of {kinds[name].row}"
            )
    return names


def remaining_keys(old: Sequence[str], kinds: Mapping[str, Kind]) -> list[str]:
    """Those of a store's keys that can still be keys after an update. A notice tells of any other."""
    names = [name for name in old if name in kinds and kinds[name].row is None]
    outcome = f"the indexes are now ordered by {', '.join(map(shown, names))}"
    if not names:
        outcome = "the indexes no longer have an order"
    for name in old:
        if name not in names:
            change = "now has a row for each edge" if name in kinds else "is dropped"
            notice(f"{shown(name)} was in index_order and {change}, so {outcome}")
    return names
