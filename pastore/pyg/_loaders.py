"""The two loaders, under the module's name by which pickles may know them."""

from pastore.pyg._link_loader import LinkNeighborLoader
from pastore.pyg._node_loader import NeighborLoader

__all__ = ["LinkNeighborLoader", "NeighborLoader"]
