"""Read a source to the end, checking the batch protocol on the way."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pastore.inputs import open_labels, open_source
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES, Edges, VertexRange
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import ReadRequest


class Read(NamedTuple):
    edges: list
    vertices: set
    directed: bool | None


def check_batch(columns):
    assert len({(type(column), len(column)) for column in columns}) == 1
    assert len(columns[0]) <= BATCH_EDGES
    if isinstance(columns[0], np.ndarray):
        assert all(column.dtype == np.int64 and column.ndim == 1 for column in columns)
        assert all(column.flags.c_contiguous and column.flags.writeable for column in columns)
    else:
        assert all(column.type == pa.large_string() and not column.null_count for column in columns)
        offsets = [np.frombuffer(column.buffers()[1], np.int64)[column.offset :] for column in columns]
        assert sum(each[len(columns[0])] - each[0] for each in offsets) <= BATCH_TEXT_BYTES


def opened(source, directed=None, num_vertices=None, scratch=None, **options):
    request = ReadRequest(ReadOptions(**options), directed, num_vertices, scratch=scratch)
    return open_source(source, request)


def read_labels(source, **options):
    """Open a list of labels beside a graph that has none."""
    graph = opened([], **options)
    return open_labels(source, graph).read(graph.start)


def read(source, **options):
    stream = opened(source, **options)
    edges, vertices = [], set()
    for batch in stream.labels():
        if isinstance(batch, VertexRange):
            vertices.update(range(*batch))
            continue
        check_batch(batch)
        columns = [column.tolist() for column in batch]
        vertices.update(*columns)
        if isinstance(batch, Edges):
            edges += zip(*columns)
    if str in set(map(type, vertices)):
        edges, vertices = [(str(u), str(v)) for u, v in edges], set(map(str, vertices))
    return Read(edges, vertices, stream.directed)


def edge_array(source, **options):
    """The edges of a large graph of integers, with shape (m, 2)."""
    batches = [b for b in opened(source, **options).labels() if isinstance(b, Edges)]
    for batch in batches:
        check_batch(batch)
    return np.concatenate([np.column_stack(batch) for batch in batches])
