"""Finding the vertices of an update's input in the store that it changes."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pastore._notices import shown
from pastore.builder.ingest.label_sets import LabelSet, all_labels
from pastore.columns.arrays import buffers_of
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.labels.arrays import Labels, as_text, is_text
from pastore.labels.stored import RangeLabels, StringLabels
from pastore.store.open_store import OpenStore


def find_vertices(store: OpenStore, labels: Labels) -> np.ndarray:
    """The index of each label of an input, or -1. An unlabelled store's vertices are their own numbers."""
    known = store.labels if store.layout.labelled else RangeLabels(0, store.layout.num_vertices)
    if isinstance(known, StringLabels):
        return known.dictionary.find(*buffers_of(as_text(labels)))
    if not is_text(labels):
        return known.find(labels)
    # One word in the input has made strings of all its labels, but those that spell integers still match.
    from pastore.columns.numbers import WHOLE_FLOAT, parse_integers

    offsets, text = buffers_of(labels)
    numbers, spellings = parse_integers(text, offsets, np.arange(len(labels)))
    return np.where(spellings <= WHOLE_FLOAT, known.find(numbers), -1)


def brings_new_vertices(labels: LabelSet, store: OpenStore) -> bool:
    """Whether the store lacks any of the labels. An unlabelled store cannot take one, so that raises."""
    for piece in all_labels(labels):
        is_new = find_vertices(store, piece) < 0
        if not is_new.any():
            continue
        if store.layout.labelled:
            return True
        first = int(is_new.argmax())
        label = piece[first : first + 1].tolist()[0]
        raise InputError(
            f"the vertex properties have the vertex {shown(label)}, but the "
            f"vertices of the unlabelled store {store.mapped.name} are 0..{store.layout.num_vertices - 1}"
        )
    return False


def indices_among(labels: LabelSet, pieces: Iterable[Labels], count: int, context: Context) -> np.ndarray:
    """The index in `labels` of each of the `count` labels in `pieces`, or -1."""
    indices = context.scratch.zeros(count)
    start = 0
    for piece in pieces:
        indices[start : start + len(piece)] = labels.find(piece)
        start += len(piece)
    return indices
