"""`verify --deep`: the order of the checks, and the rules that concern the store as a whole."""

from __future__ import annotations

import functools
import json
import math

from pastore._notices import notice, shown
from pastore.edges.index.check import check_index
from pastore.edges.index.order import entry_order
from pastore.edges.index.ordered_check import check_order
from pastore.edges.index.write_ids import write_ids
from pastore.edges.protocol import DIRECTION_NAMES, IN, Checks, structure_checks
from pastore.errors import CorruptStoreError
from pastore.external.checker import BrokenRuleError, Checker, demand
from pastore.external.context import Context
from pastore.external.histogram import degree_histogram, entropy_of_counts
from pastore.integrity.against import sorted_edges
from pastore.integrity.report import Problem, problem_from
from pastore.labels.check import check_kept, check_labels
from pastore.properties.check import check_column, compare_column
from pastore.properties.copies import coding_of, copied_values
from pastore.query.edge_ids import StoredEdges
from pastore.query.indexed import stored_adjacency
from pastore.storage.arrays import METADATA, PAGE_BYTES, ArraySpec, metadata_files
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import tail_bytes


def check_structure(store: OpenStore, context: Context) -> list[Problem]:
    """Check in stages, and stop at the first that fails, as later ones would only repeat its faults."""
    if unknown := store.mapped.manifest.features.unknown:
        notice(
            f"{store.mapped.name}: this release does not know {', '.join(map(repr, unknown))}, so what that "
            "adds to the store is held to its checksums only; upgrade pastore to check all of it"
        )
    checker = Checker(store.pages, context)
    for stage in (_encoding_checks, _content_checks, _cross_checks):
        if problems := _problems(store, stage(store, checker)):
            return problems
    return []


def _problems(store: OpenStore, checks: Checks) -> list[Problem]:
    """The first broken rule ends the check of its subject, and no other."""
    problems = []
    for subject, check in checks:
        try:
            with store.explaining_faults():
                check()
        except CorruptStoreError as error:
            found = problem_from(error, store.mapped.name)
            problems.append(Problem(f"{subject}: {found.message}", found.array, found.pages))
        except BrokenRuleError as broken:
            problems.append(_rule_problem(subject, *broken.args))
    return problems


def _rule_problem(subject: str, message: str, array: str | None, offset: int | None) -> Problem:
    pages = range(0)
    place = f"array {array}"
    if offset is not None:
        page = offset // PAGE_BYTES
        pages = range(page, page + 1)
        place += f", page {page}"
    return Problem(f"{subject}: {message} ({place})" if array else f"{subject}: {message}", array, pages)


def _encoding_checks(store: OpenStore, checker: Checker) -> Checks:
    """Each file and each level is well formed."""
    arrays = list(store.mapped.manifest.arrays.values())
    for name, expected in metadata_files(arrays).items():
        yield name, functools.partial(_check_metadata, store, name, expected)
    for array in arrays:
        yield array.shard, functools.partial(_check_trailer, store, array)
    for name, level in store.layout.levels():
        yield name, functools.partial(checker.check_level, level)


def _content_checks(store: OpenStore, checker: Checker) -> Checks:
    """The edges, the labels and each property keep their own rules."""
    for structure in store.structures:
        yield from structure_checks(structure, checker)
    yield "labels", functools.partial(check_labels, store.labels, store.layout.labels, checker)
    if store.kept and store.layout.kept:
        yield "kept labels", functools.partial(check_kept, store.kept, store.layout.kept, checker)
    for owner, columns in (("edge", store.edge_columns), ("vertex", store.vertex_columns)):
        for name, column in columns.items():
            yield f"{owner} property {shown(name)}", functools.partial(check_column, column, checker)


def _cross_checks(store: OpenStore, checker: Checker) -> Checks:
    """The indexes and the manifest agree with the edges."""
    for direction, index in store.layout.indexes.items():
        subject = f"{DIRECTION_NAMES[direction]}-index"
        yield subject, functools.partial(check_index, index, StoredEdges(store), checker)
        additions = {"copies": store.copies, "edge ids": store.layout.ids, "order": store.layout.orders}
        if kept := [name for name, by_direction in additions.items() if by_direction]:
            check = functools.partial(_check_entry_order, store, direction, checker)
            yield f"{subject}'s {' and '.join(kept)}", check
    yield "manifest", functools.partial(_check_statistics, store, checker.context)


def _check_entry_order(store: OpenStore, direction: int, checker: Checker) -> None:
    """An index's edge ids, its copies and its order, for which one sort of its entries serves."""
    context = checker.context
    layout = store.layout
    index = layout.indexes[direction]
    order = entry_order(index, StoredEdges(store), context)
    if ids := layout.ids.get(direction):
        checker.compare(write_ids(index, order, layout.num_edges, context), ids.extents)
    copies = layout.copies.get(direction)
    checker.compare(order.starts, [copies.starts.bits] if copies else [])
    for name, copy in store.copies.get(direction, {}).items():
        column = store.edge_columns[name]
        compare_column(copy, coding_of(column), copied_values(column, order.ids, context), checker)
    if direction in layout.orders:
        check_order(store.orders[direction], order.ids, store.edge_columns, checker)
    order.discard()


def _check_metadata(store: OpenStore, name: str, expected: object) -> None:
    try:
        stored = json.loads(store.mapped.metadata[name])
    except (ValueError, RecursionError):
        stored = None
    array = name.removesuffix(f"/{METADATA}")
    demand(stored == expected, "it does not describe what the manifest does", array)


def _check_trailer(store: OpenStore, array: ArraySpec) -> None:
    tail = tail_bytes(array.name) if array.name in store.layout.array_sizes else 0
    stored = store.mapped.read(array.name, array.data_bytes - tail, array.file_bytes)
    demand(stored == bytes(tail) + array.trailer(), "its padding or its index is wrong", array.name)


def _check_statistics(store: OpenStore, context: Context) -> None:
    layout = store.layout
    # With no edges, nothing on disk bounds the number of vertices.
    vertices = layout.num_vertices if layout.num_edges else 0
    entropy = entropy_of_counts(degree_histogram(stored_adjacency(store, IN).degrees, vertices))
    agrees = math.isclose(entropy, layout.degree_entropy, rel_tol=1e-11, abs_tol=1e-9)
    demand(agrees, f"the degree entropy is {entropy:.12g} bits, not {layout.degree_entropy}", None)
    if layout.deduplicated:
        distinct = sum(len(piece) for piece, _ in sorted_edges(store, context, distinct=True))
        demand(distinct == layout.num_edges, "the store is marked as deduplicated, but repeats an edge", None)
