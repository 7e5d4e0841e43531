"""Which rows of the vertex properties come from a table that has each column. Tables may differ in that."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pastore.inputs.batches import Content, RowBatch


class Coverage:
    """A row outside a column's spans is null only because its table lacks the column."""

    def __init__(self) -> None:
        self.spans: dict[str, list[range]] = {}
        self._rows = 0

    def watch(self, batches: Iterable[Content]) -> Iterator[Content]:
        """Pass the batches on."""
        for batch in batches:
            if isinstance(batch, RowBatch) and batch.described:
                self._add(batch)
            yield batch

    def _add(self, batch: RowBatch) -> None:
        stop = self._rows + len(batch.labels[0])
        for name in batch.values:
            spans = self.spans.setdefault(name, [])
            goes_on = bool(spans) and spans[-1].stop == self._rows
            start = spans.pop().start if goes_on else self._rows
            spans.append(range(start, stop))
        self._rows = stop
