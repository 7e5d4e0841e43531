"""Checking the nodes, links, labels and weights that a loader is given, in any library's arrays."""

from __future__ import annotations

import numpy as np
import torch

from pastore.columns.containers import is_arrow_array, unwrap
from pastore.columns.conversion import to_values
from pastore.columns.places import UnfitError

_NULL_LABEL = -1


def checked_nodes(given: object, size: int) -> torch.Tensor:
    """`input_nodes` as a mask or as indices, for a graph of `size` vertices."""
    nodes = _vertices(_without_type(given, "input_nodes"), "input_nodes")
    if nodes.dtype == np.bool_:
        if nodes.shape != (size,):
            raise ValueError(f"a mask of input_nodes must have the shape ({size},), not {nodes.shape}")
        return torch.tensor(np.ascontiguousarray(nodes))
    indices = _indices(nodes, "input_nodes", size)
    if nodes.ndim != 1:
        raise ValueError(f"input_nodes must have one dimension, not the shape {nodes.shape}")
    return indices


def checked_links(given: object, size: int) -> torch.Tensor | None:
    """`edge_label_index` as a row of sources and a row of targets, or None for the graph's own edges."""
    name = "edge_label_index"
    given = _without_type(given, name)
    if given is None:
        return None
    if isinstance(given, tuple | list) and len(given) == 2:
        sources, targets = (_indices(_vertices(row, name), name, size) for row in given)
        if sources.shape != targets.shape:
            raise ValueError(f"{name} has {sources.numel():,} sources and {targets.numel():,} targets")
        links = torch.stack([sources, targets])
    else:
        links = _indices(_vertices(given, name), name, size)
    if links.dim() != 2 or len(links) != 2:
        raise ValueError(f"{name} must have the shape (2, links), not {tuple(links.shape)}")
    return links


def checked_labels(given: object, count: int, frees_zero: bool) -> torch.Tensor:
    """`edge_label`, with NaN or -1 for a null, as in a batch's properties.

    With `frees_zero`, labels that start at 0 are raised by one, since 0 is the label of negatives.
    """
    labels, is_null = _labels(given)
    if labels.dim() == 0 or len(labels) != count:
        raise ValueError(f"edge_label has {len(labels) if labels.dim() else 1:,} labels for {count:,} links")
    has_nulls = bool(is_null.any())
    known = labels[~(is_null | labels.isnan())]
    if frees_zero and known.numel() and known.min() == 0:
        is_full = not labels.is_floating_point() and (known + 1).min() < 1
        labels = (labels.long() if is_full else labels) + 1
    if not has_nulls:
        return labels
    if labels.is_floating_point():
        return labels.masked_fill(is_null, torch.nan)
    if (known.long() == _NULL_LABEL).any():
        raise ValueError("edge_label has nulls, which become -1, and also the label -1; fill the nulls first")
    return (labels if labels.is_signed() else labels.long()).masked_fill(is_null, _NULL_LABEL)


def checked_weights(given: object, name: str, size: int) -> np.ndarray | None:
    """The `src_weight` or `dst_weight` of negatives, as float64."""
    if given is None:
        return None
    weights = _array(given.double() if isinstance(given, torch.Tensor) else given, name)
    if weights.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be numbers, not {weights.dtype}")
    if weights.shape != (size,):
        raise ValueError(f"{name} must have the shape ({size},), a weight for each node, not {weights.shape}")
    if np.ma.is_masked(weights) or not np.isfinite(weights).all() or (weights < 0).any():
        raise ValueError(f"none of {name} may be negative, NaN, infinite or null")
    if not weights.any():
        raise ValueError(f"{name} has no weight above 0")
    return np.asarray(weights, np.float64)


def _array(given: object, name: str) -> np.ndarray:
    """It is masked if there are nulls. `numpy.asarray` would make floats or objects of such a column."""
    values = unwrap(given)
    if not is_arrow_array(values):
        try:
            values = np.asanyarray(values)
        except ValueError:
            raise ValueError(f"the rows of {name} differ in length") from None
        if values.dtype != object or values.ndim != 1:
            return values
    try:
        column = to_values(values)
    except UnfitError as error:
        raise TypeError(f"{name} cannot be read: {error}") from None
    if column is None:
        return np.ma.MaskedArray(np.zeros(len(values), np.int64), mask=True)
    return column.to_numpy()


def _labels(given: object) -> tuple[torch.Tensor, torch.Tensor]:
    """The labels, and which of them are null."""
    if isinstance(given, torch.Tensor):
        return given.cpu(), torch.zeros(given.shape, dtype=torch.bool)
    array = _array(given, "edge_label")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"edge_label must be numbers or booleans, not {array.dtype}")
    values = np.array(np.ma.getdata(array))
    if values.dtype.kind == "u" and values.itemsize > 1:
        values = values.astype(np.int64)  # Torch can hardly compute with these.
    labels = torch.from_numpy(values)
    if isinstance(given, list | tuple) and labels.dtype == torch.float64:
        labels = labels.to(torch.get_default_dtype())
    return labels, torch.from_numpy(np.ma.getmaskarray(array).copy())


def _without_type(given: object, name: str) -> object:
    """PyTorch Geometric puts a type of node or edge before the indices, or None for a graph without types."""
    if not isinstance(given, tuple | list) or not given:
        return given
    first = given[0]
    if first is None and len(given) == 2 and not np.isscalar(given[1]):
        return given[1]
    if isinstance(first, str) or (isinstance(first, tuple | list) and first and isinstance(first[0], str)):
        raise _not_indices(name)
    return given


def _vertices(given: object, name: str) -> np.ndarray:
    array = _array(given, name)
    if np.ma.is_masked(array):
        advice = "fill them first, as with `mask.filled(False)`" if array.dtype == np.bool_ else "drop them"
        raise ValueError(f"{name} has nulls; {advice}")
    return np.asarray(array)


def _indices(array: np.ndarray, name: str, size: int) -> torch.Tensor:
    if array.size and array.dtype.kind not in "iu":
        raise _not_indices(name)
    if array.size and not 0 <= array.min() <= array.max() < size:
        raise IndexError(f"{name} must be indices from 0 to {size - 1}, which `g.index_of(labels)` gives")
    return torch.from_numpy(np.require(array, np.int64, ["C", "W"]))


def _not_indices(name: str) -> TypeError:
    return TypeError(
        f"{name} must be vertices' indices, which `g.index_of(labels)` gives. "
        "A store has no types of nodes or edges, so the forms for `HeteroData` do not apply"
    )
