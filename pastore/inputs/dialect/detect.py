"""Tell a file's format: from its content where that is decisive, else from its name."""

from __future__ import annotations

import json
import re

from pastore._types import InputFormat
from pastore.errors import InputError
from pastore.inputs.dialect.dimacs import DIMACS_PROBLEM
from pastore.inputs.dialect.konect import KONECT_KIND
from pastore.inputs.dialect.matrix_market import MATRIX_MARKET_BANNER
from pastore.inputs.dialect.metis import resembles_metis
from pastore.inputs.files.java_properties import read_properties
from pastore.inputs.files.streams import InputFile

SUFFIXES: dict[str, InputFormat] = {
    ".adj": "adjlist",
    ".adjlist": "adjlist",
    ".e": "graphalytics",
    ".gr": "dimacs",
    ".graph": "metis",
    ".jsonl": "jsonl",
    ".metis": "metis",
    ".mtx": "mtx",
    ".ndjson": "jsonl",
    ".npy": "npy",
    ".npz": "npz",
    ".parquet": "parquet",
    ".v": "graphalytics",
}
"""The format that a name suggests, where the content does not say."""
_MAGIC: dict[InputFormat, re.Pattern[bytes]] = {
    "parquet": re.compile(rb"PAR1[\x15\x00]"),
    "arrow": re.compile(rb"ARROW1\0\0|\xff\xff\xff\xff"),
    "npy": re.compile(rb"\x93NUMPY"),
    "npz": re.compile(rb"PK\x03\x04"),  # Any other zip archive has been unwrapped.
}
_UNREAD_BINARY = {
    "ORC": rb"ORC[\0-\x08\x0e-\x1f]|ORC\n[\0-\x1f]",
    "Avro": rb"Obj\x01[\0-\x1f]",
    "HDF5": rb"\x89HDF",
    "MATLAB data": rb"MATLAB \d\.\d MAT-file",
    "a database": rb"SQLite format 3\0|.{8}DUCK.\0",
    "a pickle": rb"\x80[\x02-\x05]",
    "R data": rb"RD[XA]\d\n|X\n\0\0",
    "an old spreadsheet": rb"\xd0\xcf\x11\xe0",
    "graph-tool data": "⛾ gt".encode(),
    "7z, RAR, LZ4 or Snappy compression": rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\xff\x06\0\0sNaPpY",
}
_UNREAD = {
    "XML or HTML (GraphML, GEXF, or a web page saved in place of the data)": (
        r"(?i)<(\?xml|!doctype|!--|html|graphml|gexf|graph)(?!\w)"
    ),
    "JSON (one document, not JSON Lines)": r'[{\[]\s*($|\{|"[^"]*"\s*:|\[[^\]]*\]\s*[,\]])',
    "a list of Python tuples": r"""\[?\((\d+|'[^']*'), (\d+|'[^']*')[,)].*""",
    "GML": r'graph\s*(\[|$)|Creator\s+"',
    "DOT": r"(strict\s+)?(di)?graph\b[^,\t]*\{|digraph( \w+)?$",
    "Pajek": r"(?i)\*(vertices|network)\s",
    "RDF": r"(?i)@(prefix|base)\s|prefix \w*: <|(<\S+>|_:\S+)\s+<\S+>\s+\S.*\.$",
    "UCINET DL": r"(?i)dl([\s,]+n[rcm]?\s*=|$)",
    "GDF": r"nodedef>",
    "Tulip": r"\(tlp\s",
    "LEDA": r"LEDA\.GRAPH",
    "graph6 or sparse6": r">>(di)?(graph|sparse)6<<",
    "Ligra's adjacency format": r"(Weighted)?AdjacencyGraph$",
    "SQL or Cypher": r"CREATE (TABLE |\()|INSERT INTO |MERGE \(",
    "a Git LFS pointer, not the data": r"version https://git-lfs\.",
}
_UNREAD_SUFFIXES = {".tgf": "TGF", ".lgl": "LGL", ".g6": "graph6", ".s6": "sparse6"}
_UNREAD_SUFFIXES |= dict.fromkeys((".rb", ".rua", ".rsa", ".psa"), "Harwell-Boeing")


def binary_format(file: InputFile) -> InputFormat | None:
    for kind, magic in _UNREAD_BINARY.items():
        if re.match(magic, file.stream.head, re.DOTALL):
            raise InputError(f"{file.name} is {kind}, which is not read; convert it to Parquet or CSV")
    return next((name for name, magic in _MAGIC.items() if magic.match(file.stream.head)), None)


def detect_format(file: InputFile) -> InputFormat:
    if found := binary_format(file):
        return found
    if file.suffix == ".properties":
        raise InputError(f"{file.name} describes a graph; give the .graph or .e file beside it")
    properties = file.beside(".properties") if file.suffix == ".graph" else None
    if properties and "nodes" in read_properties(properties):
        return "webgraph"
    try:
        lines = file.text.sample()
    except InputError:
        if file.suffix == ".graph":
            return "webgraph"  # Its reader says that the .properties file is missing.
        raise
    return _marked_format(lines, file) or SUFFIXES.get(file.suffix) or _unmarked_format(lines)


def _marked_format(lines: list[str], file: InputFile) -> InputFormat | None:
    filled = [line for line in lines if line.strip()]
    if not lines:
        # One very long line, as of a JSON document, leaves the sample empty.
        filled = [file.stream.head.decode(errors="replace")]
    if not filled:
        return None
    if MATRIX_MARKET_BANNER.match(filled[0]):
        return "mtx"
    if KONECT_KIND.fullmatch(filled[0]):
        return "konect"
    if DIMACS_PROBLEM.fullmatch(next((line for line in filled if not line.lstrip().startswith("c")), "")):
        return "dimacs"
    if _is_json_row(filled[0]) or SUFFIXES.get(file.suffix) == "jsonl":
        return "jsonl"
    first = next(
        (line.strip() for line in filled if not re.match(r"\s*(#|%|//|/?\*(\*|/|\s|$)|/\*)", line)), ""
    )
    found = (kind for kind, pattern in _UNREAD.items() if re.match(pattern, first))
    if kind := next(found, _UNREAD_SUFFIXES.get(file.suffix)):
        raise InputError(
            f"{file.name} looks like {kind}, which is not read; convert it to an edge list, "
            "or set `format` (--format) to edgelist if it is one"
        )
    return None


def _is_json_row(line: str) -> bool:
    """An object or an array with two members that could be labels, and no list of objects."""
    try:
        record = json.loads(line) if line.lstrip().startswith(("[", "{")) else ()
    except (ValueError, RecursionError):
        return False
    members = list(record.values() if isinstance(record, dict) else record)
    is_document = isinstance(record, dict) and any(
        isinstance(record.get(key), list) for key in ("edges", "links")
    )
    return not is_document and sum(type(member) in (int, float, str) for member in members) > 1


def _unmarked_format(lines: list[str]) -> InputFormat:
    if opens_like_networkx(lines):
        return "adjlist"
    return "metis" if resembles_metis(lines) else "edgelist"


def opens_like_networkx(lines: list[str]) -> bool:
    """NetworkX opens an adjacency list with the command line, the time and the graph's name."""
    return len(lines) > 2 and lines[0][:1] == lines[2][:1] == "#" and lines[1].startswith("# GMT ")
