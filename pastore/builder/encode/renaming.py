"""What an unlabelled build remembers of its input's labels: the kept ones, and the mapping file."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pastore.builder.ingest.label_sets import LabelSet
from pastore.edges.plan import Plan
from pastore.errors import InputError
from pastore.external.bitmap import mark, marked
from pastore.external.context import Context, steps
from pastore.external.sorter import TupleSorter
from pastore.inputs.batches import BATCH_TEXT_BYTES
from pastore.labels.arrays import Labels
from pastore.storage.drafts import Draft
from pastore.succinct.descriptions import DictionaryDescription
from pastore.succinct.encoding import Encoded
from pastore.succinct.layout import index_bits
from pastore.succinct.packed import PackedWriter


class MappingFile(NamedTuple):
    """The file that lists the label which each vertex had."""

    path: Path
    """Where it is published. The name says which format it has."""
    draft: Draft


class Renaming(NamedTuple):
    """What is to be remembered of the labels."""

    keep: Iterable[Labels] = ()
    keep_name: str = "keep"
    """Where those labels come from, for messages."""
    mapping: MappingFile | None = None


def find_kept(renaming: Renaming, labels: LabelSet, context: Context) -> np.ndarray:
    """The ascending indices of the labels to keep."""
    chosen = context.scratch.zeros(len(labels) // 64 + 1)
    indices = context.scratch.column(np.int64)
    for batch in renaming.keep:
        found = labels.find(batch) if len(batch) else np.empty(0, np.int64)
        if (found < 0).any():
            missing = int(np.argmax(found < 0))
            label = batch[missing : missing + 1].tolist()[0]
            raise InputError(
                f"{renaming.keep_name}: {label!r} is to be kept, but the graph has no such vertex"
            )
        mark(found, chosen)
    for piece in marked(chosen):
        indices.append(piece)
    return indices.into_array()


def write_kept(
    indices: np.ndarray, labels: LabelSet, numbers: np.ndarray, plan: Plan, context: Context
) -> Encoded[DictionaryDescription]:
    """The dictionary of the labels at `indices`, and the ways between those and their vertices."""
    scratch = context.scratch
    vertex_bits = index_bits(len(numbers))
    position_bits = index_bits(len(indices))
    vertices = PackedWriter(vertex_bits, scratch.column)
    order = PackedWriter(position_bits, scratch.column)
    by_vertex = TupleSorter(scratch, vertex_bits, position_bits)
    for start, stop in steps(len(indices)):
        renamed = numbers[indices[start:stop]]
        vertices.add(renamed)
        by_vertex.add(renamed, np.arange(start, stop))
    for _, positions in by_vertex.sorted(context.sort_bytes, context.threads):
        order.add(positions)
    dictionary = labels.subset(indices, context).write(plan, context)
    kept = Encoded(dictionary.description)
    kept.include(dictionary, "labels")
    kept.include(vertices.finish(), "kept_vertices")
    kept.include(order.finish(), "kept_order")
    return kept


def write_mapping(mapping: MappingFile, labels: LabelSet, numbers: np.ndarray, context: Context) -> None:
    """Write the label of each new vertex, in order, to the mapping's draft."""
    name = mapping.path
    context.progress.phase("writing the mapping")
    originals = context.scratch.zeros(len(numbers))
    for start, stop in steps(len(numbers)):
        originals[numbers[start:stop]] = np.arange(start, stop)

    def pieces() -> Iterator[Labels]:
        for start, stop in steps(len(originals)):
            yield from labels.take(originals[start:stop])

    if name.suffix.lower() == ".npy":
        content = _as_npy(pieces(), _npy_dtype(pieces(), name), len(numbers))
    else:
        content = (_as_lines(piece, name) for piece in pieces())
    for data in content:
        mapping.draft.append(data)


def _npy_dtype(pieces: Iterator[Labels], name: Path) -> np.dtype:
    longest = 0
    for piece in pieces:
        if isinstance(piece, np.ndarray):
            break
        import pyarrow.compute as pc

        if pc.any(pc.ends_with(piece, "\0")).as_py():
            raise InputError(
                f"{name}: a label ends with a NUL, which a .npy array would drop; use a text file"
            )
        longest = max(longest, pc.max(pc.utf8_length(piece)).as_py(), 1)
    return np.dtype(f"<U{longest}" if longest else "<i8")


def _as_npy(pieces: Iterator[Labels], dtype: np.dtype, count: int) -> Iterator[bytes]:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": dtype.str, "fortran_order": False, "shape": (count,)}
    )
    yield header.getvalue()
    for piece in pieces:
        for start, stop in steps(len(piece), max(BATCH_TEXT_BYTES // dtype.itemsize, 1)):
            part = piece[start:stop]
            yield np.asarray(part if isinstance(part, np.ndarray) else part.tolist(), dtype).tobytes()


def _as_lines(piece: Labels, name: Path) -> bytes:
    if name.suffix.lower() == ".csv" and not isinstance(piece, np.ndarray):
        from pastore.outputs.delimited import csv_column

        piece = csv_column(piece, name)
    text = "\n".join(map(str, piece.tolist())) + "\n"
    if text.count("\n") != len(piece) or "\r" in text:
        raise InputError(
            f"{name}: a label holds a line break, so it cannot go one to a line; use a .npy file"
        )
    return text.encode()
