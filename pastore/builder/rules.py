"""The rules by which an edit merges the values of repeated edges, and those that the store keeps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from pastore._notices import notice, shown
from pastore._types import CombineRule
from pastore.builder.edit import Edit
from pastore.builder.encode.tidy import Repeats
from pastore.external.context import Context, steps
from pastore.inputs.notices import option_name
from pastore.properties.combine import check_rule_fits, rule_fits, rule_for
from pastore.properties.layout import chosen_names
from pastore.properties.permute import presence_of
from pastore.properties.spool import Spooled
from pastore.store.open_store import OpenStore

Rules = dict[str, CombineRule]


def kept_rules(edit: Edit, old: OpenStore | None, columns: Mapping[str, Spooled]) -> Rules:
    """What the store records for each column: the rule of its build, whatever an update asks for."""
    if old is None:
        return {name: rule_for(name, edit.content.combine) for name in columns}
    rules: Rules = {}
    for name, column in columns.items():
        stored = None if name in edit.drop else old.layout.edge_properties.get(name)
        rule = stored.combine if stored else edit.settings.default_combine
        had_values = stored and stored.nulls < stored.length and name not in edit.replaced_edge_columns
        # The build could not know that a later column would hold strings, which have no sum.
        rules[name] = rule if had_values or rule_fits(column.kind, rule) else "first"
    return rules


def applied_rules(edit: Edit, columns: Mapping[str, Spooled], kept: Rules) -> Rules:
    """Each column's rule in this edit, which fits its type."""
    combine = edit.content.combine
    if isinstance(combine, Mapping):
        # This raises for a name that is no column's.
        chosen_names(list(combine), columns)
    rules = {name: rule_for(name, combine, kept[name]) for name in columns}
    for name, column in columns.items():
        check_rule_fits(name, column.kind, rules[name])
    return rules


def tell_merges(
    columns: Mapping[str, Spooled],
    applied: Rules,
    kept: Rules,
    repeats: Repeats,
    old_rows: int,
    context: Context,
) -> None:
    """Say where merging added edges into stored ones, the first `old_rows`, loses something."""
    for name, column in columns.items():
        is_mean_of_means = applied[name] == kept[name] == "mean"
        may_lose_values = applied[name] == "last" and column.nulls > 0
        if not (is_mean_of_means or may_lose_values):
            continue
        present = presence_of(column, context.scratch)
        count = 0
        for stored, last in _merged_rows(repeats, old_rows):
            is_affected = present[stored] if is_mean_of_means else present[stored] & ~present[last]
            count += int(np.count_nonzero(is_affected))
        if count and is_mean_of_means:
            notice(
                f"for {count:,} of the edges, the stored mean of {shown(name)} counts as one value beside "
                "the added ones, since a store keeps no counts; for the mean of all the rows, keep a sum "
                "and a count"
            )
        elif count:
            notice(
                f"for {count:,} of the edges, the value of {shown(name)} becomes null, as the rule is 'last' "
                f"and the added edge has none; another rule in {option_name('combine')} keeps it, while "
                f"{option_name('merge')} is only for vertex tables"
            )


def _merged_rows(repeats: Repeats, old_rows: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The first and the last row of each stored edge that has repeats. The stored row comes first."""
    total = len(repeats.rows)
    unfinished = np.empty(0, np.int64)
    for start, stop in steps(total):
        rows = repeats.rows.read(start, stop - start)
        # A row is the last of its edge if the next row is a first, or if there is no next row.
        marks = np.append(repeats.firsts.read(start, min(stop + 1, total) - start), True)
        firsts = np.append(unfinished, rows[marks[: len(rows)]])
        lasts = rows[marks[1 : len(rows) + 1]]
        firsts, unfinished = np.split(firsts, [len(lasts)])
        is_merged = (firsts < old_rows) & (firsts != lasts)
        yield firsts[is_merged], lasts[is_merged]
