"""A reader for each file format. It obeys the dialect that sniffing gave.

What a file's beginning cannot show is settled here: which arrays of a .npz file are the graph, what METIS's
code 100 means, and which of two codes a WebGraph file uses.
"""

from __future__ import annotations

import importlib

from pastore._types import InputFormat
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table

_READERS: dict[InputFormat, str] = {
    "edgelist": "edge_list",
    "konect": "konect",
    "graphalytics": "graphalytics",
    "adjlist": "adjacency",
    "mtx": "matrix_market",
    "metis": "metis",
    "dimacs": "dimacs",
    "jsonl": "json_lines",
    "parquet": "parquet",
    "arrow": "arrow_ipc",
    "npy": "npy",
    "npz": "npz",
    "webgraph": "webgraph",
}
"""The module that reads each format. It is imported on first use, since most load pyarrow or Numba."""


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    """The file's table. The file may be the one that was sniffed, or the same one opened again."""
    reader = importlib.import_module(f"{__name__}.{_READERS[dialect.format]}")
    return reader.read(file, dialect, request)
