"""Fields that are read as they are written, though their writer may well have meant something else."""

from __future__ import annotations

import re

import numpy as np

from pastore.errors import InputError
from pastore.inputs.reading import Reading, option
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.numbers import WHOLE_FLOAT
from pastore.inputs.text.tokenizer import PADDED, QUOTED
from pastore.labels.arrays import Labels

_GROUPED = r"-?(\d{1,3}|[1-9]\d{0,2}(\.\d{3})+)"
"""An integer with a point after its thousands."""
_WITH_COMMA = r"-?[\d.]+,\d+"
_SAMPLE_FIELDS = 16


def check_labels(
    fields: Fields, chosen: np.ndarray, labels: Labels, delimiter: str, reading: Reading
) -> None:
    """`labels` are the `chosen` fields, as strings."""

    def tell(topic: str, field: int, doubt: str) -> None:
        reading.notice_once(topic, f"{fields.place(field)}: {fields.word(field)[:60]!a} {doubt}")

    if "lookalike" not in reading.noticed and (field := fields.lookalike(chosen)) is not None:
        doubt = "has a no-break space or a combining accent; labels are kept as written"
        tell("lookalike", field, f"{doubt}, so another spelling is another vertex")
    if delimiter != " ":
        short = chosen[fields.lengths(chosen) == 2] if fields.holds("\\") else chosen[:0]
        for field in short[fields.initials(short) == ord("\\")][:100]:
            if fields.raw(field) == rb"\N":
                tell("null", field, r"is read as a label, though Hive and MySQL write \N for a null")
        styles = fields.styles.take(chosen)
        if (padded := styles & PADDED > 0).any() and (styles & (PADDED | QUOTED) == 0).any():
            tell("padding", chosen[padded.argmax()], "is read without the spaces around it; quotes keep them")
    if not reading.has_strings and reading.options.label_type is None:
        _check_thousands(fields, chosen, labels, delimiter, reading)


def _check_thousands(
    fields: Fields, chosen: np.ndarray, labels: Labels, delimiter: str, reading: Reading
) -> None:
    """Beside plain integers, `1.000` may be a thousand, above all where fields end in semicolons."""
    kinds = fields.integers(chosen)[1]
    if kinds.max() != WHOLE_FLOAT or kinds.all():
        return
    if (at := _first_like(labels, r"-?[1-9]\d?\d?\.000")) >= 0:
        doubt = (
            f"{fields.place(chosen[at])}: the point in {fields.word(chosen[at])!r} could mark thousands; "
            f"remove it if so, or set {option('label_type')} to int64 if it is a decimal point"
        )
        if delimiter == ";":
            raise InputError(doubt)
        reading.notice_once("thousands", doubt)


def check_values(fields: Fields, rows: np.ndarray, values: Labels, delimiter: str, reading: Reading) -> None:
    """Much of Europe writes 1.200 for twelve hundred and 0,5 for a half. Each of `rows` has a value."""

    def tell(topic: str, at: int, doubt: str) -> None:
        reading.notice_once(topic, f"{fields.row_place(rows[at])}: {values[at].as_py()!r} {doubt}")

    sample = [value for value in values[:_SAMPLE_FIELDS].to_pylist() if value is not None]
    if any(re.fullmatch(_WITH_COMMA, value) for value in sample) and delimiter == ";":
        doubt = "is read as a string; if it is a number, write it with a decimal point"
        tell("decimal comma", _first_like(values, _WITH_COMMA), doubt)
    if "grouped" in reading.noticed or not all(re.fullmatch(_GROUPED, value) for value in sample):
        return

    import pyarrow.compute as pc

    if not fields.holds(".") or not (pointed := pc.match_substring(values, ".")).true_count:
        return
    # Whatever prints 4 with no decimals does not print 1.2 as 1.200.
    is_odd = pointed.false_count and _first_like(values, r".*\.\d\d0") >= 0
    if (delimiter == ";" or is_odd) and not pc.match_substring_regex(values, f"^{_GROUPED}$").false_count:
        doubt = "is read with a decimal point; if its point marks thousands, remove it"
        tell("grouped", pointed.index(True).as_py(), doubt)


def _first_like(strings: Labels, pattern: str) -> int:
    import pyarrow.compute as pc

    return pc.match_substring_regex(strings, f"^{pattern}$").index(True).as_py()
