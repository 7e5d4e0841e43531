"""The one call that checks an edit's vertex values."""

from __future__ import annotations

from pastore._notices import notice
from pastore.builder.edit import Edit
from pastore.external.context import Context
from pastore.store.open_store import OpenStore


def check_vertex_values(edit: Edit, old: OpenStore | None, context: Context) -> None:
    """Give the notices on the edit's vertex tables and arrays. Its added edges must not be used up yet."""
    has_vertices = (old and old.layout.num_vertices) or (edit.added and len(edit.added.labels))
    if has_vertices and edit.added and (name := edit.added.listings.empty_file):
        notice(f"{name} has no rows, so no vertex gets a value from it; is it cut off?")
    # The checks load Arrow's compute functions, which an edit without vertex values has no use for.
    if edit.added and edit.added.listings.tables:
        from pastore.builder.joins.tables import check_tables

        check_tables(edit.added, old, context)
    if edit.vertex_arrays:
        from pastore.builder.joins.arrays import check_arrays

        check_arrays(edit.vertex_arrays, edit.added, old)
