"""PyTorch's tensors as NumPy's arrays, whatever their layout and their type."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import torch

_NUMPY_FLOATS = ("torch.float16", "torch.float32", "torch.float64")


def is_sparse(value: object) -> bool:
    """Whether it is a tensor in one of the sparse layouts."""
    return str(getattr(value, "layout", "")).startswith("torch.sparse")


def tensor_values(tensor: torch.Tensor) -> np.ndarray:
    """The values as a dense array. A float that NumPy lacks becomes float32, which holds it exactly."""
    if tensor.is_nested:
        raise TypeError("a nested tensor has rows of several lengths")
    if is_sparse(tensor):
        return np.asarray(sparse_rows(tensor))
    if tensor.is_quantized:
        tensor = tensor.dequantize()
    if tensor.is_mkldnn:
        tensor = tensor.to_dense()
    if tensor.is_floating_point() and str(tensor.dtype) not in _NUMPY_FLOATS:
        tensor = tensor.float()
    return tensor.numpy(force=True)


def coordinates(tensor: torch.Tensor) -> tuple[np.ndarray, np.ndarray]:
    """A sparse tensor's indices, in ascending order, and its values. Repeated entries are summed."""
    tensor = tensor.detach()
    if tensor.is_floating_point() and tensor.dtype.itemsize == 1:
        # PyTorch can neither sort nor sum such values.
        tensor = tensor.float()
    entries = tensor.to_sparse_coo().coalesce()
    return entries.indices().numpy(force=True), tensor_values(entries.values())


@dataclass(frozen=True)
class SparseRows:
    """Consecutive rows of a sparse tensor. Slicing is free, and only `numpy.asarray` makes them dense."""

    rows: range
    row_shape: tuple[int, ...]
    starts: np.ndarray
    """Where the entries of each of the tensor's rows start, and where the last row's end."""
    places: np.ndarray
    """Each entry's place within its row, with a row of indices for each further sparse dimension."""
    values: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.rows), *self.row_shape)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, rows: slice) -> SparseRows:
        return dataclasses.replace(self, rows=self.rows[rows])

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        starts = self.starts[self.rows.start : self.rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        row_of_each = np.repeat(np.arange(len(self)), np.diff(starts))
        dense = np.zeros(self.shape, self.values.dtype)
        dense[row_of_each, *self.places[:, entries]] = self.values[entries]
        return dense


def sparse_rows(tensor: torch.Tensor) -> SparseRows:
    """All the rows. Unless the tensor is CSR or coalesced COO, this copies its entries."""
    count, *row_shape = tensor.shape
    if str(tensor.layout) == "torch.sparse_csr" and tensor.crow_indices().ndim == 1:
        starts = tensor.crow_indices().numpy(force=True)
        places = tensor.col_indices().numpy(force=True)[None]
        values = tensor_values(tensor.detach().values())
    else:
        indices, values = coordinates(tensor)
        starts = np.searchsorted(indices[0], np.arange(count + 1))
        places = indices[1:]
    return SparseRows(range(count), tuple(row_shape), starts, places, values)
