"""What the deep checks of all structures share (formats/v1.md, "Validity").

A structure's bytes follow from its content. So directories, samples, RRR classes and min-max nodes are
checked by decoding the content, encoding it again, and comparing. The rest is rules about content.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from pastore.external.context import Context, steps
from pastore.storage.pages import Pages
from pastore.succinct.encoding import Digits, Encoded, chunks
from pastore.succinct.layout import Extent, LevelLayout, PackedLayout
from pastore.succinct.level import encoding_of, stored_digits, write_level
from pastore.succinct.level_record import level_records
from pastore.succinct.packed import PackedIntegers, PackedWriter

_Description = TypeVar("_Description")


class BrokenRuleError(Exception):
    """Its arguments are the rule, and the array and the byte offset in it, where those are known."""


def demand(condition: object, message: str, array: str | None, offset: int | None = None) -> None:
    """Raise unless a rule holds. `array` and the byte `offset` say where the fault would lie."""
    if not condition:
        raise BrokenRuleError(message, array, offset)


class Checker:
    """Reads a store's structures, and encodes them again in scratch. A broken rule raises."""

    def __init__(self, pages: Pages, context: Context) -> None:
        self.pages = pages
        self.context = context
        self.new_column = context.scratch.column

    def digits(self, level: LevelLayout) -> Digits:
        return stored_digits(self.pages.space, level_records([level], self.pages))

    def compare(self, encoded: Encoded[_Description], extents: Sequence[Extent]) -> None:
        """Hold extents to the parts of the same names, with or without the group. The parts are used up."""
        try:
            for extent in extents:
                columns = [
                    column for name, column in encoded.parts if f"/{extent.array}".endswith(f"/{name}")
                ]
                size = sum(len(column) * column.dtype.itemsize for column in columns)
                demand(size == extent.size, "its size does not fit its content", extent.array)
                self._compare_bytes(extent, (piece for column in columns for piece in chunks(column)))
        finally:
            for _, column in encoded.parts:
                column.discard()

    def _compare_bytes(self, extent: Extent, pieces: Iterable[np.ndarray]) -> None:
        start = extent.start
        for piece in pieces:
            stored = np.frombuffer(self.pages.read(Extent(extent.array, start, piece.nbytes)), np.uint8)
            different = stored != piece.view(np.uint8)
            first = start + int(different.argmax())
            demand(not different.any(), "bytes do not follow from its content", extent.array, first)
            start += piece.nbytes

    def check_level(self, level: LevelLayout) -> None:
        """Hold a level's directory and samples to its digits."""
        shape = level.shape
        self.pages.read_ahead(level.extents)
        encoded = write_level(self.digits(level), encoding_of(shape), self.new_column)
        self.compare(encoded, level.extents)
        counts_agree = encoded.description == shape.describe()
        demand(counts_agree, "the manifest miscounts its ones", level.directory.array)

    def check_unary(self, level: LevelLayout, items: int) -> None:
        """A unary sequence has a one for each item, and a zero at each end."""
        bits = self.digits(level)
        array = level.data.array
        ones = sum(np.count_nonzero(bits.read(start, stop - start)) for start, stop in steps(bits.length))
        demand(ones == items, f"it holds {ones} items, not {items}", array)
        is_bounded = not bits.read(0, 1)[0] and not bits.read(bits.length - 1, 1)[0]
        demand(is_bounded, "an item is in no cell", array)

    def check_packed(self, layout: PackedLayout) -> None:
        values = PackedIntegers(self.pages, layout)
        writer = PackedWriter(layout.width, self.new_column)
        for start, stop in steps(layout.length):
            writer.add(values[np.arange(start, stop)])
        self.compare(writer.finish(), [layout.bits])
