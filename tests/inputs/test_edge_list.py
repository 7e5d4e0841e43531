import csv
import io
import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pastore.errors import InputError
from pastore.inputs.text import fields, rows
from pastore.inputs.text.lines import MAX_LINE_BYTES
from pastore.labels.coercion import MAX_LABEL_BYTES
from tests.inputs.support import edge_array, read

NUMBERS = [(1, 2), (2, 3)]
NAMES = [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("a#1 b", [("a#1", "b")]),
        ("New York\tSan Jose", [("New York", "San Jose")]),
        ("New York,San Jose", [("New York", "San Jose")]),
        ("007 7", [("007", "7")]),
        ("+7 -0", [("+7", "-0")]),
        ("NA,null", [("NA", "null")]),
        ("0 400000000", [(0, 400000000)]),
        ("-1 -5", [(-1, -5)]),
        (f"{2**63 - 1} {-(2**63)}", [(2**63 - 1, -(2**63))]),
        (f"{2**63} 1", [(str(2**63), "1")]),
        (f"{2**64 + 1} {-(2**63) - 1}", [(str(2**64 + 1), str(-(2**63) - 1))]),
        ("1 2 # why\n# a comment\n% another\n  2 3", NUMBERS),
        ("%C3%A9 b\n%c3%a9 b\nb %", [("%C3%A9", "b"), ("%c3%a9", "b"), ("b", "%")]),
        ("1  \t 2 \n\t2 3\t\n", NUMBERS),
        ("1\t2\n2 3\n", NUMBERS),
        ("1\t\t2\n2\t3\n", NUMBERS),
        ("1;2\n2;3", NUMBERS),
        ("1 | 2\n2 | 3", NUMBERS),
        ('"1","2"\n"2" , "3"', NUMBERS),
        ("1,2\n,\n  \n2,3\n,\n", NUMBERS),
        ("1,2\n\ufeff2,3", NUMBERS),
        ("sep=;\na;b\nb;c", NAMES),
        ('"a b" c\nc "#d"', [("a b", "c"), ("c", "#d")]),
        ('"a,""x""\r\ny",b\nb,c', [('a,"x"\r\ny', "b"), ("b", "c")]),
        ('"Weird_Al"_Y\tb\nb\t5"', [('"Weird_Al"_Y', "b"), ("b", '5"')]),
        ("Paris,_Texas\tb\nb\tc", [("Paris,_Texas", "b"), ("b", "c")]),
        ("Doe, J;Roe\nRoe;Poe", [("Doe, J", "Roe"), ("Roe", "Poe")]),
        ("a;b;0,5\nb;c;1,5", NAMES),
        ("a b {'w': 1, 'x': 2}\nb c {'w': 1, 'x': 2}", NAMES),
        ("'=1,'b\n'b,c", [("'=1", "'b"), ("'b", "c")]),
        ("node1,node2\nnode3,node4", [("node1", "node2"), ("node3", "node4")]),
        ("1::2::5\n2::3::4", NUMBERS),
        ("a::b\nb::c", NAMES),
        ("fe80::1 fe80::2", [("fe80::1", "fe80::2")]),
        ("a,\x01b\tc\n" * 9, [("a,", "b\tc")] * 9),
        ("a,#b", [("a", "#b")]),
        ('"a\nb"\tc\nc\td', [("a\nb", "c"), ("c", "d")]),
        ('from,to\n"a\\",b', [("a\\", "b")]),
        ('from,to\n"a\\"",b\n"c\\\\,",d', [('a"', "b"), ("c\\,", "d")]),
        ("a,b,n/a\nc,d,2", [("a", "b"), ("c", "d")]),
    ],
)
def test_rows(saved, content, edges):
    assert read(saved(content)).edges == edges


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target\n1,2\n2,3",
        "TO ; FROM\n2;1\n3;2",
        "from, to\n1,2\n2,3",
        "weight\tdst_id\tsrcId\n9\t2\t1\n9\t3\t2",
        ",source,target\n0,1,2\n1,2,3",
        "start,end,source,target\n8,9,1,2\n8,9,2,3",
        ":END_ID,:START_ID,:TYPE\n2,1,X\n3,2,X",
        "id_1,id_2\n1,2\n2,3",
        "u v\n1 2\n2 3",
        "Friends, 2024\n\nsource target\n1 2\n2 3",
        "Report,,\n,,\nsource,target,w\n1,2,5\n2,3,5",
        "Exported,today\nBy,me\nsource,target\n1,2\n2,3",
        "My graph\nleft,right\n1,2\n2,3",
        "# target source\n2 1\n3 2",
        "#weight,source,target\n7,1,2\n7,2,3",
        "tail,relation,head\n2,r,1\n3,r,2",
        "tail,head\n1,2\n2,3",
        ",0,1,\n0,1,2,\n1,2,3,",
        "w,u,v\n9,1,2\n9,2,3",
        ",a,b\n0,1,2\n1,2,3",
        '"to","from"\n"7",2,1\n"9",3,2',
        "from,to\n1,2,# why\n2,3",
        "u,v\n1,2\nu,v\n2,3",
        "# edges from to\n1 2 7\n2 3 7",
    ],
)
def test_headers(saved, content):
    assert read(saved(content)).edges == NUMBERS


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("x,y\na,b\nb,c", {"header": True}, NAMES),
        ("from,to\nto,go", {"header": False}, [("from", "to"), ("to", "go")]),
        ("w,Q,P\n0,b,a\n0,c,b", {"columns": ("P", "q")}, NAMES),
        ("9 2 1\n9 3 2", {"columns": (2, 1)}, NUMBERS),
        ("2 1\n3 2", {"columns": (1, 0)}, NUMBERS),
        ('"from" "to"\n"r" 1 2\n"s" 2 3', {"columns": (1, 2)}, NUMBERS),
        ("a,b;c", {"delimiter": ";"}, [("a,b", "c")]),
        ("a,b c", {"delimiter": "space"}, [("a,b", "c")]),
        ("1:2\n2:3", {"delimiter": ":"}, NUMBERS),
        ('a:b::"c::d"::e', {"delimiter": "::"}, [("a:b", "c::d")]),
        ('a-b - "c" - 5', {"delimiter": " - "}, [("a-b", "c")]),
        ("a→b\nb→c", {"delimiter": "→"}, NAMES),
        ("'a,''b',\"c", {"quote": "'"}, [("a,'b", '"c')]),
        ('"a",b', {"quote": ""}, [('"a"', "b")]),
        ("#a %b\n%b #a", {"comment": ""}, [("#a", "%b"), ("%b", "#a")]),
        ("; note\n#a b ; why", {"comment": ";"}, [("#a", "b")]),
        ("from,to\n#a,b\na,b\nb,c", {"comment": "#"}, NAMES),
        ('<html> "\n9 9\n1 2\n2 3', {"skip_rows": 2}, NUMBERS),
        ("1,2", {"skip_rows": 5}, []),
        ("1,1", {"bipartite": True}, [("left:1", "right:1")]),
        ("1.0,1", {"bipartite": True}, [("left:1", "right:1")]),
        ("Tag.id,Post.id\n1,1", {"bipartite": True}, [("Tag:1", "Post:1")]),
    ],
)
def test_options(saved, content, options, edges):
    assert read(saved(content), **options).edges == edges


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1,", {}, "line 1: .*target is missing"),
        ("1,2\n\n,3", {}, "line 3: .*source is missing"),
        ("1 2\r3\r4 5", {}, "line 2: .*two labels"),
        ("title\n1 2\n2 3", {}, "line 1: .*two labels"),
        ("a b\nc #d", {}, "line 2: .*quote a label that starts with #"),
        ("1\t2\t3\n4\t5\t6\n1\t\t5", {}, "line 3: .*target is missing"),
        ("New York,San Jose\nLos Angeles\nSan Diego", {}, "line 2: "),
        ('"a\nb",c\nd', {}, "line 3: "),
        ('a,b\n"c,d\ne,f', {}, "line 2: a quote is opened"),
        ('a,b\nb,c\n"c,d"e,f', {}, "line 3: the quotes"),
        ("source,target\nDoe, J,Roe", {}, "line 2: .*more fields than the header"),
        ("source,target,w\n1,2,3\n1,2,3\n1,2,3\n1,2,3,4", {}, "line 5: .*more fields than the header"),
        ("go,on\nfrom,to\nto,be", {}, "line 2: .*header=False"),
        ("source,weight\n1,2", {}, "line 1: .*`columns`"),
        ("id,a,b\n1,2,3", {}, "line 1: .*`columns`"),
        ("a,b\n1,2", {"columns": ("a", "z")}, "asks for 'z'"),
        ("1,2", {"columns": ("a", 1)}, "two names or two 0-based positions"),
        ("1,2", {"columns": ("a", "b"), "header": False}, "must be positions"),
        ("a,b;c", {}, "`delimiter`"),
        ("1ab2", {"delimiter": "ab"}, "must be punctuation"),
        ("1 2", {"quote": "''"}, "`quote` .* must be one"),
        ("1 2", {"comment": "1"}, "`comment` .* must be"),
        ("1 2", {"skip_rows": -1}, "`skip_rows` .* must be"),
        ("1 2", {"label_type": "float"}, "`label_type` .* must be"),
        ("1 2", {"format": "gml"}, "unknown format"),
        ("0 1\n\n1 3", {"num_vertices": 3}, r"line 3: the label 3 is outside 0\.\.2"),
        ("0 1\n-1 1", {"num_vertices": 3}, "line 2: the label -1"),
        ("0 1\n1 x", {"num_vertices": 3}, "line 2: the label 'x'"),
        ("Source,Target,Type\n1,2,Directed\n2,3,Undirected", {}, "line 3: .*mixed"),
        ('<?xml version="1.0"?>\n<graphml>', {}, "looks like XML"),
        ('{"nodes": [], "links": []}', {}, "looks like JSON"),
        ("digraph G {\na -> b\n}", {}, "looks like DOT"),
        ("*Vertices 2\n1 a\n2 b", {}, "looks like Pajek"),
    ],
)
def test_refusals(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read(saved(content), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,\n2,3,", "line 1: extra columns are not stored"),
        ("1 2 0.5\n2 3 0.5", "line 1: extra columns are not stored"),
        ("1 2\n" * 9 + "2 3 4", "line 10: extra columns"),
        ("1 2 3 4\n2 3", "line 1: extra columns .* adjlist"),
        ("ann,bob\ncy,dee", "line 1: .* is read as an edge; .*header=True"),
        ("name,title\nAnn,Up", "line 1: .* is read as a header; .*header=False"),
        ("a b\n1 2", "line 1: .* is read as a header"),
        ("1,2\n2,3\nTotal,5", "line 3: 'Total' is not a plain"),
        ("1.0 2.0\n2.5 3.0", "line 2: '2.5' is not a plain"),
        ("from,to\na,b\nb,\\N", r"line 3: .*\\N for a null"),
        ("from,to\na,b\nb ,c", "line 3: .*without the spaces"),
        ("from,to\n'a','b'", "single quotes .*`quote`"),
        ('from\tto\n"a"\tb', "line 2: 'a' is read without the quotes"),
        ("5,6\n1.000,7", "line 2: .*could mark thousands"),
        ("0,1\n10,20", "line 1: .* is read as an edge; .*header=True"),
        ("userId,movieId\n1,2\n2,3", "2 is in both .*bipartite"),
        ("a,b\n#tag,b\nb,c", "line 2: .*skipped as comments"),
        ("#N/A\t2\n2\t3", "line 1: .*skipped as comments"),
        ("a,b\nb,c\N{NO-BREAK SPACE}", "line 2: .*no-break space"),
        ("a,b\nb,e\N{COMBINING ACUTE ACCENT}", "line 2: .*combining accent"),
        ("# Nodes: 5 Edges: 3\n1 2", "states 3 edges, but there are 1"),
        ("", "holds no edges"),
        ("source,target\n", "holds no edges"),
    ],
)
def test_one_notice(saved, caplog, content, message):
    read(saved(content))
    (notice,) = caplog.messages
    assert re.search(message, notice)


def test_a_csv_file_split_at_spaces_gets_a_notice(saved, caplog):
    assert read(saved("New York\nNew Delhi", "cities.csv")).edges == [("New", "York"), ("New", "Delhi")]
    assert "split at spaces" in caplog.text


@pytest.mark.parametrize("content", ["1,2,", "1 2 0.5"])
def test_extra_columns_leave_one_edge(saved, content):
    assert read(saved(content)).edges == [(1, 2)]


@pytest.mark.parametrize("content", ["1 2 \n", "a#1 b", "NA,null", "from,to\na,b", "# x\n#y z w\na b\nb c"])
def test_plain_files_give_no_notice(saved, caplog, content):
    assert read(saved(content)).edges
    assert not caplog.messages


@pytest.mark.parametrize(
    ("content", "directed"),
    [
        ("1 2", None),
        ("# Undirected graph: x.txt\n1 2", False),
        ("# Directed graph (each unordered pair of nodes is saved once)\n1 2", True),
        ("Source,Target,Type\n1,2,Undirected", False),
        ("Source,Target,Type\n1,2,friend", None),
    ],
)
def test_declared_direction(saved, content, directed):
    assert read(saved(content)).directed is directed


@pytest.mark.parametrize("header", [":START_ID(Person),:END_ID(Movie)", "Person.id,Movie.id"])
def test_two_id_spaces_stay_apart(saved, caplog, header):
    assert read(saved(f"{header}\n1,1")).edges == [("Person:1", "Movie:1")]
    assert "Person:1" in caplog.text


def test_id_spaces_agree_across_files(saved):
    knows = saved(":START_ID(Person),:END_ID(Person)\n1,2", "knows.csv")
    acted = saved(":START_ID(Person),:END_ID(Movie)\n1,1", "acted.csv")
    assert read(knows).edges == [(1, 2)]
    assert read([knows, acted]).edges == [("Person:1", "Person:2"), ("Person:1", "Movie:1")]


def test_a_name_after_a_million_integers(saved, caplog):
    graph = read(saved("7 8\n" * 1_000_000 + "007 x\n"))
    assert (len(graph.edges), graph.vertices) == (1_000_001, {"7", "8", "007", "x"})
    assert "line 1000001" in caplog.text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_many_blocks_keep_edges_and_line_numbers(saved, end):
    edges = np.random.default_rng(0).integers(0, 10**9, (150_000, 2))
    content = "".join(f"{u},{v}{end}" for u, v in edges.tolist())
    np.testing.assert_array_equal(edge_array(saved(content)), edges)
    with pytest.raises(InputError, match="line 150001:"):
        edge_array(saved(content + "5"))


def test_limits(saved):
    longest = "x" * MAX_LABEL_BYTES
    assert read(saved(f"{longest} {longest}")).edges == [(longest, longest)]
    with pytest.raises(InputError, match=r"line 2: a label of .* over the limit"):
        read(saved(f"a b\n{longest}x b"))
    for before, line in ("", 1), ("1 2\n", 2):
        with pytest.raises(InputError, match=f"line {line}: the line is over the limit"):
            read(saved(before + "1 " * MAX_LINE_BYTES))


LABELS = st.text("ab é,;|\t\"#%'\r\n-07\\", min_size=1, max_size=6)


@given(st.lists(st.tuples(LABELS, LABELS), min_size=1), st.sampled_from(",;\t|"), st.integers(8, 64))
def test_reads_what_the_csv_module_quotes(tmp_path_factory, edges, delimiter, block):
    edges = [("x", "y"), *edges]
    content = io.StringIO(newline="")
    csv.writer(content, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows([("from", "to"), *edges])
    path = tmp_path_factory.getbasetemp() / "quoted.csv"
    path.write_bytes(content.getvalue().encode())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fields, "SPLIT_BYTES", block)
        assert read(path).edges == edges


WORDS = st.sampled_from(["0", "7", "42", "07", "-3", "9" * 18, "9" * 19, "1x", "#c", '"5"', "", " 6", "8 "])
ROWS = st.lists(st.one_of(st.just(["1", "2"]), st.lists(WORDS, min_size=2, max_size=4)), max_size=8)


@example(lines=[["1", "2", "3"]], delimiter=",", end="\n", columns=(2, 1))
@given(
    ROWS,
    st.sampled_from([*",\t ", "::"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([None, (2, 1)]),
)
def test_fast_path_agrees_with_the_general_one(tmp_path_factory, lines, delimiter, end, columns):
    path = tmp_path_factory.getbasetemp() / "fast.txt"

    scan = rows.RowReader._scan
    scanned = []

    def watched_scan(self):
        scanned.append(scan(self))
        return scanned[-1]

    def outcome():
        try:
            return read(path, delimiter=delimiter, header=False, columns=columns)
        except InputError as error:
            return str(error)

    for line in lines:
        path.write_bytes(f"1{delimiter}2{delimiter}3{end}{delimiter.join(line)}{end}".encode())
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(fields, "SPLIT_BYTES", 1)
            patch.setattr(rows, "_SCAN_BYTES", 1)
            patch.setattr(rows.RowReader, "_scan", watched_scan)
            scanned.clear()
            fast = outcome()
            assert scanned
            if columns and line == ["1", "2", "3"]:
                assert scanned[0]
            patch.setattr(rows.RowReader, "_scan", lambda self: None)
            assert fast == outcome()
