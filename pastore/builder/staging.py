"""From encoded structures to a store's files in a private folder, and from there to its place."""

from __future__ import annotations

import contextlib
import errno
import functools
import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from pastore.api.graph import Graph
from pastore.external.context import Context, regrouped
from pastore.external.scratch import drained
from pastore.storage import files
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, ArraySpec
from pastore.storage.drafts import read_back, undisturbed
from pastore.storage.folder import StoreFolder
from pastore.storage.location import Location, refuse_url
from pastore.storage.manifest import FORMAT_VERSION
from pastore.storage.mapped import MappedStore
from pastore.storage.publish import enclosing_store
from pastore.storage.writer import Carried, StoreContent, fits_version_1, sync_store, write_pages, write_store
from pastore.store.layout import place_graph
from pastore.store.open_store import OpenStore
from pastore.store.versions import to_version_1
from pastore.succinct.encoding import Column, Encoded
from pastore.succinct.joined import joined, part_of
from pastore.succinct.layout import tail_bytes

StrPath = str | os.PathLike[str]
_STEP_BYTES = 1 << 20
_ALIGNED_BYTES = 1 << 16
"""Tasks share an array at multiples of this, so that no two hosts write to one page of their caches."""


def resolve_output(path: StrPath) -> Path:
    """Where an output really goes: through any link, in a folder that exists."""
    refuse_url(path, "write to a local path, and upload that")
    resolved = Path(path).resolve()
    if not resolved.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder for the output", str(resolved.parent))
    if store := enclosing_store(resolved):
        raise ValueError(f"{os.fspath(path)} is inside the store {store}; put it beside the store")
    return resolved


class _Pages(NamedTuple):
    """One task's share of an array."""

    array: ArraySpec
    span: range
    """Its bytes of the data."""
    values: Column
    """Those, less any zeros that end the array."""


def write_graph(folder: Path, graph: Encoded, context: Context, old: StoreFolder | None = None) -> None:
    """Join the structures' parts into the arrays that they share. An array with no parts comes from `old`."""
    layout = place_graph(graph.description)
    parts = defaultdict(list)
    for array, column in graph.parts:
        parts[array].append(column)
    sizes = layout.array_sizes
    types = layout.array_types
    new = {
        array: ArraySpec.of_size(array, types[array].dtype, size, types[array].row)
        for array, size in sizes.items()
        if array in parts
    }
    context.progress.phase("writing", sum(sizes[array] for array in new))
    carried = Carried(old, sizes.keys() - parts.keys()) if old else None
    content = StoreContent(graph.description, FORMAT_VERSION, new, carried)
    if (earlier := to_version_1(graph.description)) and fits_version_1(new, carried):
        content = content._replace(graph=earlier, version=1)

    def write_arrays(arrays: list[ArraySpec]) -> list[Column]:
        cuts = _cut_bytes([array.data_bytes for array in arrays], context)
        shares = []
        for array, spans in zip(arrays, cuts):
            values = joined(parts[array.name])
            size = len(values) * values.dtype.itemsize
            assert size + tail_bytes(array.name) == array.data_bytes, f"{array.name} has another size"
            for span in spans:
                items = (min(end, size) // values.dtype.itemsize for end in (span.start, span.stop))
                shares.append(_Pages(array, span, part_of(values, range(*items))))
        hashes = context.run(functools.partial(_write_pages, folder), shares)
        for _, column in graph.parts:
            column.discard()
        return list(map(joined, regrouped(hashes, cuts)))

    write_store(folder, content, write_arrays, context.scratch.column(np.uint64))


def _cut_bytes(sizes: list[int], context: Context) -> list[list[range]]:
    return context.cut_each(sizes, [_ALIGNED_BYTES] * len(sizes), unit=8)


def _write_pages(folder: Path, pages: _Pages, context: Context) -> Column:
    """Gives their hashes."""
    (array, span, values) = pages
    hashes = context.scratch.column(np.uint64)
    zeros = np.zeros(len(span) - len(values) * values.dtype.itemsize, np.uint8)
    pieces = itertools.chain(drained(values, _STEP_BYTES // values.dtype.itemsize), [zeros])
    for some in write_pages(folder, array, span.start, pieces):
        hashes.append(some)
        context.progress.advance(PAGE_BYTES * len(some))
    if context.scratch.is_shared:  # No other host can flush this one's cache.
        files.sync(folder / array.shard)
    return hashes


class Stages:
    """Successive versions of a store in a private folder. Each links the files that it leaves as they are."""

    def __init__(
        self, folder: Path, context: Context, name: str, original: StoreFolder | None = None
    ) -> None:
        """`name` is the store's, for messages. Unless there is an `original`, `begin` comes first."""
        self._folder = folder
        self._context = context
        self._name = name
        self._original = original
        self._paths: list[Path] = []
        self.carried = set(original.manifest.arrays) - {CHECKSUMS} if original else set[str]()
        """The arrays that still are the original's."""

    @property
    def latest(self) -> Path | None:
        return self._paths[-1] if self._paths else None

    def _write(self, graph: Encoded, old: StoreFolder | None) -> None:
        path = self._folder / (f"store-{len(self._paths)}" if self._paths else "store")
        write_graph(path, graph, self._context, old)
        self._paths.append(path)
        self.carried = self.carried - {name for name, _ in graph.parts} if old else set()

    def begin(self, graph: Encoded) -> None:
        self._write(graph, None)

    def change(self, changed: Callable[[OpenStore], Encoded | None]) -> None:
        """`changed` gives the next version's description and new parts, or None if there is no change."""
        with contextlib.ExitStack() as cleanup:
            if self.latest and not self.carried:
                cleanup.enter_context(undisturbed(self.latest))
            folder = cleanup.enter_context(StoreFolder(self.latest)) if self.latest else self._original
            assert folder
            store = cleanup.enter_context(
                contextlib.closing(OpenStore(folder, threads=self._context.threads))
            )
            store.mapped.name = self._name
            if graph := changed(store):
                self._write(graph, folder)


def open_staged(
    staged: Path, path: StrPath, threads: int | None, context: Context, carried: Collection[str] = ()
) -> Graph:
    """Make a store durable, read back all but its `carried` arrays, and open it as if it were at `path`.

    It is opened before it is published, so that the result is this store whatever others do to the path.
    """
    with undisturbed(staged):
        sync_store(staged)
        with StoreFolder(staged) as folder:
            store = OpenStore(folder, threads=threads)
            folder.check_checksums()
        arrays = folder.manifest.arrays
        sizes = {
            name: array.file_bytes for name, array in arrays.items() if name not in {*carried, CHECKSUMS}
        }
        context.progress.phase("checking", sum(sizes.values()))
        cuts = zip(sizes, _cut_bytes(list(sizes.values()), context))
        context.run(
            functools.partial(_read_back, store), [(name, span) for name, own in cuts for span in own]
        )
    store.mapped.name = os.fspath(path)
    store.mapped.location = Location(str(Path(path).resolve()))
    return Graph(store)


def _read_back(store: OpenStore, item: tuple[str, range], context: Context) -> None:
    read_back(cast(MappedStore, store.mapped), *item)
    context.progress.advance(len(item[1]))


@contextlib.contextmanager
def closed_on_failure(graph: Graph) -> Iterator[None]:
    try:
        yield
    except BaseException:
        graph.close()
        raise
