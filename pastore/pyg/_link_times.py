"""The times of a batch's links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch

from pastore.native.types import Int64Array
from pastore.pyg._links import StoredLinks


class LinkTimes(NamedTuple):
    shown: torch.Tensor
    """What the batch gives as each link's time."""
    until: np.ndarray
    """The last time that each link may see."""


def given_times(times: torch.Tensor) -> LinkTimes:
    """As in PyTorch Geometric, a link sees all up to its `edge_label_time`, and that time too."""
    return LinkTimes(times, times.numpy())


def own_times(links: StoredLinks, name: str, positions: Int64Array) -> LinkTimes:
    """The times of the graph's own edges. Each sees only what is strictly earlier, and so never itself."""
    values = links.values_at(name, positions)
    times = np.ma.getdata(values)
    if times.dtype.kind == "f":
        until = np.nextafter(times, -np.inf)
    else:
        times = times.astype(np.int64)
        until = times - 1
    is_unusable = np.ma.getmaskarray(values) | ~(until < times)
    if values.dtype.kind == "u":
        is_unusable |= times < 0
    if is_unusable.any():
        (edge,) = links.ids_at(positions[is_unusable][:1])
        raise ValueError(
            f"edge {edge} cannot be a link, since its {name!r} is null, NaN or out of range; "
            "leave such edges out with `g.filter`, or give edge_label_time"
        )
    return LinkTimes(torch.from_numpy(times), until)
