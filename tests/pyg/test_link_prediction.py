"""A link predictor learns from the past of a made-up graph, and is tested on its later links."""

import numpy as np
import pyarrow as pa
import torch

from tests.pyg.support import GraphSAGE, LinkNeighborLoader
from tests.stores import built

USERS, ITEMS, GENRES, PURCHASES = 150, 60, 6, 3000


def auc(scores, labels):
    return float((scores[labels == 1, None] > scores[labels == 0]).float().mean())


def test_a_predictor_learns_tastes_from_earlier_links():
    # Each user buys in one genre. Only items have features, so a user's taste shows only in earlier edges.
    random = np.random.default_rng(0)
    users = random.integers(USERS, size=PURCHASES)
    items = users % GENRES + GENRES * random.integers(ITEMS // GENRES, size=PURCHASES)
    labels = [f"left:{user}" for user in range(USERS)] + [f"right:{item}" for item in range(ITEMS)]
    x = np.vstack([np.zeros((USERS, GENRES)), np.eye(GENRES)[np.arange(ITEMS) % GENRES]]).astype(np.float32)
    with built(
        (users, items),
        bipartite=True,
        directed=False,
        index="in",
        edge_properties={"time": np.arange(PURCHASES)},
        vertex_properties=pa.table({"id": labels, "x": list(x)}),
    ) as g:
        time = g.edge_properties["time"]
        options = {"time_attr": "time", "temporal_strategy": "last", "neg_sampling": "binary"}
        torch.manual_seed(0)
        model = GraphSAGE(GENRES, 16, 1)
        optimizer = torch.optim.Adam(model.parameters(), 0.03)

        def scores(batch):
            sources, targets = model(batch.x, batch.edge_index)[batch.edge_label_index]
            return (sources * targets).sum(1)

        later = {"sampler": np.flatnonzero(time >= 2400), "batch_size": 600, **options}
        (held_out,) = LinkNeighborLoader(g, [5], **later)
        (without_past,) = LinkNeighborLoader(g, [5], edge_label_time=np.full(PURCHASES, -1), **later)
        loader = LinkNeighborLoader(g.filter(time < 2400), [5], batch_size=200, shuffle=True, **options)
        for batch in (batch for _ in range(3) for batch in loader):
            optimizer.zero_grad()
            torch.nn.functional.binary_cross_entropy_with_logits(scores(batch), batch.edge_label).backward()
            optimizer.step()
    # A sixth of the negatives are in the user's genre, so the best possible is about 0.92.
    assert auc(scores(held_out), held_out.edge_label) > 0.8
    assert auc(scores(without_past), without_past.edge_label) < 0.6
