"""`pastore.build`: checks its arguments, owns the workspace, and publishes the result."""

from __future__ import annotations

import contextlib
import errno
import operator
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pastore._types import Source
from pastore.builder.encode.assemble import Request, encode_graph
from pastore.builder.encode.indexing import (
    NEEDS_INDEX,
    advise_index,
    check_index_option,
    copied_names,
    with_indexes,
)
from pastore.builder.encode.properties import NewColumn, combine_rules, with_columns
from pastore.builder.ingest.collecting import (
    Collected,
    collect,
    described_columns,
    edge_columns,
    renumbered_rows,
)
from pastore.builder.options import ContentOptions, NewStoreOptions, WorkOptions
from pastore.builder.site import Resources, working
from pastore.builder.staging import Stages, StrPath, closed_on_failure, open_staged, resolve_output
from pastore.errors import InputError
from pastore.external.context import Context, parse_memory
from pastore.inputs import ReadOptions, open_source, read_labels
from pastore.inputs.objects.stores import is_store
from pastore.inputs.options import ReadOptions as UserReadOptions
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.inputs.values import read_array
from pastore.properties.combine import check_rules
from pastore.query.view import store_of
from pastore.storage.drafts import Draft
from pastore.storage.location import without_secrets
from pastore.storage.publish import Companion, check_destination, publish
from pastore.storage.workspace import workspace
from pastore.store.layout import PLANS
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import MAX_COUNT


def build_store(
    source: Source,
    path: StrPath,
    new: NewStoreOptions,
    content: ContentOptions,
    work: WorkOptions,
    reading: UserReadOptions,
) -> OpenStore:
    """Write a graph as a store at `path`, and open it."""
    resources = Resources(parse_memory(work.memory), work.threads, work.tmp_dir, work.progress, work.client)
    _check_options(new.optimize, new.labelled, new.num_vertices, new.vertices, new.keep, new.mapping)
    check_index_option(content.index)
    check_rules(content.combine)
    if content.combine is not None and not new.dedupe:
        raise ValueError("combine says how to merge repeated edges, so it needs dedupe=True (--dedupe)")
    if content.index_properties and content.index in (None, "none"):
        raise ValueError(NEEDS_INDEX)
    edge_properties = content.edge_properties
    vertex_properties = content.vertex_properties
    if is_store(source):
        edge_properties, vertex_properties = (
            True if given is None else given for given in (edge_properties, vertex_properties)
        )
    destination = resolve_output(path)
    renaming = None if new.mapping is None else resolve_output(new.mapping)
    check_destination(destination, new.overwrite)
    options = ReadOptions(
        **vars(reading),
        directed=new.directed,
        num_vertices=new.num_vertices,
        scratch=destination.parent if work.tmp_dir is None else work.tmp_dir,
        edge_properties=edge_selection(edge_properties),
        vertex_properties=vertex_selection(vertex_properties),
    )
    stream = open_source(source, options, new.vertices)
    inputs = [
        *stream.paths,
        *(
            Path(item)
            for item in (new.vertices, new.keep, work.tmp_dir, vertex_properties)
            if isinstance(item, str | os.PathLike)
        ),
    ]
    check_destination(destination, new.overwrite, inputs)
    if renaming:
        _check_mapping(renaming, destination, new.overwrite, inputs)
    if work.tmp_dir is not None:
        os.stat(work.tmp_dir)

    with contextlib.ExitStack() as cleanup:
        cleanup.callback(getattr(stream.batches, "close", lambda: None))
        staging, context = cleanup.enter_context(working(destination, resources))
        draft = Draft(cleanup.enter_context(workspace(renaming.parent)) / "mapping") if renaming else None
        request = Request(
            directed=bool(
                next(choice for choice in (new.directed, stream.directed, True) if choice is not None)
            ),
            labelled=bool(new.labelled),
            optimize=new.optimize,
            dedupe=bool(new.dedupe),
            keep=() if new.keep is None else read_labels(new.keep, stream.reading),
            keep_name=without_secrets(os.fspath(new.keep))
            if isinstance(new.keep, str | os.PathLike)
            else "keep",
            mapping=renaming,
            mapping_draft=draft,
        )
        found = collect(stream, request.labelled, context)
        labels = found.labels
        if new.num_vertices is not None and len(labels) != new.num_vertices:
            raise InputError(
                f"{stream.name} has vertices outside 0..{new.num_vertices - 1}, which num_vertices rules out"
            )
        if len(labels) < (stated := stream.reading.declared_vertices):
            raise InputError(
                f"{stream.name} has {len(labels):,} vertices, but {stated:,} are declared; put the .v file "
                "beside it, or set `format` (--format) to edgelist to read the edges by themselves"
            )
        stages = _write_stages(
            found,
            request,
            _Extras(options, content.combine, content.index, content.index_properties),
            staging,
            context,
        )
        staged = stages.latest
        assert staged
        if draft:
            draft.finish()
        companion = Companion(draft.path, renaming) if renaming and draft else None
        graph = open_staged(staged, path, work.threads, context)
        with closed_on_failure(graph):
            publish(staged, destination, new.overwrite, companion)
    if content.index is None:
        advise_index(store_of(graph))
    return store_of(graph)


@dataclass(frozen=True)
class _Extras:
    """What is added to the plain store."""

    options: ReadOptions
    combine: Any
    index: str | None
    index_properties: Any


def _write_stages(
    found: Collected, request: Request, extras: _Extras, staging: Path, context: Context
) -> Stages:
    """The plain store, then its properties and then its indexes, each added as an update would add it."""
    labels = found.labels
    count = len(found.labels)
    rules = combine_rules(found.edge_columns, extras.combine)
    copied = copied_names(extras.index_properties, found.edge_columns, True)
    arrays = {
        name: read_array(name, array, [count], "vertices", context)
        for name, array in extras.options.vertex_properties.arrays.items()
    }
    if found.edge_columns:
        found.edges.number()
    assembled = encode_graph(found.edges, labels, request, context)
    stages = Stages(staging, context, "the store")
    stages.begin(assembled.graph)
    numbers = assembled.numbers
    vertex_of = labels.find if numbers is None else lambda some: numbers[labels.find(some)]
    rows = renumbered_rows(numbers, count, context) if arrays and numbers is not None else None
    new = {
        "edge": edge_columns(found.edge_columns, rules, assembled),
        "vertex": described_columns(found, vertex_of, count, context)
        | {name: NewColumn(values, rows) for name, values in arrays.items()},
    }
    if any(new.values()):
        stages.change(lambda store: with_columns(store, new, (), context))
    if extras.index not in (None, "none"):
        stages.change(lambda store: with_indexes(store, extras.index, copied, context))
    return stages


def _check_options(
    optimize: str, labelled: bool, num_vertices: int | None, vertices: Any, keep: Any, mapping: Any
) -> None:
    if optimize not in PLANS:
        raise ValueError(f"optimize must be one of {', '.join(PLANS)}, not {optimize!r}")
    if labelled and (keep is not None or mapping is not None):
        raise ValueError(
            "keep and mapping are for unlabelled stores (--unlabelled); a labelled one keeps every label"
        )
    if num_vertices is not None and vertices is not None:
        raise ValueError("give num_vertices or vertices, not both")
    if num_vertices is not None and operator.index(num_vertices) < 0:
        raise ValueError(f"num_vertices must not be negative, and is {num_vertices}")
    if num_vertices is not None and num_vertices >= MAX_COUNT:
        raise ValueError(f"num_vertices must be below 2^48, and is {num_vertices}")


def _check_mapping(mapping: Path, destination: Path, overwrite: bool, inputs: list[Path]) -> None:
    if mapping.is_relative_to(destination):
        raise ValueError(f"the mapping, {mapping}, must be a file beside the store, not in it")
    if mapping.is_dir() or (
        mapping.exists() and any(path.exists() and path.samefile(mapping) for path in inputs)
    ):
        raise FileExistsError(errno.EEXIST, "the mapping would replace a folder or an input", str(mapping))
    if mapping.exists() and not overwrite:
        raise FileExistsError(
            errno.EEXIST, "the mapping exists; choose another path, or use --overwrite", str(mapping)
        )
