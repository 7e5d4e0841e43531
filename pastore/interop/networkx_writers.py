"""Letting NetworkX's GEXF and GraphML writers take the view's times.

Those writers look up a value's exact type in a table that each makes for itself, and they offer no way to add
to it. The view's times must stay NumPy's, so the table is extended here. That affects only values which the
writers would have refused.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np

_TIME_TYPES = (np.datetime64, np.timedelta64)


class _XmlWriter(Protocol):
    xml_type: dict[type, str]


@functools.cache
def let_writers_take_times() -> None:
    """From now on, the writers write NumPy's times as strings. A second call does nothing."""
    from networkx.readwrite.gexf import GEXFWriter
    from networkx.readwrite.graphml import GraphMLWriter

    # These methods are not public. If NetworkX renames them, the view itself must still work.
    with contextlib.suppress(AttributeError):
        for writer in (GEXFWriter, GraphMLWriter):
            writer.construct_types = _with_time_types(writer.construct_types)
        GEXFWriter.alter_graph_mode_timeformat = _with_time_spans(GEXFWriter.alter_graph_mode_timeformat)


def _with_time_types(construct_types: Callable[[_XmlWriter], None]) -> Callable[[_XmlWriter], None]:
    @functools.wraps(construct_types)
    def extended(writer: _XmlWriter) -> None:
        construct_types(writer)
        for time_type in _TIME_TYPES:
            writer.xml_type.setdefault(time_type, "string")

    return extended


def _with_time_spans(
    note_time_format: Callable[[_XmlWriter, object], None],
) -> Callable[[_XmlWriter, object], None]:
    """GEXF takes `start` and `end` for the span of an edge or a node, and checks their types apart."""

    @functools.wraps(note_time_format)
    def extended(writer: _XmlWriter, time: object) -> None:
        note_time_format(writer, str(time) if isinstance(time, _TIME_TYPES) else time)

    return extended
