"""The notices for text that looks like numbers or times but stays strings, with the options that read it."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.columns.arrays import take
from pastore.columns.kind import Kind
from pastore.columns.numbers import FLOAT, NO_NUMBER, WIDE_INTEGER, classify_numbers
from pastore.columns.places import Where
from pastore.columns.spelling import Spelling, strings_of, with_decimal_point
from pastore.columns.times import matching
from pastore.columns.values import Values
from pastore.properties.lookalikes import Lookalike, lookalikes
from pastore.properties.row_places import RowPlaces
from pastore.properties.spool import Spool

if TYPE_CHECKING:
    import pyarrow as pa

_NULL_WORD = (
    r"(?i)\s*(n/?a|n\.a\.|#n/a|<na>|nan|nat|null|\(null\)|nil|none|missing|unknown|\\N|-+|–|—|\?|\."
    r"|0000-00-00( 00:00:00)?)\s*"
)
_SAMPLE = 256
_LONGEST = 64
"""No number or time is spelled with more bytes."""
_MOST_WORDS = 5
"""With more distinct words than this, `nulls` is no remedy."""
_PLAIN = {"bool": "booleans", "datetime": "times", "time": "times of day"}
_ONE = {
    "numbers": "a plain, exact number",
    "booleans": "true or false",
    "times": "a valid time of the same form as the others",
    "times of day": "a valid time of day",
    "durations": "a duration",
}


class PlacedFields(NamedTuple):
    """Some consecutive fields of a column."""

    strings: Spool
    places: RowPlaces


class _Piece(NamedTuple):
    """Fields that are not empty."""

    strings: pa.Array
    rows: np.ndarray
    places: RowPlaces

    def quoted(self, at: int) -> str:
        return f"{self.places.place(int(self.rows[at]))}: {shown(self.strings[at].as_py())}"


class _Tally:
    """How well one way of reading suits a whole column."""

    def __init__(self, reading: Lookalike, plain: Lookalike | None) -> None:
        self.reading = reading
        self._plain = plain
        self.fitting = 0
        self.plainly_fitting = 0
        self.misfits = 0
        self.strays = 0
        """The misfits that are none of the usual words for a null."""
        self.words: list[str] = []
        self.first_misfit = ""
        self.first_stray = ""
        self.example = ""
        """A field that is read this way, and not by a guess."""

    def add(self, piece: _Piece) -> None:
        fits = self.reading.fits(piece.strings)
        self.fitting += int(fits.sum())
        if self._plain is None:
            is_plain = np.zeros_like(fits)
        else:
            is_plain = fits if self.reading == self._plain else self._plain.fits(piece.strings)
        self.plainly_fitting += int(is_plain.sum())
        if not self.example and (fits & ~is_plain).any():
            self.example = piece.quoted(int((fits & ~is_plain).argmax()))
        if fits.all():
            return
        rows = np.flatnonzero(~fits)
        misfits: pa.Array = take(piece.strings, rows)
        strays = rows[~matching(misfits, _NULL_WORD)]
        self.misfits += len(rows)
        self.strays += len(strays)
        self.first_misfit = self.first_misfit or piece.quoted(int(rows[0]))
        if len(strays):
            self.first_stray = self.first_stray or piece.quoted(int(strays[0]))
        if len(self.words) <= _MOST_WORDS:
            self.words = list(dict.fromkeys([*self.words, *misfits.unique()[: _MOST_WORDS + 1].to_pylist()]))


def why_rounded(name: str, fields: Values, row: int, where: Where) -> str:
    """The notice for a field whose float lacks some of its digits."""
    return (
        f"{where(row)}: {shown(fields.strings[row].as_py())} has more digits than a float keeps, so the "
        f"property {shown(name)} holds it rounded; {spelled_options(name, 'string')} keeps every digit"
    )


def why_strings(
    name: str, column: Sequence[PlacedFields], spelling: Spelling, expected: Kind | None
) -> str | None:
    """The notice for a column that stays strings, unless it is real text and no other kind is `expected`."""
    rivals = _likeliest(column, spelling.decimal, expected)
    if not rivals:
        return None
    best = _best_suited(column, [_Tally(each, _plain(each.what, spelling.decimal)) for each in rivals])
    tally = best[0]
    if expected is None and (tally.fitting < tally.strays or _are_codes(tally)):
        return None
    is_plain = tally.reading == _plain("numbers", spelling.decimal)
    if is_plain and (inexact := _inexact_number(column, spelling.decimal)):
        cause = f"{inexact} is not exact as a float, so the property {shown(name)} holds strings"
        return f"{cause}; {_keeping(name)}"
    return _message(name, best, spelling)


def why_quoted(name: str, column: Sequence[PlacedFields], spelling: Spelling) -> str | None:
    """The same for strings that are never guessed. Integers in quotes are mostly ids, and get no notice."""
    rivals = _likeliest(column, spelling.decimal, None, needs_type=True)
    if not rivals or rivals[0].type in ("int64", "uint64", "bool"):
        return None
    best = _best_suited(column, [_Tally(each, None) for each in rivals])
    return _message(name, best, spelling) if best[0].fitting > best[0].strays else None


def _best_suited(column: Sequence[PlacedFields], tallies: Sequence[_Tally]) -> list[_Tally]:
    """Fill the tallies, and give those with the fewest misfits."""
    for piece in _pieces(column):
        for tally in tallies:
            tally.add(piece)
    fewest = min(tally.misfits for tally in tallies)
    return [tally for tally in tallies if tally.misfits == fewest]


def _plain(what: str, decimal: str | None) -> Lookalike:
    """The reading of such values that takes no further option."""
    return Lookalike(what, decimal=decimal if what == "numbers" else None)


def _pieces(column: Sequence[PlacedFields]) -> Iterator[_Piece]:
    for strings, places in column:
        start = 0
        for fields in strings.pieces():
            rows = np.flatnonzero(fields.sizes())
            if len(rows):
                yield _Piece(take(fields.strings, rows), start + rows, places)
            start += len(fields)


def _sample(column: Sequence[PlacedFields]) -> list[str]:
    """Fields from all over the column, but for the usual words for a null."""
    step = 1 + sum(len(part.strings) - part.strings.nulls for part in column) // _SAMPLE
    sample: list[str] = []
    first_value: list[str] = []
    passed = 0
    for piece in _pieces(column):
        chosen = take(piece.strings, np.arange(-passed % step, len(piece.rows), step))
        passed += len(piece.rows)
        sample += _values_among(chosen, _SAMPLE)
        if not sample and not first_value:
            first_value = _values_among(piece.strings, _SAMPLE)
    return sample or first_value


def _values_among(strings: pa.Array, most: int) -> list[str]:
    """The first strings that are no words for a null. One that is too long for a value is cut short."""
    import pyarrow.compute as pc

    if not len(strings):
        return []
    chosen = take(strings, np.flatnonzero(~matching(strings, _NULL_WORD))[:most])
    return pc.utf8_slice_codeunits(chosen, 0, _LONGEST).to_pylist()


def _likeliest(
    column: Sequence[PlacedFields], decimal: str | None, expected: Kind | None, needs_type: bool = False
) -> list[Lookalike]:
    """The rival readings that suit most of a sample, or none for real text."""
    sample = _sample(column)
    best: list[Lookalike] = []
    if expected is not None:
        best = [_plain(_PLAIN.get(expected.family, "numbers"), decimal)]
    # The bar is below a half, since the whole column decides.
    most = (2 * len(sample) - 1) // 5
    if sum(bool(re.search(r"(?i)\d|true|false", text)) for text in sample) <= max(most, 0):
        return best
    strings = strings_of(sample)
    for rivals in lookalikes(sample, decimal):
        if needs_type and not all(reading.type for reading in rivals):
            continue
        fitting = max(int(reading.fits(strings).sum()) for reading in rivals)
        if fitting > most:
            best, most = rivals, fitting
        if most == len(sample):
            break
    return best


def _are_codes(tally: _Tally) -> bool:
    """Whether most fields are digits with leading zeros, which are rightly strings."""
    return (
        _has_leading_zero(tally)
        and tally.plainly_fitting < tally.fitting + tally.strays - tally.plainly_fitting
    )


def _has_leading_zero(tally: _Tally) -> bool:
    return re.search(r": '[-+]?0\d+'$", tally.example) is not None


def _inexact_number(column: Sequence[PlacedFields], decimal: str | None) -> str | None:
    """A number that no float holds, in a column that needs floats. No option makes numbers of those."""
    has_floats = False
    inexact = None
    for piece in _pieces(column):
        strings = with_decimal_point(piece.strings, decimal)
        _, classes = classify_numbers(strings)
        has_floats |= bool(((classes >= FLOAT) & (classes != NO_NUMBER)).any())
        is_inexact = classes == WIDE_INTEGER
        is_inexact |= (classes == FLOAT) & matching(strings, r".*[eE]\+?(309|3[1-9]\d|[4-9]\d\d|\d{4,})")
        if inexact is None and is_inexact.any():
            inexact = piece.quoted(int(is_inexact.argmax()))
    return inexact if has_floats else None


def _message(name: str, best: Sequence[_Tally], spelling: Spelling) -> str:
    tally = best[0]
    what = tally.reading.what
    if tally.misfits:
        misfit = tally.first_stray or tally.first_misfit
        cause = f"{misfit} is not {_ONE[what]}, so the property {shown(name)} holds strings"
    elif tally.example:
        cause = f"{tally.example} is read as a string, like all of the property {shown(name)}"
    else:
        # Each field can be guessed by itself, but no one type holds them all.
        cause = f"no one type holds all the values of the property {shown(name)}, so it holds strings"
        return f"{cause}; {_keeping(name)}"
    if what == "numbers" and any(word.lstrip("+-").isdecimal() for word in tally.words):
        # An integer that is too long for any type is no null.
        return f"{cause}; {_keeping(name)}"
    if len(tally.words) > _MOST_WORDS or any(len(word) > _LONGEST for word in tally.words):
        return f"{cause}; correct the {tally.misfits:,} such values, or {_keeping(name)}"
    remedies = [_remedy(name, each, spelling) for each in best]
    if len(remedies) > 1:
        return f"{cause}; its {what} can be read in more than one way, so choose {' or '.join(remedies)}"
    if tally.strays:
        return f"{cause}; correct it, or {remedies[0]} reads it as a null among {what}"
    if _has_leading_zero(tally):
        return f"{cause}; {_keeping(name)}, and {remedies[0]} drops the leading zeros"
    if tally.reading.type == "datetime in UTC":
        return f"{cause}; {remedies[0]} reads the column as times, if those with no offset are in that zone"
    return f"{cause}; {remedies[0]} reads the column as {what}"


def _keeping(name: str) -> str:
    return f"{spelled_options(name, 'string')} says that strings are meant"


def _remedy(name: str, tally: _Tally, spelling: Spelling) -> str:
    reading = tally.reading
    nulls = (*spelling.nulls, *tally.words) if tally.words else ()
    decimal = reading.decimal if reading.decimal != spelling.decimal else None
    return spelled_options(name, reading.type, nulls, decimal)


def spelled_options(
    name: str, type: str | None, nulls: Sequence[str] = (), decimal: str | None = None
) -> str:
    """Keywords, and the same as flags, to be pasted into a program or a shell."""
    keywords = []
    flags = []
    if type:
        keywords.append(f"types={_literal({name: type})}")
        flags.append(f"--types {_listed([f'{name}={type}'])}")
    if nulls:
        keywords.append(f"nulls={_literal(nulls[0] if len(nulls) == 1 else nulls)}")
        flags.append(f"--nulls {_listed(nulls)}")
    if decimal:
        keywords.append(f"decimal={_literal(decimal)}")
        flags.append(f"--decimal {decimal}")
    return f"{', '.join(keywords)} ({' '.join(flags)})"


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _listed(items: Sequence[str]) -> str:
    """A flag's list has the quotes of CSV. They also keep an item with a dash from looking like a flag."""
    quoted = [
        '"' + item.replace('"', '""') + '"' if re.search(r'^[- ]|^$|[,"]', item) else item for item in items
    ]
    return shlex.quote(",".join(quoted))
