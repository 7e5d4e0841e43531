"""The methods of a `Graph` that hand it to other libraries."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pastore._extras import require
from pastore._types import Names
from pastore.query.handle import GraphHandle

if TYPE_CHECKING:
    import dask.dataframe
    import networkx
    import polars
    import pyarrow
    import scipy.sparse


class BridgeMethods(GraphHandle):
    """Each imports its library when it is called."""

    def to_scipy(self, weight: str | None = None) -> scipy.sparse.csr_array:
        """A `csr_array` in the order of `vertices()`, which is symmetric if the graph is undirected.

        Its entries count edges, or add up the edge property that `weight` names.
        """
        from pastore.interop.scipy_matrix import to_scipy

        return to_scipy(self, weight)

    def to_arrow(self, properties: Names | None = True) -> pyarrow.Table:
        """A pyarrow table of `source`, `target` and the edge properties: all of them, or those named."""
        from pastore.interop.arrow_table import to_arrow

        return to_arrow(self, properties)

    def vertex_table(self, properties: Names | None = True) -> pyarrow.Table:
        """A pyarrow table of `id` and the vertex properties: all of them, or those named."""
        from pastore.interop.arrow_table import vertex_table

        return vertex_table(self, properties)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The table of `to_arrow`, a batch at a time, for DuckDB and whatever else reads Arrow streams."""
        from pastore.interop.arrow_stream import edge_reader

        return edge_reader(self).__arrow_c_stream__(requested_schema)

    def to_polars(self) -> polars.LazyFrame:
        """The table of `to_arrow` as a LazyFrame. A query's filters and choice of columns reach the store."""
        require("polars", "polars")
        from pastore.interop.polars_frame import to_polars

        return to_polars(self)

    def to_dask(
        self, partition_size: int = 1 << 22, properties: Names | None = True
    ) -> dask.dataframe.DataFrame:
        """The table of `to_arrow` as a Dask DataFrame. Each worker opens the store and reads its share."""
        from pastore.interop.dask_frame import to_dask

        return to_dask(self, partition_size, properties)

    def as_networkx(self, multigraph: bool = False) -> networkx.Graph:
        """A lazy, read-only NetworkX graph, whose attributes are the properties.

        Unless `multigraph`, parallel edges count once, as the one with the least id.
        """
        from pastore.interop.networkx_view import as_networkx

        return as_networkx(self, multigraph)
