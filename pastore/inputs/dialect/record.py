"""The result of sniffing a file."""

from __future__ import annotations

from dataclasses import dataclass

from pastore._types import InputFormat
from pastore.inputs.text.layout import Header


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How one file is written. It is plain data, so the file can be read by it again, and in any process.

    A binary file describes itself, and needs only its format. Each text format adds fields to these.
    """

    format: InputFormat
    first_line: int = 1
    """The line of a text at which the rows begin."""
    header_for_next: Header | None = None
    """The header that names the columns of later files that have none."""

    @property
    def source_kind(self) -> str:
        """The key of `obeyed.KINDS` that says which options the file obeys."""
        return self.format
