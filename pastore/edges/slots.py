"""The edges in some slots of a structure, with their ids. Slots are counted through all its sections."""

from __future__ import annotations

import numpy as np

from pastore.edges.protocol import EdgeStructure
from pastore.native.space import StructureFault
from pastore.native.types import Int64Array


def ids_in(structure: EdgeStructure, first_id: int, slots: range) -> range:
    return range(
        first_id + structure.edges_before(slots.start), first_id + structure.edges_before(slots.stop)
    )


def scan_with_ids(
    structure: EdgeStructure, first_id: int, section: int, section_start: int, slots: range
) -> tuple[Int64Array, Int64Array, range]:
    """The sources, targets and ids in some slots of the section that begins at slot `section_start`."""
    sources = np.empty(len(slots), np.int64)
    targets = np.empty(len(slots), np.int64)
    count = structure.scan(section, slots.start - section_start, sources, targets)
    ids = ids_in(structure, first_id, slots)
    if count != len(ids):
        array = structure.layout.extents(section)[0].array
        raise StructureFault(f"{array} disagrees with its counts of edges", array)
    return sources[:count], targets[:count], ids
