import csv
import tracemalloc

import pastore


def test_long_labels_go_out_in_small_pieces(tmp_path):
    labels = [f"{number:03}" + "x" * 30_000 for number in range(40)]
    edges = [(source, target) for source in labels for target in labels]
    with pastore.build(edges, tmp_path / "store") as g:
        tracemalloc.start()
        try:
            pastore.export(g, tmp_path / "out.csv")
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    with (tmp_path / "out.csv").open(newline="") as file:
        assert sorted(map(tuple, csv.reader(file)))[:-1] == edges
    assert peak < (tmp_path / "out.csv").stat().st_size / 2
