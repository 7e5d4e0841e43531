"""What the names of columns say, in text headers and typed tables alike."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from pastore._notices import shown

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
_LISTED_NAMES = 12
_OFTEN_TIMES = ("start", "end")
_IDS = ["id", "nodeid", "vertexid", "node", "vertex"]
_LIKE_AN_ID = re.compile(r"(?i:label|name|.+[ _.]id)|.*[a-z]I[dD]")
_THING = re.compile(
    r"(user|item|movie|product|customer|author|paper|actor|film|book|song|artist|tag|post)(id|idx)?|(\w+?)id"
)
_SAME_KIND = re.compile(
    r"parent|child|friend|manager|follow|neighbou?r|reply|other|prev|next|head|tail|[uv]$"
)


def listed(names: Sequence[str]) -> str:
    """The first names, for a message."""
    first = ", ".join(map(shown, names[:_LISTED_NAMES]))
    return f"{first}, ..." if len(names) > _LISTED_NAMES else first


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
        return next((pair for pair in usual if not are_often_times(names, pair)), (source, target))
    # An arc runs from its tail to its head, so those words mean the opposite only beside a relation.
    squeezed = list(map(_squeezed, names))
    triple = [[at for at, name in enumerate(squeezed) if part.fullmatch(name)] for part in _TRIPLE]
    return (triple[0][0], triple[1][0]) if all(triple) else None


def are_known_ends(names: Sequence[str], ends: Sequence[int]) -> bool:
    """Whether a table with these headings has these ends for a better reason than their places."""
    headings = [names[end] for end in ends]
    if named := named_ends(names):
        return named == tuple(ends)
    # pandas numbers the columns that have no names, and LDBC's headings say only what kind each end is.
    is_plain = headings == ["0", "1"] or bool(id_spaces(headings))
    is_u_and_v = list(map(_squeezed, headings)) == ["u", "v"] and ends[0] < ends[1]
    return is_u_and_v or (is_plain and tuple(ends) == (0, 1))


def are_often_times(names: Sequence[str], ends: Sequence[int]) -> bool:
    return all(_squeezed(names[end]) in _OFTEN_TIMES for end in ends)


def is_attribute(name: str) -> bool:
    return bool(_ATTRIBUTE.fullmatch(_squeezed(name)))


def id_spaces(names: Sequence[str]) -> tuple[str, ...]:
    """The id spaces in Neo4j's `:START_ID(Person)` or LDBC's `Person.id`. Neo4j's default is `global`."""
    if len(names) == 1:
        match = _NEO4J_ID.fullmatch(names[0])
        return (match[1] or "global",) if match else ()
    if (source := _NEO4J_END.fullmatch(names[0])) and (target := _NEO4J_END.fullmatch(names[1])):
        return source[2] or "global", target[2] or "global"
    source, target = map(_LDBC_END.fullmatch, names)
    return (source[1], target[1]) if source and target and not named_ends(names) else ()


def name_two_things(ends: Sequence[str]) -> bool:
    """Whether the ends are named like `user_id` and `item_id`, and not like `parent_id` and `child_id`."""
    names = list(map(_squeezed, ends))
    things = {match[1] or match[3] for name in names if (match := _THING.fullmatch(name))}
    if len(things) < 2 or any(map(_SAME_KIND.search, things)) or named_ends(names):
        return False
    first, second = sorted(things, key=len)
    return first not in second and (len(first) < 2 or first[:-1] != second[:-1])


def thing_of(heading: str) -> str:
    """What a heading such as `movieId` or `movie_id` identifies. Nothing if it could be any vertex."""
    thing = re.sub("(id|idx|key)$", "", _squeezed(heading))
    is_general = re.fullmatch(rf"{_FILLER}|\d+", thing) and thing not in ("user", "page", "link")
    return "" if is_general else thing


def strong_id(names: Sequence[str]) -> int | None:
    """The column of a list of vertices whose name leaves no doubt that it holds their labels."""
    squeezed = list(map(_squeezed, names))
    ranked = [at for at, name in enumerate(names) if _NEO4J_ID.fullmatch(name)]
    ranked += [squeezed.index(word) for word in _IDS if word in squeezed]
    return ranked[0] if ranked else None


def named_id(names: Sequence[str]) -> int | None:
    """The column of a list of vertices that is named as their labels."""
    if (strong := strong_id(names)) is not None:
        return strong
    # The weaker names count only in the first column.
    others = _without_row_numbers(names, range(len(names)), 1)
    return others[0] if others and _LIKE_AN_ID.fullmatch(names[others[0]]) else None


def label_column(names: Sequence[str]) -> int:
    named = named_id(names)
    return _without_row_numbers(names, range(len(names)), 1)[0] if named is None else named


def _without_row_numbers(names: Sequence[str], positions: Iterable[int], least: int) -> list[int]:
    """pandas and R write their row numbers first."""
    kept = list(positions)
    while len(kept) > least and _ROW_NUMBER.fullmatch(_squeezed(names[kept[0]])):
        del kept[0]
    return kept


def unnamed(count: int, ends: Sequence[int]) -> list[str]:
    """What columns with no header are called."""
    names = ["weight" if position == 2 else f"column_{position}" for position in range(count)]
    for end, name in zip(ends, ("source", "target")):
        if end < count:
            names[end] = name
    return names


def find_column(names: Sequence[str], column: str | int) -> int | None:
    """A name is matched exactly if it can be, and otherwise whatever its case and padding."""
    if isinstance(column, int):
        return column if column < len(names) else None
    for spelling in (str, lambda name: name.strip().casefold()):
        spelled = [spelling(name) for name in names]
        if spelling(column) in spelled:
            return spelled.index(spelling(column))
    return None


def first_two(names: Sequence[str], index: Sequence[int]) -> tuple[int, ...]:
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
    leading = tuple(order[:2])
    if len(candidates) < 2 or tuple(candidates[:2]) != leading or not {source, target} <= {*leading, None}:
        return ()
    if len(candidates) > 2 and squeezed[order[0]] == "id":
        return ()
    return leading[::-1] if source == order[1] or target == order[0] else leading
