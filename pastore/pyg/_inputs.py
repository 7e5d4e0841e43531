"""Checking the nodes and links that a loader is given, and making tensors of them."""

from __future__ import annotations

import numpy as np
import torch


def checked_nodes(given: object, size: int) -> torch.Tensor:
    """`input_nodes` as a mask or as indices, for a graph of `size` vertices."""
    if np.ma.is_masked(given):
        raise ValueError("input_nodes has nulls; fill them first, as with `mask.filled(False)`")
    if _is_mask(given):
        mask = torch.tensor(np.asarray(given))
        if mask.shape != (size,):
            raise ValueError(f"a mask of input_nodes must have the shape ({size},), not {tuple(mask.shape)}")
        return mask
    nodes = _indices(given, "input_nodes", size)
    if nodes.dim() != 1:
        raise ValueError(f"input_nodes must have one dimension, not the shape {tuple(nodes.shape)}")
    return nodes


def checked_links(given: object, size: int) -> torch.Tensor:
    """`edge_label_index` as a row of sources and a row of targets, for a graph of `size` vertices."""
    links = _indices(given, "edge_label_index", size)
    if links.dim() != 2 or len(links) != 2:
        raise ValueError(f"edge_label_index must have the shape (2, links), not {tuple(links.shape)}")
    return links


def _is_mask(given: object) -> bool:
    if isinstance(given, list):
        return len(given) > 0 and type(given[0]) is bool
    return getattr(given, "dtype", None) in (torch.bool, bool)


def _names_a_type(given: object) -> bool:
    """Whether it has PyTorch Geometric's form for a graph with types: a type, and then the indices."""
    return isinstance(given, tuple) and len(given) > 0 and isinstance(given[0], (str, tuple))


def _indices(given: object, name: str, size: int) -> torch.Tensor:
    if _names_a_type(given):
        raise _not_indices(name)
    array = np.asarray(given.cpu() if isinstance(given, torch.Tensor) else given)
    if array.size and array.dtype.kind not in "iu":
        raise _not_indices(name)
    if array.size and not 0 <= array.min() <= array.max() < size:
        raise IndexError(f"{name} must be indices from 0 to {size - 1}, which `g.index_of(labels)` gives")
    return torch.from_numpy(np.require(array, np.int64, ["C", "W"]))


def _not_indices(name: str) -> TypeError:
    return TypeError(
        f"{name} must be vertices' indices, which `g.index_of(labels)` gives. "
        "A store has no types of nodes or edges"
    )
