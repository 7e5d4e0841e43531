"""A spreadsheet saves a date that has lost its format as a count of days, which reads as a plain integer."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping

from pastore._notices import shown
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.tables import Finding, Rows

_NAMES_A_DATE = re.compile(r"(?i:(.*[\W_])?(date|day)|date[\W_].*)|.*[a-z](Date|Day)")
_SERIAL = re.compile(r"[345]\d{4}")
"""These are the years from 1982 to 2064."""
_DAY_ZERO = datetime.date(1899, 12, 30)
_SAMPLE_FIELDS = 100


def doubting_serials(findings: Iterable[Finding], headings: Mapping[int, str]) -> Iterator[Finding]:
    """Pass the findings on. `headings` names the columns of their rows that have no given type."""
    watched = {at: heading for at, heading in headings.items() if _NAMES_A_DATE.fullmatch(heading)}
    for found in findings:
        if isinstance(found, Rows) and found.where and len(found.columns[0]):
            for at, heading in watched.items():
                fields = found.columns[at][:_SAMPLE_FIELDS].drop_null().to_pylist()
                if fields and all(map(_SERIAL.fullmatch, fields)):
                    yield _doubt(found.where(0), heading, int(fields[0]))
            watched = {}
        yield found


def _doubt(place: str, heading: str, serial: int) -> Notice:
    return Notice(
        f"serial dates in {heading}",
        f"{place}: the column {shown(heading)} is read as numbers, though a spreadsheet writes {serial} for "
        f"{_DAY_ZERO + datetime.timedelta(serial)}; save it as dates, or give it a type in "
        f"{option_name('types')} if it holds numbers",
    )
