"""Fields that are read as they are written, though their writer may well have meant something else."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.arrays import buffers_of
from pastore.columns.numbers import WHOLE_FLOAT
from pastore.columns.places import Where
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.tables import NumberDoubt
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.tokenizer import PADDED, QUOTED
from pastore.labels.arrays import Labels, is_text

if TYPE_CHECKING:
    import pyarrow as pa

_GROUPED = r"-?(\d{1,3}|[1-9]\d{0,2}(\.\d{3})+)"
"""An integer with a point after its thousands."""
_SAMPLE_FIELDS = 16
_SAMPLE_NULLS = 100


class Doubts:
    """Looks through the blocks of one text. It gives up each costly search that can tell nothing more."""

    def __init__(self, delimiter: str, options: ReadOptions) -> None:
        self._delimiter = delimiter
        self._seeks_lookalikes = True
        self._seeks_grouped_labels = options.label_type is None
        self._seeks_grouped_values = options.decimal is None

    @property
    def trusts_plain_labels(self) -> bool:
        """Whether no label of printable ASCII can raise a doubt any more, but for one with a backslash."""
        return not self._seeks_grouped_labels

    def of_labels(
        self, fields: Fields, ends: list[np.ndarray], columns: list[Labels]
    ) -> Iterator[Notice | NumberDoubt]:
        """`columns` are the labels in the fields that `ends` numbers."""
        has_words = False
        for chosen, labels in zip(ends, columns):
            if not is_text(labels):
                continue
            yield from self._of_strings(fields, chosen)
            if self._seeks_grouped_labels:
                _, spellings = fields.integers(chosen)
                loosest = spellings.max()
                has_words |= bool(loosest > WHOLE_FLOAT)
                if loosest == WHOLE_FLOAT and not spellings.all():
                    yield from self._of_thousands(fields, chosen, labels)
        if has_words:
            self._seeks_grouped_labels = False

    def _of_strings(self, fields: Fields, chosen: np.ndarray) -> Iterator[Notice]:
        def doubt(topic: str, field: int, cause: str) -> Notice:
            return Notice(topic, f"{fields.place(field)}: {fields.word(field)[:60]!a} {cause}")

        if self._seeks_lookalikes and (field := fields.lookalike(chosen)) is not None:
            self._seeks_lookalikes = False
            cause = "has a no-break space or a combining accent; labels are kept as written"
            yield doubt("lookalike", field, f"{cause}, so another spelling is another vertex")
        if self._delimiter == " ":
            return
        if (field := _first_null_word(fields, chosen)) is not None:
            yield doubt("null", field, r"is read as a label, though Hive and MySQL write \N for a null")
        styles = fields.styles.take(chosen)
        padded = styles & PADDED > 0
        if padded.any() and (styles & (PADDED | QUOTED) == 0).any():
            cause = "is read without the spaces around it; quotes keep them"
            yield doubt("padding", chosen[padded.argmax()], cause)

    def _of_thousands(self, fields: Fields, chosen: np.ndarray, labels: pa.Array) -> Iterator[NumberDoubt]:
        """Beside plain integers, `1.000` may be a thousand, above all where fields end in semicolons."""
        if (at := _first_like(labels, r"-?[1-9]\d?\d?\.000")) >= 0:
            yield NumberDoubt(
                f"{fields.place(chosen[at])}: the point in {fields.word(chosen[at])!r} could mark thousands; "
                f"remove it if so, or set {option_name('label_type')} to int64 if it is a decimal point",
                is_error=self._delimiter == ";",
            )

    def of_values(self, values: pa.Array, where: Where) -> Iterator[Notice]:
        """Much of Europe writes 1.200 for twelve hundred."""

        def doubt(topic: str, at: int, cause: str) -> Notice:
            return Notice(topic, f"{where(at)}: {values[at].as_py()!r} {cause}")

        has_semicolons = self._delimiter == ";"
        sample = [value for value in values[:_SAMPLE_FIELDS].to_pylist() if value is not None]
        if not self._seeks_grouped_values or not all(re.fullmatch(_GROUPED, value) for value in sample):
            return

        import pyarrow.compute as pc

        _, text = buffers_of(values)
        if ord(".") not in text or not (pointed := pc.match_substring(values, ".")).true_count:
            return
        # Whatever prints 4 with no decimals does not print 1.2 as 1.200.
        is_odd = pointed.false_count and _first_like(values, r".*\.\d\d0") >= 0
        if (has_semicolons or is_odd) and not pc.match_substring_regex(values, f"^{_GROUPED}$").false_count:
            self._seeks_grouped_values = False
            cause = (
                'is read with a decimal point; if its point marks thousands, pass decimal="," (--decimal ,)'
            )
            yield doubt("grouped", pointed.index(True).as_py(), cause)


def _first_null_word(fields: Fields, chosen: np.ndarray) -> int | None:
    if not fields.holds("\\"):
        return None
    short = chosen[fields.lengths(chosen) == 2]
    escaped = short[fields.initials(short) == ord("\\")]
    return next((field for field in escaped[:_SAMPLE_NULLS] if fields.raw(field) == rb"\N"), None)


def _first_like(strings: pa.Array, pattern: str) -> int:
    import pyarrow.compute as pc

    return pc.match_substring_regex(strings, f"^{pattern}$").index(True).as_py()
