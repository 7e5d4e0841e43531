"""The invariants of a store's structures (formats/v1.md, "Validity").

A structure's bytes follow from its content. So directories, samples, RRR classes and min-max nodes are
checked by decoding the content, encoding it again, and comparing. The rest is rules about content.
"""

from __future__ import annotations

import contextlib
import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pastore.builder.context import Context, steps
from pastore.builder.strips import count_values
from pastore.entropy import _entropy_of_counts
from pastore.errors import CorruptStoreError
from pastore.graph.adjacency import Adjacency
from pastore.graph.labels import StringLabels
from pastore.graph.store import OpenStore
from pastore.integrity.against import sorted_edges
from pastore.integrity.report import Problem, problem_from
from pastore.storage.arrays import METADATA, PAGE_BYTES, metadata_files
from pastore.succinct.encoding import Digits, Encoded, chunks
from pastore.succinct.front_coded import FrontCodedWriter
from pastore.succinct.layout import (
    EliasFanoLayout,
    Extent,
    LevelLayout,
    PackedLayout,
    StringsLayout,
    TreeLayout,
    WideShape,
    tail_bytes,
)
from pastore.succinct.level import RRR, Encoding, stored_digits, write_level
from pastore.succinct.level_record import level_records
from pastore.succinct.lists import BOTH, IN
from pastore.succinct.minmax import write_minmax
from pastore.succinct.packed import PackedIntegers, PackedWriter


def check_structure(store: OpenStore, context: Context) -> list[Problem]:
    checker, layout = _Checker(store, context), store.layout
    checker.check_arrays()
    for name, level in layout.levels():
        checker.check_level(name, level)
    # What follows navigates the levels, and would only repeat their faults.
    if not checker.problems:
        for number in range(len(layout.strips)):
            checker.check_strip(number)
        if layout.tree:
            checker.check_tree(layout.tree)
        checker.check_labels()
        checker.check_kept()
    if not checker.problems:
        checker.check_statistics()
    return checker.problems


class _BrokenRuleError(Exception):
    pass


def _demand(condition: object, message: str, array: str | None, offset: int | None = None) -> None:
    if not condition:
        raise _BrokenRuleError(message, array, offset)


class _Checker:
    def __init__(self, store: OpenStore, context: Context) -> None:
        self._store, self._context, self._engine, self._layout = store, context, store.engine, store.layout
        self._new_column = context.scratch.column
        self.problems: list[Problem] = []

    @contextlib.contextmanager
    def _checking(self, subject: str) -> Iterator[None]:
        """The first broken rule ends the check of its subject, and no other."""
        try:
            try:
                yield
            except Exception as error:
                self._store.reraise(error)
                raise
        except CorruptStoreError as error:
            found = problem_from(error, self._store.mapped.name)
            self.problems.append(Problem(f"{subject}: {found.message}", found.array, found.pages))
        except _BrokenRuleError as broken:
            message, array, offset = broken.args
            pages = range(0) if offset is None else range(offset // PAGE_BYTES, offset // PAGE_BYTES + 1)
            where = f" (array {array}{f', page {pages[0]}' if pages else ''})" if array else ""
            self.problems.append(Problem(f"{subject}: {message}{where}", array, pages))

    def _digits(self, level: LevelLayout) -> Digits:
        return stored_digits(self._engine.space, level_records([level], self._engine.locate))

    def _compare(self, encoded: Encoded, extents: Sequence[Extent]) -> None:
        """Hold extents to the parts of the same names, which are used up."""
        try:
            for array, start, size in extents:
                columns = [column for name, column in encoded.parts if name == array.rpartition("/")[2]]
                _demand(
                    sum(len(c) * c.dtype.itemsize for c in columns) == size,
                    "its size does not fit its content",
                    array,
                )
                for expected in (piece.view(np.uint8) for column in columns for piece in chunks(column)):
                    stored = np.frombuffer(
                        self._store.mapped.read(array, start, start + len(expected)), np.uint8
                    )
                    if not np.array_equal(stored, expected):
                        _demand(
                            False,
                            "bytes do not follow from its content",
                            array,
                            start + int((stored != expected).argmax()),
                        )
                    start += len(expected)
        finally:
            for _, column in encoded.parts:
                column.discard()

    def check_arrays(self) -> None:
        mapped = self._store.mapped
        arrays = list(mapped.manifest.arrays.values())
        for name, expected in metadata_files(arrays).items():
            with self._checking(name):
                try:
                    stored = json.loads(mapped.metadata[name])
                except (ValueError, RecursionError):
                    stored = None
                _demand(
                    stored == expected,
                    "it does not describe what the manifest does",
                    name.removesuffix(f"/{METADATA}"),
                )
        for array in arrays:
            with self._checking(array.shard):
                tail = tail_bytes(array.name) if array.name in self._layout.array_sizes else 0
                stored = mapped.read(array.name, array.data_bytes - tail, array.file_bytes)
                _demand(
                    stored == bytes(tail) + array.trailer(), "its padding or its index is wrong", array.name
                )

    def check_level(self, name: str, level: LevelLayout) -> None:
        shape = level.shape
        encoding = Encoding(shape.width, shape.block_lines) if isinstance(shape, WideShape) else RRR
        with self._checking(name):
            self._engine.read_ahead(level.extents)
            encoded = write_level(self._digits(level), encoding, self._new_column)
            self._compare(encoded, level.extents)
            _demand(
                encoded.description == shape.describe(),
                "the manifest miscounts its ones",
                level.directory.array,
            )

    def _check_unary(self, level: LevelLayout, items: int) -> None:
        bits, array = self._digits(level), level.data.array
        ones = sum(np.count_nonzero(bits.read(start, stop - start)) for start, stop in steps(bits.length))
        _demand(ones == items, f"it holds {ones} items, not {items}", array)
        _demand(
            not bits.read(0, 1)[0] and not bits.read(bits.length - 1, 1)[0], "an item is in no cell", array
        )

    def check_strip(self, number: int) -> None:
        layout, strip = self._layout, self._layout.strips[number]
        array = (strip.levels[-1] if strip.levels else strip.cells).data.array
        with self._checking(f"strip {number}"):
            self._check_unary(strip.cells, strip.edges)
            for start, stop in steps(strip.edges):
                # One edge of overlap, so that the order is checked across steps.
                start = max(start - 1, 0)
                sources, targets = np.empty(stop - start, np.int64), np.empty(stop - start, np.int64)
                self._engine.strips.scan_stored(number, start, sources, targets)
                ascending = (np.diff(sources) > 0) | (np.diff(targets) >= 0)
                _demand(ascending.all(), "a source's targets do not ascend", array)
                if layout.labelled and not layout.directed:
                    _demand((sources >= targets).all(), "an edge goes from its smaller end", array)

    def check_tree(self, tree: TreeLayout) -> None:
        bits, array = self._digits(tree.parentheses), tree.parentheses.data.array
        with self._checking("tree"):
            excess = roots = 0
            for start, stop in steps(bits.length):
                depths = excess + np.cumsum(2 * bits.read(start, stop - start).astype(np.int64) - 1)
                _demand(
                    depths.min() >= 0,
                    "a parenthesis closes before it opens",
                    array,
                    (start + int(depths.argmin())) // 8,
                )
                excess, roots = int(depths[-1]), roots + int(np.count_nonzero(depths == 0))
            _demand(excess == 0, "the parentheses are not balanced", array)
            _demand(roots == tree.roots, f"it has {roots} roots, not {tree.roots}", array)
            self._compare(write_minmax(bits, self._new_column), [tree.leaves, tree.inner])
            if tree.directions:
                self._check_directions(tree.nodes, tree.directions)

    def _check_directions(self, nodes: int, level: LevelLayout) -> None:
        assert self._engine.tree
        # Counted from the end, so that 0 means "none".
        bits, first_down = self._digits(level), self._context.scratch.zeros(nodes)
        for start, stop in steps(nodes):
            children, down = np.arange(start, stop), bits.read(start, stop - start).astype(bool)
            parents = self._engine.tree.parents(children, BOTH)
            _demand((parents[down] >= 0).all(), "a root has a direction", level.data.array)
            np.maximum.at(first_down, parents[down], nodes - children[down])
            up = ~down & (parents >= 0)
            in_order = first_down[parents[up]] < nodes - children[up]
            _demand(
                in_order.all(), "a link that points up follows a sibling that points down", level.data.array
            )

    def _check_packed(self, layout: PackedLayout) -> None:
        values = PackedIntegers(self._engine.space, self._engine.locate, layout)
        writer = PackedWriter(layout.width, self._new_column)
        for start, stop in steps(layout.length):
            writer.add(values[np.arange(start, stop)])
        self._compare(writer.finish(), [layout.bits])

    def check_labels(self) -> None:
        layout, labels = self._layout.labels, self._engine.labels
        with self._checking("labels"):
            if isinstance(layout, EliasFanoLayout):
                self._check_unary(layout.high, layout.length)
                self._check_packed(layout.low)
                ends = labels.take(np.array([0, layout.length - 1])).tolist() if layout.length else []
                _demand(
                    ends == [layout.first, layout.last], "the first or the last is not the manifest's", None
                )
                array, step = layout.high.data.array, 1 << 16
            elif isinstance(layout, StringsLayout) and isinstance(labels, StringLabels):
                writer = FrontCodedWriter(self._new_column)
                for start, stop in steps(layout.length):
                    for strings in labels.dictionary.take(np.arange(start, stop)):
                        writer.add(*strings)
                self._compare(writer.finish(), [layout.text, layout.buckets])
                array, step = layout.text.array, 1 << 10
            else:
                return
            for start, stop in steps(layout.length, step):
                some = labels.take(np.arange(max(start - 1, 0), stop))
                _demand((some[:-1] < some[1:]).all(), "they do not ascend", array)

    def check_kept(self) -> None:
        layout, kept = self._layout.kept, self._engine.kept
        if layout and kept:
            with self._checking("kept labels"):
                self._check_packed(layout.vertices)
                self._check_packed(layout.order)
                for start, stop in steps(layout.order.length):
                    vertices = kept.vertices_at(kept.positions_by_vertex(np.arange(max(start - 1, 0), stop)))
                    _demand(
                        (np.diff(vertices) > 0).all(),
                        "their vertices are not in order",
                        layout.order.bits.array,
                    )

    def check_statistics(self) -> None:
        layout, degrees = self._layout, Counter[int]()
        adjacency = Adjacency(self._engine, True, self._store.threads)
        with self._checking("manifest"):
            # With no edges, nothing on disk bounds the number of vertices.
            for start, stop in steps(layout.num_vertices if layout.num_edges else 0):
                degrees.update(count_values(adjacency.degrees(np.arange(start, stop), IN)))
            entropy = _entropy_of_counts(degrees)
            agrees = math.isclose(entropy, layout.degree_entropy, rel_tol=1e-11, abs_tol=1e-9)
            _demand(agrees, f"the degree entropy is {entropy:.12g} bits, not {layout.degree_entropy}", None)
            if layout.deduplicated:
                distinct = sum(
                    len(piece) for piece, _ in sorted_edges(self._store, self._context, distinct=True)
                )
                _demand(
                    distinct == layout.num_edges,
                    "the store is marked as deduplicated, but repeats an edge",
                    None,
                )
