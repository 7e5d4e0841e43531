"""From an encoded graph to a store's files in a private folder, written and read back."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from pastore.builder.encode.assemble import EncodedGraph
from pastore.builder.site import Site
from pastore.external.context import Context, regrouped
from pastore.external.scratch import drained
from pastore.storage import files
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, ArraySpec
from pastore.storage.drafts import read_back, undisturbed
from pastore.storage.folder import StoreFolder
from pastore.storage.location import Location
from pastore.storage.mapped import MappedStore
from pastore.storage.writer import Carried, StoreContent, fits_version_1, sync_store, write_pages, write_store
from pastore.store.description import GraphDescription
from pastore.store.layout import place_graph
from pastore.store.open_store import OpenStore
from pastore.store.versions import features_of, oldest_version, written_form
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined, part_of
from pastore.succinct.layout import tail_bytes

_STEP_BYTES = 1 << 20
_ALIGNED_BYTES = 1 << 16
"""Tasks share an array at multiples of this, so that no two hosts write to one page of their caches."""


class Stages:
    """Successive versions of a store in a private folder. Each links the files that it leaves as they are."""

    def __init__(self, folder: Path, context: Context, original: StoreFolder | None) -> None:
        """Unless there is an `original`, `begin` comes first."""
        self._folder = folder
        self._context = context
        self._original = original
        self._count = 0
        self.latest: Path | None = None
        """The folder of the last version, or None if none has been staged."""
        self.carried: set[str] = set(original.manifest.arrays) - {CHECKSUMS} if original else set()
        """The arrays that still are the original's."""

    def begin(self, graph: EncodedGraph) -> None:
        """Stage a version that takes nothing from an earlier one."""
        self._write(graph, None)
        self.carried = set()

    def change(self, changed: Callable[[OpenStore], EncodedGraph]) -> GraphDescription:
        """Stage what `changed` makes of the last version, and give its description."""
        with contextlib.ExitStack() as cleanup:
            if self.latest and not self.carried:
                # All of that version was just written, so any damage in it means that somebody interfered.
                cleanup.enter_context(undisturbed(self.latest))
            folder = cleanup.enter_context(StoreFolder(self.latest)) if self.latest else self._original
            assert folder, "there is no version to change"
            store = OpenStore(folder, threads=self._context.threads)
            cleanup.callback(store.close)
            # A message must not name the private folder.
            store.mapped.name = self._original.path if self._original else "the store"
            graph = changed(store)
            self._write(graph, folder)
        self.carried -= {array for array, _ in graph.parts}
        return graph.description

    def _write(self, graph: EncodedGraph, earlier: StoreFolder | None) -> None:
        path = self._folder / (f"store-{self._count}" if self._count else "store")
        _write_version(path, graph, earlier, self._context)
        self._count += 1
        self.latest = path


class _Share(NamedTuple):
    """One task's share of an array."""

    array: ArraySpec
    span: range
    """The positions of its bytes in the array's data."""
    values: Column
    """The items at those positions. The zeros that pad the end of the array are not among them."""


def _write_version(folder: Path, graph: EncodedGraph, earlier: StoreFolder | None, context: Context) -> None:
    """Join the parts into the arrays that they share. An array with no parts comes from `earlier`."""
    layout = place_graph(graph.description)
    parts: dict[str, list[Column]] = defaultdict(list)
    for array, column in graph.parts:
        parts[array].append(column)
    sizes = layout.array_sizes
    types = layout.array_types
    dimensions = layout.array_dimensions()
    new = {
        array: ArraySpec.of_size(array, types[array].dtype, size, types[array].row, dimensions.get(array, ()))
        for array, size in sizes.items()
        if array in parts
    }
    carried = Carried(earlier, sizes.keys() - parts.keys()) if earlier else None
    version = oldest_version(graph.description)
    if version == 1 and not fits_version_1(new, carried):
        version = 2
    written = written_form(graph.description, version)
    content = StoreContent(written, version, new, carried, features_of(graph.description))
    context.progress.phase("writing", sum(sizes[array] for array in new))
    write_arrays = functools.partial(_write_arrays, folder, parts, context)
    write_store(folder, content, write_arrays, context.scratch.column(np.uint64))


def _write_arrays(
    folder: Path, parts: Mapping[str, list[Column]], context: Context, arrays: list[ArraySpec]
) -> list[Column]:
    """Gives the hashes of each array's pages. The parts are used up."""
    cuts = _cut_bytes([array.data_bytes for array in arrays], context)
    shares = []
    for array, spans in zip(arrays, cuts):
        values = joined(parts[array.name])
        item_bytes = values.dtype.itemsize
        size = len(values) * item_bytes
        assert size + tail_bytes(array.name) == array.data_bytes, f"{array.name} has another size"
        for span in spans:
            items = range(min(span.start, size) // item_bytes, min(span.stop, size) // item_bytes)
            shares.append(_Share(array, span, part_of(values, items)))
    hashes = context.run(functools.partial(_write_pages, folder), shares)
    for column in itertools.chain.from_iterable(parts.values()):
        column.discard()
    return [joined(own) for own in regrouped(hashes, cuts)]


def _cut_bytes(sizes: list[int], context: Context) -> list[list[range]]:
    return context.cut_each(sizes, [_ALIGNED_BYTES] * len(sizes), unit=8)


def _write_pages(folder: Path, share: _Share, context: Context) -> Column:
    """Write the pages of a share, and give their hashes."""
    item_bytes = share.values.dtype.itemsize
    padding = np.zeros(len(share.span) - len(share.values) * item_bytes, np.uint8)
    pieces = itertools.chain(drained(share.values, _STEP_BYTES // item_bytes), [padding])
    hashes = context.scratch.column(np.uint64)
    for some in write_pages(folder, share.array, share.span.start, pieces):
        hashes.append(some)
        context.progress.advance(PAGE_BYTES * len(some))
    if context.scratch.is_shared:
        # No other host can flush this one's cache.
        files.sync(folder / share.array.shard)
    return hashes


def open_staged(staged: Path, carried: Collection[str], site: Site) -> OpenStore:
    """Make a store durable, read back all but its `carried` arrays, and open it under its final name.

    It is opened before it is published, so that the result is this store whatever others do to the path.
    """
    context = site.context
    with undisturbed(staged):
        sync_store(staged)
        with StoreFolder(staged) as folder:
            store = OpenStore(folder, threads=site.work.threads)
            folder.check_checksums()
        unread = {*carried, CHECKSUMS}
        sizes = {
            name: array.file_bytes for name, array in folder.manifest.arrays.items() if name not in unread
        }
        context.progress.phase("checking", sum(sizes.values()))
        cuts = _cut_bytes(list(sizes.values()), context)
        stretches = [(name, span) for name, spans in zip(sizes, cuts) for span in spans]
        context.run(functools.partial(_read_back, store), stretches)
    store.mapped.name = site.name
    store.mapped.location = Location(str(site.destination))
    return store


def _read_back(store: OpenStore, stretch: tuple[str, range], context: Context) -> None:
    array, span = stretch
    read_back(cast(MappedStore, store.mapped), array, span)
    context.progress.advance(len(span))
