"""Speaking up about a vertex table that seems not to fit its graph, with the way to put it right.

A table may rightly add isolated vertices. So rows that match nothing are doubted only where there are also
vertices that have no row, or where a row looks like no vertex at all.
"""

from __future__ import annotations

import re
import shlex

from pastore._notices import notice, shown
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.listings import KeyedRows
from pastore.builder.joins.known import KnownVertices
from pastore.builder.joins.matches import LeftOut, Matches, Rival, best_rival, count_matches, survey_left_out
from pastore.external.context import Context
from pastore.inputs.notices import option_name
from pastore.store.open_store import OpenStore

_AS_INTEGERS = "label_type='int64' (--label-type int64)"
_INTEGER = re.compile(r"[-+]?[0-9]+(\.0*)?")
_LEAST_TELLING_ROWS = 8
"""In a shorter table, a column of small numbers may be all the vertices by chance."""


def check_tables(added: Collected, old: OpenStore | None, context: Context) -> None:
    """Give at most one notice for each table, on the likeliest cause."""
    known = KnownVertices(added, old, context)
    listings = added.listings
    # An update reads its labels as the store has them, which counts as a `label_type`.
    has_lost_integers = listings.had_integer_ends and added.seen.has_strings and not listings.has_label_type
    for table in listings.tables:
        matches = count_matches(table.labels.pieces(table.rows), known)
        doubt = None
        if matches.strays:
            left_out = survey_left_out(table, matches.strays, known)
            if left_out.count:
                rival = best_rival(table, added.vertex_columns if table.has_values else {}, matches, known)
                doubt = _doubt_join(table, matches, left_out, rival, is_update=old is not None)
        made_strings = table.has_text and has_lost_integers
        doubt = doubt or _doubt_summary(matches, made_strings)
        if made_strings and not doubt:
            doubt = _tell_strings(table, matches)
        if doubt:
            notice(f"{table.name}: {doubt}")


def _doubt_join(
    table: KeyedRows, matches: Matches, left_out: LeftOut, rival: Rival | None, is_update: bool
) -> str | None:
    """Some rows have no vertex, and some vertices have no row."""
    rows = len(table.rows)
    column = table.key.column
    tally = f"{matches.count:,} of {rows:,} rows match a vertex of the graph by the column {shown(column)}"
    # An update's table often has only the vertices that change or are new.
    share = 4 if is_update else 2
    are_few = share * matches.count < min(rows, matches.count + left_out.count)

    if left_out.respelled and not (rival and rival.is_text and not table.key.is_chosen):
        stray, vertex = left_out.respelled
        are_numbers = all(_INTEGER.fullmatch(str(label)) for label in left_out.respelled)
        remedy = f"pass {_AS_INTEGERS}" if are_numbers else "spell them alike"
        return (
            f"{tally}. Its {shown(stray)} and the graph's {shown(vertex)} differ only in spelling, and "
            f"become two vertices; if they are one, {remedy}"
        )
    if 2 * max(left_out.prefixes.values(), default=0) >= len(matches.strays) and are_few:
        choices = " or ".join(_choice(f"{side}:{column}") for side, _ in left_out.prefixes.most_common(2))
        return (
            f"{tally}, whose labels have prefixes, as in {shown(left_out.first)}; say which side the table "
            f"describes with {choices}, or head the column like that end of the edges"
        )
    if rival and not table.key.is_chosen and _is_telling(rival, matches, left_out, are_few):
        return (
            f"{tally}, but the column {shown(rival.name)} matches in {rival.matches:,} of the first "
            f"{rival.rows:,}; if that holds the labels, pass {_choice(rival.name)}"
        )
    if _is_shifted(rows, matches, left_out):
        return (
            f"{tally}. It has {matches.strays[0]} and lacks {left_out.first}, so it may count from another "
            "number than the edges do; if so, renumber one of them"
        )
    is_meant = table.key.is_chosen and (matches.count or is_update)
    if are_few and not is_meant:
        advice = f"if the labels are in another column, name it with {option_name('vertex_key')}"
        advice += ", where 'index' is a pandas index"
        if not table.key.is_chosen and (matches.count or is_update):
            advice += f"; if all is as meant, {_choice(column)} says so"
        return (
            f"{tally}. The others, such as {shown(matches.strays[0])}, become isolated vertices, while "
            f"{shown(left_out.first)} has no row; {advice}"
        )
    return None


def _is_telling(rival: Rival, matches: Matches, left_out: LeftOut, are_few: bool) -> bool:
    """Where the vertices are small integers, any column of counts or ages matches some."""
    if rival.is_text or (are_few and rival.matches > 1):
        return True
    fits_exactly = rival.matches == rival.rows and len(matches.strays) == left_out.count
    return fits_exactly and rival.rows >= _LEAST_TELLING_ROWS


def _is_shifted(rows: int, matches: Matches, left_out: LeftOut) -> bool:
    """Whether the table is numbered from 1 and the graph from 0, or the other way round."""
    stray = matches.strays[0]
    if len(matches.strays) > 1 or left_out.count > 1 or rows < 3:
        return False
    return isinstance(stray, int) and {stray, left_out.first} == {0, rows}


def _doubt_summary(matches: Matches, made_strings: bool) -> str | None:
    if matches.summary is None:
        return None
    effect = ", and makes all labels strings" if made_strings else ""
    return (
        f"the row {shown(matches.summary)} adds a vertex that has no edges{effect}; "
        "if it is a total or a note, delete it"
    )


def _tell_strings(table: KeyedRows, matches: Matches) -> str:
    start = "the ends of the edges are integers, but all labels become strings"
    to_keep = "if strings are meant, label_type='str' (--label-type str) says so"
    if matches.word is None or _INTEGER.fullmatch(matches.word):
        return f"{start}, as the column {shown(table.key.column)} is; pass {_AS_INTEGERS}, or {to_keep}"
    return f"{start} because of the row {shown(matches.word)}; correct or delete it, or {to_keep}"


def _choice(column: str) -> str:
    return f"vertex_key={column!r} (--vertex-key {shlex.quote(column)})"
