"""A term, compiled for one table. One set of kernels runs every program, so none is made for a condition."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pastore._lazy import lazy
from pastore.native.pointers import Record, records
from pastore.native.types import BoolArray, Int64Array, fields_of
from pastore.properties.read import clipped_runs
from pastore.query.batches import in_steps
from pastore.query.conditions.binding import BoundTerm, Check, Group, bind_edges, bind_keys, bind_vertices
from pastore.query.conditions.evaluate import keep_entries_at, keep_runs_at
from pastore.query.conditions.instructions import (
    DROPPED,
    KEPT,
    REFERENCES,
    SOURCES,
    START,
    TARGETS,
    Instruction,
    ProgramRecord,
)
from pastore.query.conditions.terms import Term
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.store.open_store import OpenStore

_STEP_ENTRIES = 1 << 18
_STEP_CHECKS = 1 << 24
"""One kernel call tests at most so many entries, and makes at most about so many checks."""
_PIECE_VERTICES = 1 << 20


class _Placed(NamedTuple):
    """A part of a term, with the pool that it takes entries from and those that it puts them in."""

    part: Check | Group
    pool: int
    if_passed: int
    if_failed: int
    free_pool: int
    """The pools from this one on hold nothing that another part needs."""


def _in_order(root: Check | Group) -> Iterator[_Placed]:
    """The checks, in the order in which they run.

    A group passes entries from part to part through one pool, which its last part may use again. Any other
    part has at most half of the group's cost. So the pools grow only as the logarithm of the whole cost.
    """
    pending = [_Placed(root, START, KEPT, DROPPED, START)]
    while pending:
        placed = pending.pop()
        group = placed.part
        if isinstance(group, Check):
            yield placed
            continue
        between = placed.free_pool
        if_passed = between if group.is_all else placed.if_passed
        if_failed = placed.if_failed if group.is_all else between
        first, *middle, last = group.parts
        pending.append(placed._replace(part=last, pool=between))
        pending += [_Placed(part, between, if_passed, if_failed, between + 1) for part in reversed(middle)]
        pending.append(_Placed(first, placed.pool, if_passed, if_failed, between + 1))


def _instruction(placed: _Placed) -> dict[str, int]:
    check = placed.part
    assert isinstance(check, Check)
    known = {
        "ids": check.ids.address if check.ids else 0,
        "fields": check.fields.address if check.fields else 0,
        "pool": placed.pool,
        "if_passed": placed.if_passed,
        "if_failed": placed.if_failed,
    }
    return {name: known[name] if name in known else getattr(check, name) for name in fields_of(Instruction)}


class _Code:
    """Owns a program's records, and all that they point to."""

    def __init__(self, store: OpenStore, bound: BoundTerm) -> None:
        self.constant = bound if isinstance(bound, bool) else None
        self._bound = bound
        rows = [] if isinstance(bound, bool) else [_instruction(placed) for placed in _in_order(bound)]
        self._instructions = records(Instruction, rows)
        self.origins = {row["origin"] for row in rows}
        self.step = min(max(_STEP_CHECKS // max(len(rows), 1), 1), _STEP_ENTRIES)
        self.record = Record(
            ProgramRecord,
            space=store.pages.space,
            num_edges=store.layout.num_edges,
            instructions=self._instructions.ctypes.data,
            count=len(rows),
            pools=max((row["pool"] for row in rows), default=START) + 1,
            constant=bound is True,
            reads_references=REFERENCES in self.origins,
        )

    def input(self, origin: int, array: Int64Array | None, count: int) -> Int64Array:
        """An array as the kernels need it, or an empty one if they do not read it."""
        if origin not in self.origins:
            return np.empty(0, np.int64)
        if array is None or len(array) != count:
            raise ValueError("a program was not given all that it reads of each entry")
        return np.ascontiguousarray(array, np.int64)


class Program:
    """Says which entries a term holds of. Any thread may use it, and it reads nothing before it is used.

    Ends are those of the stored edges, and all that is given must be in range. An array that the program does
    not read may be None. The caller explains faults, and sees to it that the store is still open.
    """

    def __init__(self, store: OpenStore, term: Term, direction: int | None = None) -> None:
        """A reference is an edge id or, with a `direction`, the number of an entry of that index."""
        self._store = store
        self._bind: Callable[[bool], BoundTerm] = functools.partial(bind_edges, store, term, direction)

    @classmethod
    def of_vertices(cls, store: OpenStore, term: Term) -> Program:
        """The program of a term on vertex properties. A reference is a vertex."""
        program = cls(store, term)
        program._bind = lambda has_ends: bind_vertices(store, term, REFERENCES)
        return program

    @classmethod
    def of_keys(cls, store: OpenStore, term: Term, direction: int) -> Program:
        """The program of a term on the keys of an index's order. A reference is a row of that order."""
        program = cls(store, term)
        program._bind = lambda has_ends: bind_keys(store, term, direction)
        return program

    @lazy
    def _code(self) -> _Code:
        return _Code(self._store, self._bind(True))

    @lazy
    def _code_without_ends(self) -> _Code:
        return _Code(self._store, self._bind(False)) if self.reads_ends else self._code

    @property
    def address(self) -> int:
        """What `program_at` takes. It lasts as long as this object."""
        return self._code.record.address

    @property
    def constant(self) -> bool | None:
        """Whether it keeps every entry or none, if that is known without reading any."""
        return self._code.constant

    @property
    def reads_sources(self) -> bool:
        return SOURCES in self._code.origins

    @property
    def reads_targets(self) -> bool:
        return TARGETS in self._code.origins

    @property
    def reads_ends(self) -> bool:
        return self.reads_sources or self.reads_targets

    @property
    def reads_references(self) -> bool:
        return REFERENCES in self._code.origins

    def keeps(
        self, sources: Int64Array | None, targets: Int64Array | None, references: Int64Array | range | None
    ) -> BoolArray:
        """Whether each entry is kept. A range of references has the step 1."""
        if isinstance(references, range):
            return self._keeps_runs(self._code, *_one_run(references), sources, targets)
        code = self._code
        count = max(len(array) for array in (sources, targets, references) if array is not None)
        arrays = [
            code.input(SOURCES, sources, count),
            code.input(TARGETS, targets, count),
            code.input(REFERENCES, references, count),
        ]
        kept = np.empty(count, np.bool_)

        def work(rows: slice) -> None:
            own_sources, own_targets, own = (array.ctypes.data + 8 * rows.start for array in arrays)
            size = rows.stop - rows.start
            keep_entries_at(code.record.address, own_sources, own_targets, own, size, kept[rows].ctypes.data)

        in_steps(self._store, _steps(count, code.step), work)
        return kept

    def keeps_runs(
        self,
        starts: Int64Array,
        bounds: Int64Array,
        sources: Int64Array | None = None,
        targets: Int64Array | None = None,
    ) -> BoolArray:
        """As `keeps`. Entries `bounds[i]..bounds[i+1]-1` have the references from `starts[i]` on."""
        return self._keeps_runs(self._code, starts, bounds, sources, targets)

    def may_keep(self, references: range) -> BoolArray:
        """False where an entry is dropped whatever its ends are. It is exact if the program reads no ends."""
        return self._keeps_runs(self._code_without_ends, *_one_run(references), None, None)

    def _keeps_runs(
        self,
        code: _Code,
        starts: Int64Array,
        bounds: Int64Array,
        sources: Int64Array | None,
        targets: Int64Array | None,
    ) -> BoolArray:
        count = int(bounds[-1])
        ends = [code.input(SOURCES, sources, count), code.input(TARGETS, targets, count)]
        kept = np.empty(count, np.bool_)

        def work(rows: slice) -> None:
            own_starts, own_bounds = clipped_runs(starts, bounds, rows)
            keep_runs_at(
                code.record.address,
                ends[0].ctypes.data,
                ends[1].ctypes.data,
                own_starts.ctypes.data,
                own_bounds.ctypes.data,
                len(own_starts),
                kept.ctypes.data,
            )

        starts = np.asarray(starts, np.int64)
        bounds = np.asarray(bounds, np.int64)
        in_steps(self._store, _steps(count, code.step), work)
        return kept


def _one_run(references: range) -> tuple[Int64Array, Int64Array]:
    return np.array([references.start]), np.array([0, len(references)])


def _steps(count: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def vertex_mask(store: OpenStore, term: Term) -> BoolArray:
    """Whether a term on vertex properties holds of each of a store's vertices."""
    return Program.of_vertices(store, term).may_keep(range(store.layout.num_vertices))


def vertex_members(store: OpenStore, term: Term) -> VertexSet:
    """The vertices of which a term on vertex properties holds. No mask of them all is made."""
    program = Program.of_vertices(store, term)
    count = store.layout.num_vertices
    if program.constant is not None:
        return VertexSet(range(count if program.constant else 0))
    pieces = [
        rows.start + np.flatnonzero(program.may_keep(range(rows.start, rows.stop)))
        for rows in _steps(count, _PIECE_VERTICES)
    ]
    return VertexSet(np.concatenate(pieces))
