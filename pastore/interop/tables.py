"""The former home of these functions."""

from pastore.interop.arrow_table import to_arrow
from pastore.interop.dask_frame import to_dask
from pastore.interop.scipy_matrix import to_scipy

__all__ = ["to_arrow", "to_dask", "to_scipy"]
