import warnings

import pytest

with warnings.catch_warnings():
    # It uses parts of torch that are deprecated.
    warnings.simplefilter("ignore")
    from torch_geometric.data import Data, HeteroData
    from torch_geometric.nn import GraphSAGE
    from torch_geometric.sampler import NumNeighbors

from pastore.pyg import LinkNeighborLoader, NeighborLoader

__all__ = [
    "Data",
    "GraphSAGE",
    "HeteroData",
    "LinkNeighborLoader",
    "NeighborLoader",
    "NumNeighbors",
    "edges_of",
    "forking",
]

# Torch advises against more workers than cores, and Python against forking a process that has threads.
forking = pytest.mark.filterwarnings(
    "ignore:This DataLoader will create", "ignore:.*fork.*:DeprecationWarning"
)


def edges_of(batch, *names):
    """Each edge's ends as vertex indices, with some of its attributes."""
    columns = [batch[name].tolist() for name in names]
    return sorted(zip(*batch.n_id[batch.edge_index].tolist(), *columns))
