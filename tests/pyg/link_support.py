"""What the tests of `LinkNeighborLoader` share."""

import numpy as np
import torch

from tests.pyg.support import LinkNeighborLoader


def one_batch(g, *arguments, hops=(), **options):
    """All the links in their order, with seeded draws."""
    torch.manual_seed(0)
    (batch,) = LinkNeighborLoader(g, hops, *arguments, batch_size=10**6, **options)
    return batch


def positives_and_negatives(batch):
    """Two arrays of the graph's indices, each in the shape (2, links)."""
    nodes = batch.n_id.numpy()
    if "src_index" in batch:
        sources = nodes[batch.src_index.numpy()]
        targets = nodes[batch.dst_neg_index.numpy()].reshape(len(sources), -1)
        negatives = np.stack([sources.repeat(targets.shape[1]), targets.ravel()])
        return np.stack([sources, nodes[batch.dst_pos_index.numpy()]]), negatives
    pairs = nodes[batch.edge_label_index.numpy()]
    is_link = batch.edge_label.numpy() != 0 if "edge_label" in batch else np.ones(pairs.shape[1], bool)
    return pairs[:, is_link], pairs[:, ~is_link]
