"""Which prefix each end's labels get, where sources and targets are different things."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pastore._notices import shown
from pastore.inputs.batches import RowBatch
from pastore.inputs.notices import Notice
from pastore.inputs.recalled_columns import record_of
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table
from pastore.labels.arrays import Labels, as_text, is_text, on_side

if TYPE_CHECKING:
    import pyarrow as pa

_PLAIN_SIDES = ("left", "right")


class Sides(NamedTuple):
    prefixes: tuple[str, ...] = ()
    """One for each column of labels, or none."""
    whole: tuple[str, ...] = ()
    """Labels that begin so are left as they are. Sides that are asked for or stated allow none."""
    sideless: tuple[str, ...] = ()
    """These labels are left as they are too, since the store has them so."""
    notice: Notice | None = None


def choose_sides(table: Table, request: ReadRequest, id_spaces: frozenset[str]) -> Sides:
    """`id_spaces` are those that the source has named so far."""
    recalled = request.recalled
    cause = table.two_sided
    if len(id_spaces) > 1 and table.sides and id_spaces.issuperset(table.sides):
        cause = "the columns name more than one id space"
    if len(table.ends or ()) == 1:
        if table.two_sided:
            known = (*table.sides, *(table.key.sides if table.key else ()))
            return Sides(table.sides, recalled.whole or tuple(f"{side}:" for side in known))
        return Sides(table.sides) if cause else _in_id_spaces(table, request)

    same = record_of(table, request)
    recorded = (same and same.sides) or recalled.record.sides
    if recorded and set(recorded) == set(table.sides):
        # The table knows which way round they are.
        recorded = table.sides
    if request.options.bipartite:
        if len(set(recorded)) == 2 and not table.id_spaces:
            return Sides(recorded)
        return Sides(table.sides if len(set(table.sides)) == 2 else _PLAIN_SIDES)
    if cause and recorded and not table.id_spaces:
        return Sides(recorded)
    if cause:
        is_known = set(table.sides) <= set(recalled.prefixes)
        return Sides(table.sides, notice=None if is_known else _kept_apart(table, cause))
    if request.options.bipartite is False:
        return Sides()
    if table.id_spaces and (in_spaces := _in_id_spaces(table, request)).prefixes:
        return in_spaces
    if same and same.sides:
        return Sides(recorded, recalled.whole)
    if not recorded or recalled.sideless is None:
        return Sides()
    return Sides(recorded, recalled.whole, recalled.sideless)


def _in_id_spaces(table: Table, request: ReadRequest) -> Sides:
    """A table that names one id space, beside a store that has several."""
    recalled = request.recalled
    if not table.sides or request.options.bipartite is False:
        return Sides()
    if recalled.record.id_spaces:
        return Sides(table.sides, recalled.whole)
    if set(table.sides) <= set(recalled.prefixes):
        side = table.sides[0]
        message = f"{table.name}: the store's labels begin with '{side}:', so these ids get that prefix"
        return Sides(
            table.sides, recalled.whole, notice=Notice("sides", message) if recalled.is_changed else None
        )
    return Sides()


def _kept_apart(table: Table, cause: str) -> Notice:
    source, target = table.sides
    return Notice(
        "sides",
        f"{table.name}: {cause}, so the sides are kept apart with labels such as "
        f"'{source}:1' and '{target}:1'",
    )


def _begin_with(labels: pa.Array, beginnings: tuple[str, ...]) -> pa.Array:
    import pyarrow.compute as pc

    found = pc.starts_with(labels, beginnings[0])
    for beginning in beginnings[1:]:
        found = pc.or_(found, pc.starts_with(labels, beginning))
    return found


def on_sides(batch: RowBatch, sides: Sides) -> RowBatch:
    """The batch with its sides. If some of its labels are whole, the others get their prefixes here."""
    may_be_whole = sides.sideless or (sides.whole and any(map(is_text, batch.labels)))
    if not may_be_whole:
        return batch._replace(sides=sides.prefixes)

    import pyarrow as pa
    import pyarrow.compute as pc

    columns = list(map(as_text, batch.labels))
    are_whole = [_begin_with(column, sides.whole) for column in columns]
    if sides.sideless:
        known = pa.array(sides.sideless, columns[0].type)
        are_whole = [pc.or_(mask, pc.is_in(column, known)) for mask, column in zip(are_whole, columns)]
    if not any(mask.true_count for mask in are_whole):
        return batch._replace(sides=sides.prefixes)
    labels: list[Labels] = []
    for column, is_whole, side in zip(columns, are_whole, sides.prefixes):
        labels.append(pc.if_else(is_whole, column, on_side(column, side)))
    return batch._replace(labels=labels, numbers=None, sides=())


def doubt_bare_ids(batch: RowBatch, name: str, request: ReadRequest) -> Iterator[Notice]:
    """Say so if an update has labels with no side, where all of its store's have one."""
    recalled = request.recalled
    if batch.sides or not (recalled.is_changed and recalled.prefixes) or request.options.bipartite is False:
        return

    import pyarrow.compute as pc

    for column in batch.labels:
        labels = as_text(column) if not isinstance(column, range) else None
        row = 0 if labels is None else pc.match_substring(labels, ":").index(False).as_py()
        if row >= 0:
            label = column[0] if labels is None else labels[row].as_py()
            first, second = recalled.prefixes[0], recalled.prefixes[-1]
            advice = "give whole labels"
            if batch.owner == "edge" and recalled.prefixes == _PLAIN_SIDES and not recalled.record.sides:
                advice += ", or pass bipartite=True (--bipartite)"
            yield Notice(
                "bare ids",
                f"{name}: {shown(label)} is taken as it is, though the store's labels have sides, as in "
                f"'{first}:1' and '{second}:1'; if it belongs to one, {advice}",
            )
            return
