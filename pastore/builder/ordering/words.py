"""Each edge's keys as at most two unsigned *words*, which sort as the keys do.

A key gives a field for its value, below another that marks a null. Neighbouring fields share a word. A sort
takes records of four words, of which a list and a position need two, so further words are folded into ranks.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pastore.columns.kind import INT64, Kind
from pastore.columns.values import Values, as_words
from pastore.external.context import Context, steps, steps_of
from pastore.external.sorter import TupleSorter, differs_from_previous
from pastore.native.types import Int64Array
from pastore.properties.coding import codes_of
from pastore.properties.copies import coding_of, entry_numbers
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, Spooled, cut_rows, spool_streams
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column
from pastore.succinct.layout import index_bits

_MOST_WORDS = 2
_STEP_EDGES = 1 << 16
"""A step holds several arrays of this length, within a thread's share of the least budget."""


class KeyWord(NamedTuple):
    """A number below 2^width for each edge, or for each entry."""

    values: Spooled
    width: int

    def read(self, start: int, stop: int) -> Int64Array:
        """A range of the numbers, as int64 that count as unsigned."""
        return self.values.data.read(start, stop - start).astype(np.int64, copy=False)


class _Field(NamedTuple):
    read: Callable[[int, int], Int64Array]
    """Gives the field for a range of edge ids."""
    width: int


def key_words(store: OpenStore, names: Sequence[str], context: Context) -> list[KeyWord]:
    """The words of each edge id, the most significant first. There are none if all edges have equal keys."""
    edges = store.layout.num_edges
    if not edges:
        return []
    fields = []
    ranked = []
    for name in names:
        layout = store.layout.edge_properties[name]
        if layout.nulls:
            fields.append(_Field(functools.partial(_is_null, store, name), 1))
        if layout.encoding.name != "plain":
            fields.append(_Field(functools.partial(_codes, store, name), layout.encoding.bits))
        elif layout.kind.is_text:
            # This loads Arrow, which other keys can do without.
            from pastore.builder.ordering.strings import string_ranks

            ranks, distinct = string_ranks(store, name, context)
            ranked.append(ranks)
            fields.append(_Field(functools.partial(_ranks, ranks), index_bits(distinct)))
        else:
            fields.append(_Field(functools.partial(_plain, store, name), 8 * layout.kind.item_bytes))
    groups = _sharing_words([field for field in fields if field.width])
    context.progress.phase("reading the order's keys", edges * len(groups))
    words = [_write_word(group, edges, context) for group in groups]
    for ranks in ranked:
        ranks.discard()
    while len(words) > _MOST_WORDS:
        context.progress.phase("ranking the order's keys", 2 * edges)
        words[:2] = [context.run_one(_fold, (words[0], words[1]))]
    return words


def edge_column(store: OpenStore, name: str) -> StoredColumn:
    """A partial of this finds the column wherever a task runs."""
    return store.edge_columns[name]


def _is_null(store: OpenStore, name: str, start: int, stop: int) -> Int64Array:
    marks = store.edge_columns[name].present
    assert marks
    present = np.empty(stop - start, np.int64)
    marks.take_runs(np.array([start]), np.array([0, stop - start]), present)
    return 1 - present


def _codes(store: OpenStore, name: str, start: int, stop: int) -> Int64Array:
    """Codes ascend with the values, whether those are packed or in a dictionary. A null's is 0."""
    column = store.edge_columns[name]
    if column.layout.encoding.entries:
        return entry_numbers(column, np.arange(start, stop)).data.astype(np.int64)
    return codes_of(column.read(start, stop), coding_of(column))


def _ranks(ranks: Column, start: int, stop: int) -> Int64Array:
    return ranks.read(start, stop - start).astype(np.int64, copy=False)


def _plain(store: OpenStore, name: str, start: int, stop: int) -> Int64Array:
    values = store.edge_columns[name].read(start, stop)
    if values.kind.family == "float":
        return _float_field(values.data)
    return as_words(values) - np.int64(values.kind.limits[0])


def _float_field(floats: np.ndarray) -> Int64Array:
    """Each float's magnitude, above or below the middle of the field. So both zeros are the middle."""
    bits = floats.view(f"i{floats.itemsize}").astype(np.int64)
    greatest = (1 << (8 * floats.itemsize - 1)) - 1
    magnitudes = bits & greatest
    signed = np.where(bits < 0, -magnitudes, magnitudes)
    signed[np.isnan(floats)] = greatest
    return signed + greatest


def _sharing_words(fields: Sequence[_Field]) -> list[list[_Field]]:
    """The fields of each word."""
    groups: list[list[_Field]] = []
    for field in fields:
        if groups and field.width + sum(earlier.width for earlier in groups[-1]) <= 64:
            groups[-1].append(field)
        else:
            groups.append([field])
    return groups


def _kind_of_word(width: int) -> Kind:
    return Kind("uint32") if width <= 32 else INT64


def _write_word(fields: Sequence[_Field], edges: int, context: Context) -> KeyWord:
    width = sum(field.width for field in fields)
    kind = _kind_of_word(width)
    streams = [functools.partial(_word_pieces, fields, kind, ids) for ids in cut_rows(kind, edges, context)]
    return KeyWord(spool_streams(kind, streams, context), width)


def _word_pieces(fields: Sequence[_Field], kind: Kind, ids: range, context: Context) -> Iterator[Values]:
    for start, stop in steps_of(ids, _STEP_EDGES):
        word = fields[0].read(start, stop)
        for field in fields[1:]:
            word <<= field.width
            word |= field.read(start, stop)
        yield Values(kind, word.astype(kind.stored, copy=False))
        context.progress.advance(stop - start)


def _fold(pair: tuple[KeyWord, KeyWord], context: Context) -> KeyWord:
    """Each edge's rank among the distinct pairs of two words, which are used up."""
    first, second = pair
    edges = len(first.values)
    id_bits = index_bits(edges)
    by_words = TupleSorter(context.scratch, first.width, second.width, id_bits)
    for start, stop in steps(edges, _STEP_EDGES):
        by_words.add(first.read(start, stop), second.read(start, stop), np.arange(start, stop))
    first.values.discard()
    second.values.discard()

    by_id = TupleSorter(context.scratch, id_bits, id_bits)
    distinct = 0
    previous = None
    for firsts, seconds, ids in by_words.sorted(context.sort_bytes, context.threads):
        counts = distinct + np.cumsum(differs_from_previous([firsts, seconds], previous))
        by_id.add(ids, counts - 1)
        distinct = int(counts[-1])
        previous = [int(firsts[-1]), int(seconds[-1])]
        context.progress.advance(len(ids))

    width = index_bits(distinct)
    kind = _kind_of_word(width)
    folded = Spool(kind, context.scratch)
    for _, ranks in by_id.sorted(context.sort_bytes, context.threads):
        folded.append(Values(kind, ranks.astype(kind.stored)))
        context.progress.advance(len(ranks))
    return KeyWord(folded, width)
