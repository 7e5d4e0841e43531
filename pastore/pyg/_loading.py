"""What both loaders add to PyTorch Geometric's own, which do the batching."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
from collections.abc import Callable, Iterator
from typing import Self, cast

import numpy as np
import torch
from torch_geometric.data import Data
from torch_geometric.sampler import SamplerOutput

from pastore.pyg._data import StoreData
from pastore.pyg._features import Features, Transform
from pastore.pyg._sampler import Sample

_FEWEST_REHEARSED = 32
"""An input that has no edges needs few of the kernels, so a rehearsal takes at least so many."""


class StoreLoader(torch.utils.data.DataLoader):  # type: ignore[misc]
    """It comes before one of PyTorch Geometric's loaders among a class's bases."""

    data: StoreData
    transform: Transform | None
    transform_sampler_output: Callable[[SamplerOutput], SamplerOutput] | None
    _rehearsed_in: int | None = None
    """The id of the process that has loaded the kernels."""

    def __setattr__(self, name: str, value: object) -> None:
        if name == "data" and vars(self).get("data", value) is not value:
            raise AttributeError(
                "a loader's data cannot be replaced; set its features, as in `loader.data.x = x`, "
                "or make a loader for the other graph"
            )
        super().__setattr__(name, value)

    def __copy__(self) -> Self:
        return self._with()

    def __setstate__(self, state: dict[str, object]) -> None:
        features = state["transform"]
        if isinstance(features, Features):
            # An earlier release kept the features in the place of the transform, which they held.
            state["transform"] = vars(features).pop("_transform")
            state["data"] = _upgraded(cast(Data, state["data"]), features)
        self.__dict__.update(state, _rehearsed_in=None)

    def _with(self, **changes: object) -> Self:
        """A shallow copy, with some attributes changed."""
        other = object.__new__(type(self))
        other.__dict__.update(vars(self), **changes)
        # The attribute that torch calls is a method of the original.
        other.__dict__["collate_fn"] = type(self).collate_fn.__get__(other)
        return other

    def filter_fn(self, out: SamplerOutput) -> object:
        """Make a batch of the sampler's output, attach the features, and then apply the user's transform."""
        columns = out.edge_columns if isinstance(out, Sample) else None
        if self.transform_sampler_output is not None:
            out = self.transform_sampler_output(out)
        empty = Data(edge_index=torch.empty((2, 0), dtype=torch.int64), num_nodes=self.data.num_nodes)
        plain = self._with(data=empty, transform=None, transform_sampler_output=None)
        batch = cast(Data, super(StoreLoader, plain).filter_fn(out))
        features = self.data.stored_features
        features.attach_to_vertices(batch, out.node.numpy())
        if columns:
            features.attach_sampled(batch, columns, out.edge.numpy())
            del batch.e_id
        elif features.of_edges:
            features.attach_by_id(batch, out.edge.numpy())
        self.data.attach_held(batch, out.node)
        return batch if self.transform is None else self.transform(batch)

    def _get_iterator(self) -> Iterator[object]:
        if self._forks() and self._rehearsed_in != os.getpid():
            self._rehearse()
            self._rehearsed_in = os.getpid()
        iterator: Iterator[object] = super()._get_iterator()
        return iterator

    def _forks(self) -> bool:
        context = self.multiprocessing_context or multiprocessing
        return self.num_workers > 0 and context.get_start_method() == "fork"

    def _rehearse(self) -> None:
        """Make a batch and drop it, so that each epoch's workers inherit the loaded kernels."""
        size = self.batch_size or _FEWEST_REHEARSED
        count = len(self.dataset)
        inputs = np.linspace(0, count - 1, min(count, max(size, _FEWEST_REHEARSED)), dtype=np.int64)
        plain = self._with(transform=None, transform_sampler_output=None)
        # A bad input is reported by the worker that meets it, if one does.
        with torch.random.fork_rng(devices=[]), contextlib.suppress(ValueError):
            for start in range(0, len(inputs), size):
                plain(inputs[start : start + size].tolist())


def _upgraded(earlier: Data, features: Features) -> StoreData:
    """The data of a loader that an earlier release pickled, with what the user had added to it."""
    data = StoreData(features)
    in_use = {"edge_index", *features.of_vertices, *features.of_edges}
    return cast(StoreData, data.update({key: value for key, value in earlier if key not in in_use}))
