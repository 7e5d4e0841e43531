"""Labels that are to join a store of integers. What `build` would keep as a string must not become one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.batches import Batch, DescribedVertices, VertexRange
from pastore.inputs.reading import option
from pastore.labels.columns import Labels, buffers_of, is_text


def as_integers(batches: Iterable[Batch], name: str) -> Iterator[Batch]:
    """`"7"` and `7.0` are 7. `007` is refused as a word is, since it may be another vertex than 7."""
    for batch in batches:
        if isinstance(batch, VertexRange) or not is_text(batch[0]):
            yield batch
        else:
            place = "the vertex properties" if isinstance(batch, DescribedVertices) else name
            yield type(batch)(*(_parsed(labels, place) for labels in batch))


def _parsed(labels: Labels, place: str) -> np.ndarray:
    from pastore.inputs.text.numbers import LOOSE, WHOLE_FLOAT, parse_integers

    offsets, text = buffers_of(labels)
    numbers, kinds = parse_integers(text, offsets, np.arange(len(labels)))
    for row in np.flatnonzero(kinds > WHOLE_FLOAT)[:1].tolist():
        raise InputError(
            f"{place}: {shown(labels[row].as_py())} is not a 64-bit integer written plainly, as the store's "
            f"labels are; set {option('label_type')} to str to make all its labels strings"
            + (f", or to int64 to read this one as {numbers[row]}" if kinds[row] == LOOSE else "")
        )
    return numbers
