"""Files that are read apart keep their late columns, their partitions and their counts."""

from tests.builder.cluster.imitation import agreed


def test_late_columns_and_partitions(tmp_path):
    for day, late in enumerate(["", "2,3,1.5\n", "3,4,2,x\n"]):
        (tmp_path / f"day={day}").mkdir()
        (tmp_path / f"day={day}" / "part.csv").write_text("1,2\n" * 300 + late)
    (files, notices), client = agreed(tmp_path, 4000, edge_properties=["day"])
    assert isinstance(files, dict) and not notices and client.passes[0] == ("read", 3)
    (every, notices), _ = agreed(tmp_path, 4000, edge_properties=True)
    assert len(every) > len(files) and not notices


def test_values_that_are_left_out_are_counted_over_all_files(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.mtx").write_text(
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2 5\n"
        )
    (_, (notice,)), _ = agreed(tmp_path, 4000, edge_properties=True, columns=(1, 0))
    assert "further values are not stored (2 lines in all)" in notice
