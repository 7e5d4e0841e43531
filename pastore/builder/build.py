"""`pastore.build`: checks its arguments, owns the workspace, and publishes the result."""

from __future__ import annotations

import contextlib
import errno
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pastore.api.graph import Graph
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
from pastore.builder.site import Resources, working
from pastore.builder.staging import Stages, StrPath, closed_on_failure, open_staged, resolve_output
from pastore.errors import InputError
from pastore.external.context import Context, parse_memory
from pastore.inputs import ReadOptions, open_source, read_labels
from pastore.inputs.objects.stores import is_store
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.inputs.values import read_array
from pastore.properties.combine import check_rules
from pastore.query.view import store_of
from pastore.storage.drafts import Draft
from pastore.storage.location import without_secrets
from pastore.storage.publish import Companion, check_destination, publish
from pastore.storage.workspace import workspace
from pastore.store.layout import PLANS
from pastore.succinct.layout import MAX_COUNT


def build(
    source: Any,
    path: StrPath,
    *,
    directed: bool | None = None,
    labelled: bool = True,
    optimize: str = "balanced",
    index: str | None = None,
    edge_properties: Any = None,
    vertex_properties: Any = None,
    index_properties: Any = None,
    combine: str | Mapping[str, str] | None = None,
    memory: int | str = "1GiB",
    num_vertices: int | None = None,
    vertices: Any = None,
    dedupe: bool = False,
    keep: Any = None,
    mapping: StrPath | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    progress: bool | None = None,
    client: Any = None,
    format: str | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: str | None = None,
    bipartite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Graph:
    """Write a graph as a store at `path`, and open it. A build that fails leaves `path` as it was.

    Args:
        source: A path or a list of paths; `(sources, targets)`; an `(m, 2)` array; pairs; an iterator of
            pairs or of such tuples; a SciPy matrix; a NetworkX or igraph graph; an Arrow, pandas or
            Polars table; or a store, as a `Graph` or a path.
        directed: None takes what the input declares, and else directed.
        labelled: False renumbers the vertices and stores only the structure, which is smaller.
        optimize: "balanced", "size" or "speed".
        index: "out", "in" or "both" adds a copy of those lists that is quick, above all from a cold disk.
        edge_properties: The columns to keep: True for all others, names, or a dict from new names to a
            column's name or position, or to an array that aligns with the input's edges. None keeps a
            store's, and no other source's.
        vertex_properties: A table or a file with a column of labels; a dict of arrays that align with the
            ascending labels; or True or names for the source's own attributes. None is as above.
        index_properties: Names of edge properties that the index keeps a copy of, or True for all.
        combine: What `dedupe` makes of repeated edges' values: "first", "last", "sum", "min" or "max", or a
            dict of those by name.
        memory: The budget, from 32 MiB: bytes, or a string with a unit.
        num_vertices: The vertices are exactly `0..num_vertices-1`.
        vertices: A file or an array of labels that adds isolated vertices.
        dedupe: Merge repeated edges.
        keep: Unlabelled only: the labels to remember, as an iterable or a file.
        mapping: Unlabelled only: a file to write, whose entry i is the input label of vertex i.
        overwrite: Replace the store at `path`, and the mapping. Nothing but a store is replaced.
        threads: By default, one for each core.
        tmp_dir: Where scratch files go. By default, beside the store.
        progress: Whether to show progress on standard error. By default, only on a terminal.
        client: A `dask.distributed.Client`, whose workers then do the work, each task within `memory`. They
            must see the inputs, `tmp_dir` and the store's folder at the same paths.
        format, columns, delimiter, header, encoding: How to read the source. None detects.
        quote, comment: The quote character, and those that start a comment. "" means none; None detects.
        skip_rows: How many lines to skip at the start of each text file.
        label_type: "int64" or "str". None detects.
        bipartite: The two ends are different things, so their labels get the prefix of their side.
        storage_options: What fsspec needs for inputs that are URLs.
    """
    resources = Resources(parse_memory(memory), threads, tmp_dir, progress, client)
    _check_options(optimize, labelled, num_vertices, vertices, keep, mapping)
    check_index_option(index)
    check_rules(combine)
    if combine is not None and not dedupe:
        raise ValueError("combine says how to merge repeated edges, so it needs dedupe=True (--dedupe)")
    if index_properties and index in (None, "none"):
        raise ValueError(NEEDS_INDEX)
    if is_store(source):
        edge_properties, vertex_properties = (
            True if given is None else given for given in (edge_properties, vertex_properties)
        )
    destination = resolve_output(path)
    renaming = None if mapping is None else resolve_output(mapping)
    check_destination(destination, overwrite)
    options = ReadOptions(
        format=format,
        columns=columns,
        delimiter=delimiter,
        header=header,
        encoding=encoding,
        quote=quote,
        comment=comment,
        skip_rows=skip_rows,
        label_type=label_type,
        bipartite=bipartite,
        storage_options=storage_options,
        directed=directed,
        num_vertices=num_vertices,
        scratch=destination.parent if tmp_dir is None else tmp_dir,
        edge_properties=edge_selection(edge_properties),
        vertex_properties=vertex_selection(vertex_properties),
    )
    stream = open_source(source, options, vertices)
    inputs = [
        *stream.paths,
        *(
            Path(item)
            for item in (vertices, keep, tmp_dir, vertex_properties)
            if isinstance(item, str | os.PathLike)
        ),
    ]
    check_destination(destination, overwrite, inputs)
    if renaming:
        _check_mapping(renaming, destination, overwrite, inputs)
    if tmp_dir is not None:
        os.stat(tmp_dir)

    with contextlib.ExitStack() as cleanup:
        cleanup.callback(getattr(stream.batches, "close", lambda: None))
        staging, context = cleanup.enter_context(working(destination, resources))
        draft = Draft(cleanup.enter_context(workspace(renaming.parent)) / "mapping") if renaming else None
        request = Request(
            directed=bool(next(choice for choice in (directed, stream.directed, True) if choice is not None)),
            labelled=bool(labelled),
            optimize=optimize,
            dedupe=bool(dedupe),
            keep=() if keep is None else read_labels(keep, stream.reading),
            keep_name=without_secrets(os.fspath(keep)) if isinstance(keep, str | os.PathLike) else "keep",
            mapping=renaming,
            mapping_draft=draft,
        )
        found = collect(stream, request.labelled, context)
        labels = found.labels
        if num_vertices is not None and len(labels) != num_vertices:
            raise InputError(
                f"{stream.name} has vertices outside 0..{num_vertices - 1}, which num_vertices rules out"
            )
        if len(labels) < (stated := stream.reading.declared_vertices):
            raise InputError(
                f"{stream.name} has {len(labels):,} vertices, but {stated:,} are declared; put the .v file "
                "beside it, or set `format` (--format) to edgelist to read the edges by themselves"
            )
        stages = _write_stages(
            found, request, _Extras(options, combine, index, index_properties), staging, context
        )
        staged = stages.latest
        assert staged
        if draft:
            draft.finish()
        companion = Companion(draft.path, renaming) if renaming and draft else None
        graph = open_staged(staged, path, threads, context)
        with closed_on_failure(graph):
            publish(staged, destination, overwrite, companion)
    if index is None:
        advise_index(store_of(graph))
    return graph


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
