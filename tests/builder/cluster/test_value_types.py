"""Files that are read apart give the types and the notices that they give in turn."""

import pytest

from tests.builder.cluster.imitation import agreed


@pytest.mark.parametrize(
    ("heading", "fields", "options", "notice"),
    [
        ("p", ["0,5", "NA", '""'], {"decimal": ",", "nulls": "NA"}, None),
        ("p", ["1.2.2020", "3.4.2020", ""], {"types": {"p": "%d.%m.%Y"}}, None),
        ("p", ["1:00:00", "25:00:00.5", "0:00:01"], {"types": {"p": "duration"}}, None),
        ("p:float", ["1", "2", "3"], {}, None),
        ("p", ["2020-01-01", "2020-01-02", "2020-02-30"], {}, "2.csv, line 2: '2020-02-30'"),
        ("p", ["01/02/2020", "01/02/2020", "01/13/2020"], {}, '"%m/%d/%Y"'),
        ("p", ["1", "1.000000000000000001", "2"], {}, "1.csv, line 2"),
        ("p", ["1", "1.000000000000000001", "2"], {"types": {"p": "float64"}}, "1.csv, line 2"),
    ],
)
def test_values_in_several_files(tmp_path, heading, fields, options, notice):
    for number, field in enumerate(fields):
        (tmp_path / f"{number}.csv").write_text(f"from;to;{heading}\n0;1;{field}\n")
    (files, notices), client = agreed(tmp_path, 4000, edge_properties=True, **options)
    assert isinstance(files, dict) and client.passes[0] == ("read", 3)
    assert [notice in each for each in notices] == ([True] if notice else [])
