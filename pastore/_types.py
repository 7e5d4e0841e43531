"""The types of the values that options take. This module loads no large library."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

StrPath: TypeAlias = str | os.PathLike[str]
"""A path. Whatever only reads takes a URL too."""

Size: TypeAlias = int | str
"""A number of bytes, or a string with a unit, such as "512MiB"."""

Source: TypeAlias = object
"""Files, arrays, a table or a graph. Many libraries' objects will do, so it is checked when it is read."""

Names: TypeAlias = bool | str | Iterable[str]
"""The name of a property, several names, or True for all."""

ColumnChoice: TypeAlias = bool | str | int | Iterable[str | int] | Mapping[str, object]
"""Columns by name or position, True for all, or a dict from new names to columns or arrays."""

StorageOptions: TypeAlias = Mapping[str, object]
"""Keywords for the fsspec file system of a URL."""

PlanName: TypeAlias = Literal["speed", "balanced", "size"]
"""How a build trades size against speed."""

IndexChoice: TypeAlias = Literal["out", "in", "both", "none"]
"""The directions that have a list index."""

CombineRule: TypeAlias = Literal["first", "last", "sum", "mean", "min", "max"]
"""What becomes of the values of edges that are merged."""

Combine: TypeAlias = CombineRule | Mapping[str, CombineRule]
"""One rule for every property, or rules by name."""

LabelType: TypeAlias = Literal["int64", "str"]
"""What all the labels of a store are."""

VerifyMode: TypeAlias = Literal["lazy", "full", "off"]
"""When pages are held to their checksums."""

OutputFormat: TypeAlias = Literal["text", "tsv", "csv", "parquet", "mtx", "npz"]
"""The file formats that can be written."""

InputFormat: TypeAlias = Literal[
    "edgelist",
    "csv",
    "tsv",
    "konect",
    "graphalytics",
    "adjlist",
    "mtx",
    "metis",
    "dimacs",
    "jsonl",
    "parquet",
    "arrow",
    "npy",
    "npz",
    "webgraph",
]
"""The file formats that can be read."""
