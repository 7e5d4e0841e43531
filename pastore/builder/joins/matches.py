"""Counting how the rows of a vertex table meet the graph's vertices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pastore.builder.ingest.listings import KeyedRows
from pastore.builder.joins.known import KnownVertices, chosen, first_label
from pastore.columns.values import Values
from pastore.labels.arrays import Labels, as_text, is_text
from pastore.properties.spool import Spooled

_SAMPLE_ROWS = 1 << 12
"""Rows are counted exactly, but the cause of a poor join is looked for in this many."""
_SAMPLE_BYTES = 1 << 20
_TOTALS = (
    r"(grand |sub-? ?)?total[se]?( (général|general|geral))?|totaal|gesamt(summe|ergebnis)?|summe|insgesamt"
    r"|razem|итого|всего|合计|合計|总计|\(\d+ rows?( affected)?\)|```|[-=]{3,}"
)
_PADDING = r"""[\s_*'"\x{200b}\x{feff}]|</?[a-z]+>|&nbsp;|\x1b\[[\d;]*m"""
_LAST_ROWS = r"sum|all|overall|average|mean|median|count|totals?\b.*|(source|notes?): .*"
"""These are likelier to be real labels, so they count only in a table's last row."""


@dataclass
class Matches:
    """What one pass over a table's labels shows."""

    count: int = 0
    """How many rows name a known vertex."""
    of_first_rows: list[bool] = field(default_factory=list)
    strays: list[int | str] = field(default_factory=list)
    """The first labels that name none."""
    summary: int | str | None = None
    """One such label that looks like that of a row of totals."""
    word: str | None = None
    """One such label that is no plain integer."""


class Rival(NamedTuple):
    """A column that has no repeats, and matches more of the table's first rows than the key does."""

    name: str
    is_text: bool
    rows: int
    matches: int
    key_matches: int


@dataclass
class LeftOut:
    """What one pass shows of the known vertices that have no row."""

    count: int = 0
    first: int | str | None = None
    respelled: tuple[int | str, int | str] | None = None
    """A stray label and a vertex, which differ only in spelling."""
    prefixes: Counter[str] = field(default_factory=Counter)
    """How many stray labels each prefix, such as `left`, would make vertices of."""


def count_matches(pieces: Iterable[Labels], known: KnownVertices) -> Matches:
    """`pieces` are the labels of a table's rows."""
    matches = Matches()
    sample_bytes = 0
    last_stray = None
    for labels in pieces:
        found = known.has(labels)
        matches.count += int(found.sum())
        matches.of_first_rows += found[: _SAMPLE_ROWS - len(matches.of_first_rows)].tolist()
        strays = chosen(labels, ~found)
        if sample_bytes < _SAMPLE_BYTES:
            sample = strays[: _SAMPLE_ROWS - len(matches.strays)].tolist()
            matches.strays += sample
            sample_bytes += sum(len(str(label)) for label in sample)
        last_stray = strays[-1:] if is_text(strays) and not found[-1] else None
        if is_text(strays):
            matches.summary = matches.summary or _first_like(strays, _TOTALS)
            words = strays.filter(pc.invert(pc.match_substring_regex(strays, r"^(0|-?[1-9]\d*)$")))
            if matches.word is None and len(words):
                matches.word = words[0].as_py()
    # Below other isolated vertices, such a word is just one more.
    if last_stray is not None and len(matches.strays) == 1:
        matches.summary = matches.summary or _first_like(last_stray, _LAST_ROWS)
    return matches


def _first_like(labels: pa.Array, pattern: str) -> int | str | None:
    """The label may have a side's prefix, and a colon after it."""
    whole = rf"^(\w+:)?\s*({pattern})\s*:?\s*$"
    found = labels.filter(pc.match_substring_regex(labels, whole, ignore_case=True))
    return first_label(found) if len(found) else None


def best_rival(
    table: KeyedRows, columns: Mapping[str, Spooled], matches: Matches, known: KnownVertices
) -> Rival | None:
    """The column that would make the best key, if any is better than the present one."""
    rivals = []
    for name, column in columns.items():
        if column.kind.row or not (column.kind.is_text or column.kind.family in ("int", "float")):
            continue
        values = next(column.pieces(table.rows[:_SAMPLE_ROWS]))
        labels = _as_labels(values.without_nulls())
        if labels is None or len(set(labels.tolist())) < len(labels):
            continue
        found = int(known.has(labels).sum())
        key_matches = sum(matches.of_first_rows[: len(values)])
        if found > key_matches and 2 * found >= len(values):
            rivals.append(Rival(name, values.is_text, len(values), found, key_matches))
    return max(rivals, key=lambda rival: rival.matches / rival.rows, default=None)


def _as_labels(values: Values) -> Labels | None:
    if not len(values):
        return None
    if values.is_text:
        return values.data
    with np.errstate(invalid="ignore"):
        numbers = values.data.astype(np.int64)
    return numbers if (numbers == values.data).all() else None


def survey_left_out(table: KeyedRows, strays: list[int | str], known: KnownVertices) -> LeftOut:
    """Compare the stray labels with the vertices that have no row. Only the table's own side counts."""
    left_out = LeftOut()
    texts = pa.array(list(map(str, strays)), pa.large_string())
    plain = _plainly_spelled(texts)
    for labels in known.without_rows():
        if table.side and is_text(labels):
            labels = labels.filter(pc.starts_with(labels, f"{table.side}:"))
        if not len(labels):
            continue
        if not left_out.count:
            left_out.first = first_label(labels)
        left_out.count += len(labels)
        if not is_text(labels) and not table.has_text:
            continue
        labels = as_text(labels)
        if left_out.respelled is None:
            positions = pc.index_in(_plainly_spelled(labels), plain)
            alike = labels.filter(positions.is_valid())
            if len(alike):
                left_out.respelled = (strays[positions.drop_null()[0].as_py()], first_label(alike))
        parts = pc.extract_regex(labels, "(?s)^(?P<prefix>[^:]+):(?P<rest>.*)$").drop_null()
        prefixes = parts.field("prefix").filter(pc.is_in(parts.field("rest"), texts))
        if len(left_out.prefixes) < _SAMPLE_ROWS:
            left_out.prefixes.update(prefixes.to_pylist())
    return left_out


def _plainly_spelled(labels: pa.Array) -> pa.Array:
    """The labels without what often differs by accident: case, spaces, markup, accents' encoding, zeros."""
    lower = pc.utf8_lower(pc.utf8_normalize(labels, "NFKD"))
    packed = pc.replace_substring_regex(lower, _PADDING, "")
    return pc.replace_substring_regex(packed, r"(^|:)\+?0*(\d+)(\.0*)?$", r"\1\2")
