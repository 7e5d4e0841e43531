"""What the names of columns say, in text headers and typed tables alike."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.reading import Reading, option
from pastore.inputs.tables import Table

COLUMNS_OPTION = option("columns")

# In order of preference: a table with `source`, `target`, `start` and `end` has times in the last two.
_SOURCE_WORDS = ["source", "src", "from", "origin", "start", "citing", "follower", "sender"]
_TARGET_WORDS = ["target", "dst", "dest", "destination", "tgt", "trg", "to", "end", "cited", "followee"]
_TARGET_WORDS += ["recipient", "receiver"]
_USUAL_PAIR = re.compile(
    r"source (target|dest|destination)|src (dst|dest|tgt|trg)|from to|origin (dest|destination)"
    r"|start end|citing cited|follower followee|sender (recipient|receiver)"
)
_FILLER = "(?:node|vertex|link|id|name|label|index|idx|user|page|key|string|guarded|entity)*"
_ROLES = [re.compile(f"{_FILLER}({'|'.join(words)}){_FILLER}") for words in (_SOURCE_WORDS, _TARGET_WORDS)]
_TRIPLE = [
    re.compile(f"{_FILLER}({words}){_FILLER}")
    for words in ("head|subject", "tail|object", "relation|relationship|rel|predicate")
]
_NEO4J_END = re.compile(r".*:(START|END)_ID(?:\((.*)\))?", re.IGNORECASE)
_NEO4J_ID = re.compile(r".*:ID(?:\((.*)\))?(\{.*\})?", re.IGNORECASE)
_LDBC_END = re.compile(r"([A-Z]\w*)\.id(?:\.1)?")
_ROW_NUMBER = re.compile(r"|unnamed\d*|index|(index)?level\d+")
_ATTRIBUTE = re.compile(
    r"|unnamed\d*|index|edgeid|weights?|value|cost|count|time|timestamp|(creation)?date|type|relation"
    r"|relationship(type)?|predicate|interaction"
)
_OFTEN_TIMES = ("start", "end")
_IDS = ["id", "nodeid", "vertexid", "node", "vertex"]
_THING = re.compile(
    r"(user|item|movie|product|customer|author|paper|actor|film|book|song|artist|tag|post)(id|idx)?|(\w+?)id"
)
_SAME_KIND = re.compile(
    r"parent|child|friend|manager|follow|neighbou?r|reply|other|prev|next|head|tail|[uv]$"
)
_FEW_COLUMNS = 5
"""Rows of up to this many values are taken for edges, however few there are."""


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _named_as(names: Sequence[str], role: int) -> dict[int, str]:
    """The columns named as the source (role 0) or the target (role 1), each with its word, plainest first."""
    ranked = []
    for position, name in enumerate(names):
        if (neo4j := _NEO4J_END.fullmatch(name)) and neo4j[1].upper() == ("START", "END")[role]:
            return {position: name}
        if match := _ROLES[role].fullmatch(squeezed := _squeezed(name)):
            rank = (_SOURCE_WORDS, _TARGET_WORDS)[role].index(match[1])
            ranked.append((squeezed in _OFTEN_TIMES, rank, len(squeezed), position, match[1]))
    return {position: word for *_, position, word in sorted(ranked)}


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the source and the target, if the names say which they are."""
    sources, targets = _named_as(names, 0), _named_as(names, 1)
    if sources and targets:
        # In `from,to,source` the last column says where a row came from, so words that go together win.
        source, target = next(iter(sources)), next(iter(targets))
        pairs = [*((source, at) for at in targets), *((at, target) for at in sources)]
        usual = (pair for pair in pairs if _USUAL_PAIR.fullmatch(f"{sources[pair[0]]} {targets[pair[1]]}"))
        return next((pair for pair in usual if not _are_often_times(names, pair)), (source, target))
    # An arc runs from its tail to its head, so those words mean the opposite only beside a relation.
    squeezed = list(map(_squeezed, names))
    triple = [[at for at, name in enumerate(squeezed) if part.fullmatch(name)] for part in _TRIPLE]
    return (triple[0][0], triple[1][0]) if all(triple) else None


def _are_often_times(names: Sequence[str], ends: Sequence[int]) -> bool:
    return all(_squeezed(names[end]) in _OFTEN_TIMES for end in ends)


def is_attribute(name: str) -> bool:
    return bool(_ATTRIBUTE.fullmatch(_squeezed(name)))


def id_spaces(names: Sequence[str]) -> tuple[str, ...]:
    """The id spaces in Neo4j's `:START_ID(Person)` or LDBC's `Person.id`. Neo4j's default is `global`."""
    if len(names) == 1:
        return (match[1] or "global",) if (match := _NEO4J_ID.fullmatch(names[0])) else ()
    if (source := _NEO4J_END.fullmatch(names[0])) and (target := _NEO4J_END.fullmatch(names[1])):
        return source[2] or "global", target[2] or "global"
    source, target = map(_LDBC_END.fullmatch, names)
    return (source[1], target[1]) if source and target and not named_ends(names) else ()


def name_two_things(table: Table) -> bool:
    """Whether the ends are named like `user_id` and `item_id`, and not like `parent_id` and `child_id`."""
    names = [_squeezed(table.names[end]) for end in table.ends or () if end < len(table.names)]
    things = {match[1] or match[3] for name in names if (match := _THING.fullmatch(name))}
    if len(things) < 2 or any(map(_SAME_KIND.search, things)) or named_ends(names):
        return False
    first, second = sorted(things, key=len)
    return first not in second and (len(first) < 2 or first[:-1] != second[:-1])


def named_id(names: Sequence[str]) -> int | None:
    """The column of a list of vertices that is named as their labels."""
    squeezed = list(map(_squeezed, names))
    first = _without_row_numbers(names, range(len(names)), 1)[:1]
    ranked = [at for at, name in enumerate(names) if _NEO4J_ID.fullmatch(name)]
    ranked += [squeezed.index(word) for word in _IDS if word in squeezed]
    ranked += [at for at in first if re.fullmatch(r"(?i:label|name|.+[ _.]id)|.*[a-z]I[dD]", names[at])]
    return ranked[0] if ranked else None


def label_column(names: Sequence[str]) -> int:
    named = named_id(names)
    return _without_row_numbers(names, range(len(names)), 1)[0] if named is None else named


def _without_row_numbers(names: Sequence[str], positions: Iterable[int], least: int) -> list[int]:
    """pandas and R write their row numbers first."""
    kept = list(positions)
    while len(kept) > least and _ROW_NUMBER.fullmatch(_squeezed(names[kept[0]])):
        del kept[0]
    return kept


def requested(columns: Any) -> tuple[str, str] | tuple[int, int] | None:
    """The `columns` option, checked."""
    if columns is None:
        return None
    match list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else None:
        case [str(first), str(second)]:
            return first, second
        case [Integral() as source, Integral() as target] if min(int(source), int(target)) >= 0:
            return int(source), int(target)
    raise InputError(f"{COLUMNS_OPTION} must be two names or two 0-based positions, not {shown(columns)}")


def requested_names(reading: Reading) -> list[str]:
    return [column for column in requested(reading.options.columns) or () if isinstance(column, str)]


def positions(reading: Reading) -> tuple[int, ...]:
    """The ends among columns that have no names."""
    return tuple(end for end in requested(reading.options.columns) or () if isinstance(end, int)) or (0, 1)


def unnamed(count: int, ends: Sequence[int]) -> list[str]:
    """What columns with no header are called."""
    names = ["weight" if position == 2 else f"column_{position}" for position in range(count)]
    for end, name in zip(ends, ("source", "target")):
        names[end : end + 1] = [name] * (end < count)
    return names


def find(names: Sequence[str], column: str | int) -> int | None:
    if isinstance(column, int):
        return column if column < len(names) else None
    for spelling in (str, lambda name: name.strip().casefold()):
        spelled = [spelling(name) for name in names]
        if spelling(column) in spelled:
            return spelled.index(spelling(column))
    return None


def choose(names: Sequence[str], index: Sequence[int], reading: Reading, place: str) -> tuple[int, ...]:
    """The positions of the source and the target among named columns, of which some were an `index`."""
    listed = ", ".join(map(shown, names[:12])) + (", ..." if len(names) > 12 else "")
    if wanted := requested(reading.options.columns):
        source, target = (find(names, column) for column in wanted)
        if source is None or target is None:
            absent = wanted[0] if source is None else wanted[1]
            raise InputError(f"{place}: {COLUMNS_OPTION} asks for {absent!r}, but the columns are {listed}")
        return source, target
    if len(names) < 2:
        raise InputError(f"{place}: an edge needs two columns, but there is only {listed or 'none'}")
    as_before = {names.index(name): name for name in reading.end_names if name in names}
    ends = named_ends(names) or (tuple(as_before) if len(as_before) == 2 else _first_two(names, index))
    if not ends:
        raise InputError(
            f"{place}: which of the columns {listed} are the source and the target? "
            f"Name them with {COLUMNS_OPTION}"
        )
    # Unless values are wanted, the notice of the extra columns names the ends.
    others = [name for at, name in enumerate(names) if at not in ends and not is_attribute(name)]
    if reading.wants_values and _are_often_times(names, ends) and len(others) > 1:
        reading.notice_once(
            "times",
            f"{place}: edges run from column {names[ends[0]]!r} to column {names[ends[1]]!r}; "
            f"if those are times, name the ends with {COLUMNS_OPTION}",
        )
    if not reading.end_names and not names[ends[0]].isdecimal():
        reading.end_names = tuple(names[end] for end in ends)
    return ends


def _first_two(names: Sequence[str], index: Sequence[int]) -> tuple[int, ...]:
    """The ends by position, or nothing if the names cast doubt on that."""
    squeezed = list(map(_squeezed, names))
    if len(pair := tuple(at for at, name in enumerate(squeezed) if name in ("u", "v"))) == 2:
        return pair
    order = _without_row_numbers(names, (at for at in range(len(names)) if at not in index), 2)
    is_thing = list(map(_THING.fullmatch, squeezed))
    named_levels = [at for at in index if not _ROW_NUMBER.fullmatch(squeezed[at])]
    if sum(not is_attribute(names[at]) for at in order) < 2:
        order = [*(index if len(index) > 1 else named_levels), *order]
    elif sum(not is_attribute(names[at]) for at in named_levels) > 1:
        return ()
    elif named_levels and is_thing[named_levels[0]] and is_thing[order[0]] and not is_thing[order[1]]:
        return ()  # An index of users, beside items and their ratings.
    candidates = [at for at in order if not is_attribute(names[at])]
    source, target = (next(iter(_named_as(names, role)), None) for role in (0, 1))
    first_two = tuple(order[:2])
    if (
        len(candidates) < 2
        or tuple(candidates[:2]) != first_two
        or not {source, target} <= {*first_two, None}
    ):
        return ()
    if len(candidates) > 2 and squeezed[order[0]] == "id":
        return ()
    return first_two[::-1] if source == order[1] or target == order[0] else first_two


def check_rows_are_edges(rows: int, width: int, name: str) -> None:
    """Where further values are kept, a row may have any length, so lying the wrong way is no error later."""
    if width > _FEW_COLUMNS and width >= rows > 1:
        raise InputError(
            f"{name}: {rows:,} rows of {width:,} values are hardly {rows:,} edges; give a list of tuples or "
            "a tuple of columns (sources, targets, ...), and make an adjacency matrix a SciPy sparse one; "
            f"if they are edges all the same, set {COLUMNS_OPTION} to (0, 1)"
        )


def edges_are_columns(shape: tuple[int, ...], reading: Reading, name: str) -> bool:
    """True for PyTorch Geometric's (2, m). A 2 x 2 array has an edge in each row, unless it is so named."""
    if len(shape) != 2:
        return False
    if reading.options.columns is None and reading.wants_values and shape[1] > 2 and "edge_index" not in name:
        if shape == (2, 3):
            raise InputError(
                f"{name}: an array of shape {shape} could be three edges, or two with a value each; "
                f"give a tuple (sources, targets), or set {COLUMNS_OPTION} to (0, 1)"
            )
        if shape[0] != 2:
            check_rows_are_edges(*shape, name)
        return shape[0] == 2
    if reading.options.columns is None:
        if 2 not in shape:
            raise InputError(
                f"{name}: an array of edges has shape (m, 2) or (2, m), not {shape}; choose two "
                f"{COLUMNS_OPTION} of a wider one, or make an adjacency matrix a SciPy sparse one"
            )
        return shape[1] != 2 or "edge_index" in name.rpartition("/")[2]
    if shape[0] == 2 and shape[1] > 3 and max(positions(reading)) < 2:
        raise InputError(
            f"{name}: an array of shape {shape} could be two rows or {shape[1]:,} edges; leave out "
            f"{COLUMNS_OPTION} to read each column as an edge, or give only the two columns"
        )
    return False
