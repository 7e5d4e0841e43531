# Written by `python -m tools.interface`. Change the options or the functions, and run that again.
"""Succinct, checksummed storage for graphs larger than RAM.

`build` writes a store, `open` queries one, `update` changes one, and `verify` checks one. Names load when
first used, so that importing the package costs next to nothing.
"""

from collections.abc import Iterable, Mapping, Sequence

from distributed import Client

from pastore import algorithms as algorithms
from pastore import entropy as entropy
from pastore._types import (
    ColumnChoice,
    Combine,
    IndexChoice,
    InputFormat,
    LabelType,
    Names,
    OutputFormat,
    PlanName,
    Size,
    Source,
    StorageOptions,
    StrPath,
    VerifyMode,
)
from pastore.api.conditions import Condition as Condition
from pastore.api.conditions import prefix as prefix
from pastore.api.graph import Graph as Graph
from pastore.errors import CorruptStoreError as CorruptStoreError
from pastore.errors import InputError as InputError
from pastore.errors import PastoreError as PastoreError
from pastore.errors import UnsupportedFormatError as UnsupportedFormatError
from pastore.errors import VertexNotFoundError as VertexNotFoundError
from pastore.inputs.objects.preferential import preferential_attachment as preferential_attachment
from pastore.inputs.preview.result import Preview as Preview
from pastore.integrity.report import Problem as Problem
from pastore.integrity.report import Report as Report

__version__: str
__all__ = [
    "Condition",
    "CorruptStoreError",
    "Graph",
    "InputError",
    "PastoreError",
    "Preview",
    "Problem",
    "Report",
    "UnsupportedFormatError",
    "VertexNotFoundError",
    "algorithms",
    "build",
    "entropy",
    "export",
    "open",
    "preferential_attachment",
    "prefix",
    "preview",
    "update",
    "verify",
]

def build(
    source: Source,
    path: StrPath,
    *,
    directed: bool | None = None,
    labelled: bool = True,
    optimize: PlanName = "balanced",
    index: IndexChoice | None = None,
    edge_properties: ColumnChoice | None = None,
    vertex_properties: Source | None = None,
    index_properties: Names | None = None,
    index_ids: bool | None = None,
    index_order: str | Iterable[str] | None = None,
    combine: Combine | None = None,
    memory: Size = "1GiB",
    num_vertices: int | None = None,
    vertices: Source | None = None,
    dedupe: bool = False,
    keep: Source | None = None,
    mapping: StrPath | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    progress: bool | None = None,
    client: Client | None = None,
    format: InputFormat | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: LabelType | None = None,
    bipartite: bool | None = None,
    types: Mapping[str, str] | None = None,
    nulls: str | Sequence[str] | None = None,
    decimal: str | None = None,
    vertex_key: str | int | None = None,
    storage_options: StorageOptions | None = None,
) -> Graph:
    """Write a graph as a store, and open it. A build that fails leaves `path` as it was.

    Args:
        source: A path or a list of paths; `(sources, targets)`; an `(m, 2)` array; pairs; an iterator of
            pairs or of such tuples; a SciPy matrix; a NetworkX or igraph graph; an Arrow, pandas, Polars
            or Dask table; or a store, as a `Graph` or a path.
        path: The folder to write.
        directed: Whether edges have a direction. By default they do, unless the input declares otherwise.
        labelled: False renumbers the vertices and stores only the structure, which is smaller.
        optimize: How to trade size against speed. One of "speed", "balanced", "size".
        index: The directions that have a list index, which makes their lists quick, above all from a cold
            disk. One of "out", "in", "both", "none".
        edge_properties: The columns to keep: True for all, their names, or a dict from new names to a
            column's name, a column's position, or an array with a value for each edge. By default only a
            store's are kept.
        vertex_properties: A table or a file with a column of labels; a dict of arrays in the order of the
            sorted labels; or True or names for the source's own attributes. By default only a store's are
            kept.
        index_properties: The edge properties that the indexes keep a copy of.
        index_ids: Whether the indexes keep edge ids, so that ids and any property come without the strips.
        index_order: The edge properties by which the indexes also keep each list in order, which makes
            filters and samples in time quick. An empty list drops the order.
        combine: How the repeats that `dedupe` merges get one value. By default, "first".
        memory: The memory budget, from 32MiB.
        num_vertices: The number of vertices, if they are exactly the integers from 0.
        vertices: A list of labels, which adds isolated vertices.
        dedupe: Merge repeated edges.
        keep: For an unlabelled store: a list of the labels to remember.
        mapping: For an unlabelled store: a file to write, whose entry i is the label that vertex i had. It
            is text, unless its name ends in .npy.
        overwrite: Replace an existing store, and its mapping. Nothing but a store is ever replaced.
        threads: How many threads to use. By default, one for each core.
        tmp_dir: Where scratch files go. By default, beside the store.
        progress: Whether to show progress on standard error. By default, only on a terminal.
        client: A Dask client, whose workers then do the work, each task within `memory`. They must see the
            inputs, `tmp_dir` and the store's folder at the same paths.
        format: The format of the files. One of "edgelist", "csv", "tsv", "konect", "graphalytics",
            "adjlist", "mtx", "metis", "dimacs", "jsonl", "parquet", "arrow", "npy", "npz", "webgraph".
        columns: The source and target columns, by name or by position from 0.
        delimiter: What is between fields, or "tab" or "space".
        header: Whether the first row names the columns.
        encoding: The text encoding, such as "cp1252".
        quote: The character around quoted fields, or "" for none.
        comment: The characters that start a comment, or "" for none.
        skip_rows: How many lines to skip at the start of each text file.
        label_type: Whether the labels are integers or strings. One of "int64", "str".
        bipartite: Whether sources and targets are different things, so that each label gets the prefix of
            its side.
        types: The types of some properties, by name: a type such as "float32" or "string", or a strptime
            format.
        nulls: The words that mean null among the values of properties, such as "NA".
        decimal: The decimal mark of numbers in text: "," or ".". The other may then mark thousands.
        vertex_key: The column of labels in a table of vertices, by name or by position from 0. "right:id"
            also says which side of a two-sided graph they are on.
        storage_options: What fsspec needs to read a URL, such as keys or an endpoint.
    """

def export(
    graph: Graph,
    destination: StrPath,
    format: OutputFormat | None = None,
    overwrite: bool = False,
    *,
    properties: Names | None = True,
    vertices: StrPath | None = None,
) -> None:
    """Write a graph's edges to a file that other tools read: text, CSV, Parquet, Matrix Market or .npz.

    The files appear complete or not at all, and never inside a store. A notice names whatever the format
    has no place for, such as isolated vertices in a list of edges.

    Args:
        graph: The graph to write.
        destination: The file to write, or "-" for standard output. A further suffix .gz, .bz2, .xz or .zst
            compresses text, CSV and Matrix Market.
        format: The format to write. By default, the one that the file's suffix names. One of "text", "tsv",
            "csv", "parquet", "mtx", "npz".
        overwrite: Replace a file that exists.
        properties: The edge properties to write: a name, several names, True for all that the format can
            hold, or False for none.
        vertices: Also write a table of the vertices and their properties to this file, as text, CSV or
            Parquet.
    """

def open(
    path: StrPath,
    verify: VerifyMode = "lazy",
    threads: int | None = None,
    *,
    storage_options: StorageOptions | None = None,
    cache: StrPath | None = None,
    cache_size: Size = "4GiB",
) -> Graph:
    """Open a store. This reads its metadata and nothing else.

    Args:
        path: The store's folder or URL.
        verify: When pages are held to their checksums. "lazy" checks a page when a query first touches it,
            "full" also checks all of them now, and "off" checks none.
        threads: How many threads a large batch uses. By default, one for each core.
        storage_options: What fsspec needs to read a URL, such as keys or an endpoint.
        cache: A folder for the pages fetched from a URL, which processes may share. By default, a temporary
            file.
        cache_size: The most that those pages may take.
    """

def preview(
    source: Source,
    *,
    directed: bool | None = None,
    edge_properties: ColumnChoice | None = None,
    format: InputFormat | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: LabelType | None = None,
    bipartite: bool | None = None,
    types: Mapping[str, str] | None = None,
    nulls: str | Sequence[str] | None = None,
    decimal: str | None = None,
    vertex_key: str | int | None = None,
    storage_options: StorageOptions | None = None,
) -> Preview:
    """Show how `build` would read a source. Only its start is read, and nothing is written or logged.

    An iterator or a pipe loses the rows that were read, and a notice says so. An open file that can seek
    is put back where it stood.

    Args:
        source: Anything that `build` takes.
        directed: Whether edges have a direction. By default they do, unless the input declares otherwise.
        edge_properties: The columns to show, as `build` chooses them. By default all, and False for none.
            Arrays are not looked at.
        format: The format of the files. One of "edgelist", "csv", "tsv", "konect", "graphalytics",
            "adjlist", "mtx", "metis", "dimacs", "jsonl", "parquet", "arrow", "npy", "npz", "webgraph".
        columns: The source and target columns, by name or by position from 0.
        delimiter: What is between fields, or "tab" or "space".
        header: Whether the first row names the columns.
        encoding: The text encoding, such as "cp1252".
        quote: The character around quoted fields, or "" for none.
        comment: The characters that start a comment, or "" for none.
        skip_rows: How many lines to skip at the start of each text file.
        label_type: Whether the labels are integers or strings. One of "int64", "str".
        bipartite: Whether sources and targets are different things, so that each label gets the prefix of
            its side.
        types: The types of some properties, by name: a type such as "float32" or "string", or a strptime
            format.
        nulls: The words that mean null among the values of properties, such as "NA".
        decimal: The decimal mark of numbers in text: "," or ".". The other may then mark thousands.
        vertex_key: The column of labels in a table of vertices, by name or by position from 0. "right:id"
            also says which side of a two-sided graph they are on.
        storage_options: What fsspec needs to read a URL, such as keys or an endpoint.
    """

def update(
    path: StrPath,
    index: IndexChoice | None = None,
    *,
    index_properties: Names | None = None,
    index_ids: bool | None = None,
    index_order: str | Iterable[str] | None = None,
    vertex_properties: Source | None = None,
    edge_properties: ColumnChoice | None = None,
    drop: str | Iterable[str] = (),
    add_edges: Source | None = None,
    remove_edges: Source | None = None,
    remove_edge_ids: Source | None = None,
    remove_vertices: Source | None = None,
    merge: bool = False,
    combine: Combine | None = None,
    memory: Size = "1GiB",
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    progress: bool | None = None,
    client: Client | None = None,
    format: InputFormat | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: LabelType | None = None,
    bipartite: bool | None = None,
    types: Mapping[str, str] | None = None,
    nulls: str | Sequence[str] | None = None,
    decimal: str | None = None,
    vertex_key: str | int | None = None,
    storage_options: StorageOptions | None = None,
) -> Graph:
    """Change a store, and open the result. Whatever no option mentions stays as it is.

    An update that fails leaves the store as it was, and graphs that are open keep the old version.
    `index`, `index_properties`, `index_ids` and `index_order` say what the store has afterwards. Properties
    are added or replaced: an array in `edge_properties` has a value for each present edge id, and a name
    chooses a column of `add_edges`. `combine` replaces the store's own rules for this update alone. Whatever
    is removed goes before anything is added. Updates of one store wait their turn.

    Args:
        path: The store's folder.
        index: The directions that have a list index, which makes their lists quick, above all from a cold
            disk. One of "out", "in", "both", "none".
        index_properties: The edge properties that the indexes keep a copy of.
        index_ids: Whether the indexes keep edge ids, so that ids and any property come without the strips.
        index_order: The edge properties by which the indexes also keep each list in order, which makes
            filters and samples in time quick. An empty list drops the order.
        vertex_properties: A table or a file with a column of labels; a dict of arrays in the order of the
            sorted labels; or True or names for the source's own attributes. By default only a store's are
            kept.
        edge_properties: The columns to keep: True for all, their names, or a dict from new names to a
            column's name, a column's position, or an array with a value for each edge. By default only a
            store's are kept.
        drop: The names of properties to remove, of edges and of vertices alike.
        add_edges: Edges to add. Their columns fill the properties of the same names.
        remove_edges: Pairs of vertices. Every edge between a pair is removed, before any is added.
        remove_edge_ids: The ids of single edges to remove, as the store has them now: a list, an array or a
            file.
        remove_vertices: The labels of vertices to remove, with their edges and their values: a list, an
            array or a file.
        merge: A table of vertices changes only its own rows, where it would replace whole properties.
        combine: How the repeats that `dedupe` merges get one value. By default, "first".
        memory: The memory budget, from 32MiB.
        threads: How many threads to use. By default, one for each core.
        tmp_dir: Where scratch files go. By default, beside the store.
        progress: Whether to show progress on standard error. By default, only on a terminal.
        client: A Dask client, whose workers then do the work, each task within `memory`. They must see the
            inputs, `tmp_dir` and the store's folder at the same paths.
        format: The format of the files. One of "edgelist", "csv", "tsv", "konect", "graphalytics",
            "adjlist", "mtx", "metis", "dimacs", "jsonl", "parquet", "arrow", "npy", "npz", "webgraph".
        columns: The source and target columns, by name or by position from 0.
        delimiter: What is between fields, or "tab" or "space".
        header: Whether the first row names the columns.
        encoding: The text encoding, such as "cp1252".
        quote: The character around quoted fields, or "" for none.
        comment: The characters that start a comment, or "" for none.
        skip_rows: How many lines to skip at the start of each text file.
        label_type: Whether the labels are integers or strings. One of "int64", "str".
        bipartite: Whether sources and targets are different things, so that each label gets the prefix of
            its side.
        types: The types of some properties, by name: a type such as "float32" or "string", or a strptime
            format.
        nulls: The words that mean null among the values of properties, such as "NA".
        decimal: The decimal mark of numbers in text: "," or ".". The other may then mark thousands.
        vertex_key: The column of labels in a table of vertices, by name or by position from 0. "right:id"
            also says which side of a two-sided graph they are on.
        storage_options: What fsspec needs to read a URL, such as keys or an endpoint.
    """

def verify(
    path: StrPath,
    deep: bool = False,
    against: Source | None = None,
    *,
    edge_properties: ColumnChoice | None = None,
    vertex_properties: Source | None = None,
    memory: Size = "256MiB",
    tmp_dir: StrPath | None = None,
    storage_options: StorageOptions | None = None,
    cache: StrPath | None = None,
    cache_size: Size = "4GiB",
    format: InputFormat | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: LabelType | None = None,
    bipartite: bool | None = None,
    types: Mapping[str, str] | None = None,
    nulls: str | Sequence[str] | None = None,
    decimal: str | None = None,
    vertex_key: str | int | None = None,
) -> Report:
    """Check every byte of a store against its checksums. Damage is reported, not raised.

    A store at a URL is checked on the server, not in the cache. The reading options apply to `against`.

    Args:
        path: The store's folder or URL.
        deep: Also check the rules of every structure, which finds a wrong store that has right checksums.
        against: An input, as for `build`. Also check that a labelled store has exactly its edges, and the
            values of those of its columns that are named like properties.
        edge_properties: Other columns or arrays to compare the edge properties with, as for `build`.
        vertex_properties: A table or arrays to compare the vertex properties with, as for `build`.
        memory: The memory budget of these checks, from 32MiB.
        tmp_dir: Where their scratch files go. By default, beside the store.
        storage_options: What fsspec needs to read a URL, such as keys or an endpoint.
        cache: A folder for the pages fetched from a URL, which processes may share. By default, a temporary
            file.
        cache_size: The most that those pages may take.
        format: The format of the files. One of "edgelist", "csv", "tsv", "konect", "graphalytics",
            "adjlist", "mtx", "metis", "dimacs", "jsonl", "parquet", "arrow", "npy", "npz", "webgraph".
        columns: The source and target columns, by name or by position from 0.
        delimiter: What is between fields, or "tab" or "space".
        header: Whether the first row names the columns.
        encoding: The text encoding, such as "cp1252".
        quote: The character around quoted fields, or "" for none.
        comment: The characters that start a comment, or "" for none.
        skip_rows: How many lines to skip at the start of each text file.
        label_type: Whether the labels are integers or strings. One of "int64", "str".
        bipartite: Whether sources and targets are different things, so that each label gets the prefix of
            its side.
        types: The types of some properties, by name: a type such as "float32" or "string", or a strptime
            format.
        nulls: The words that mean null among the values of properties, such as "NA".
        decimal: The decimal mark of numbers in text: "," or ".". The other may then mark thousands.
        vertex_key: The column of labels in a table of vertices, by name or by position from 0. "right:id"
            also says which side of a two-sided graph they are on.
    """
