"""A look at a source's first edges, for a vertex table whose headings leave its key in doubt."""

from __future__ import annotations

import contextlib
import dataclasses

import numpy as np

from pastore.errors import InputError
from pastore.inputs.batches import RowBatch, Seen
from pastore.inputs.notices import Remarks
from pastore.inputs.recognise import is_instance
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.sources import OpenedSource, open_tables
from pastore.inputs.table_batches import read_tables
from pastore.inputs.tables import Foreign
from pastore.labels.arrays import is_text

_HELD_IN_MEMORY = (
    ("numpy", "ndarray"),
    ("pandas", "DataFrame"),
    ("polars", "DataFrame"),
    ("pyarrow", "Table"),
    ("scipy.sparse", "sparray", "spmatrix"),
    ("networkx", "Graph"),
    ("igraph", "Graph"),
)


def starts_with_integers(source: Foreign, opened: OpenedSource, request: ReadRequest) -> bool:
    """Whether the graph's first labels are plain integers. False if to look would use the source up."""
    if request.joins_integers or request.num_vertices is not None:
        return True
    if not (opened.files or _is_in_memory(source)):
        return False
    request = dataclasses.replace(request, vertex_properties=Selection(ignored=True))
    # The reading proper gives the notices and the errors.
    unheard = Remarks()
    with contextlib.suppress(InputError):
        again = unheard.result_of(open_tables(source, request))
        with contextlib.closing(again):
            for batch in unheard.sift(read_tables(again.tables, request, Seen(again.id_spaces))):
                if isinstance(batch, RowBatch):
                    columns = [each for each in batch.numbers or batch.labels if not isinstance(each, range)]
                    return not batch.sides and not any(map(is_text, columns))
    return False


def _is_in_memory(source: Foreign) -> bool:
    if isinstance(source, list | tuple):
        return bool(source) and isinstance(source[0], list | tuple | np.ndarray)
    return any(is_instance(source, *kind) for kind in _HELD_IN_MEMORY)
