"""Sizes on preferential-attachment graphs, beside the paper's bounds."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

import pastore
from tools.bench.graphs import PA_VERTICES, generate

DEGREES = (1, 2, 4, 8, 16)


def measure_sizes(folder: Path) -> list[dict[str, Any]]:
    rows, path = [], folder / "sized.pastore"
    for degree in DEGREES:
        edges, random = generate("pa", PA_VERTICES, degree), np.random.default_rng(0)
        names, turned = random.permutation(PA_VERTICES), random.random(len(edges)) < 0.5
        ends = names[edges.sources], names[edges.targets]
        shuffled = np.stack([np.where(turned, *ends), np.where(turned, *ends[::-1])], 1)[
            random.permutation(len(edges))
        ]
        forms = {
            "labelled": ((edges.sources, edges.targets), {}),
            "unlabelled": ((edges.sources, edges.targets), {"labelled": False}),
            "shuffled": (shuffled, {"labelled": False, "directed": False}),
        }
        row: dict[str, Any] = {"m": degree}
        for form, (source, options) in forms.items():
            for plan in ("balanced", "size"):
                with pastore.build(source, path, optimize=plan, overwrite=True, **options) as graph:
                    info = graph.info()
                    row[f"{form} {plan}"] = info["bits_per_edge"]
                    if "h0" not in row:
                        row["h0"], row["bound"] = (
                            info["h0_bits_per_edge"],
                            info["unlabelled_bound_bits_per_edge"],
                        )
                        row["information"] = pastore.entropy.information_content(graph) / len(edges)
        rows.append(row)
    return rows
