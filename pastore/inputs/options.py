"""The options that say how to read a source."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from pastore._options import Flag, Form, option
from pastore._types import InputFormat, LabelType
from pastore.storage.options import UrlOptions


@dataclass(frozen=True, kw_only=True)
class ReadOptions(UrlOptions):
    """Reading the input, where what is not given is detected."""

    format: InputFormat | None = option(
        None, "The format of the files.", Flag("NAME", choices=get_args(InputFormat))
    )
    columns: Sequence[str] | Sequence[int] | None = option(
        None, "The source and target columns, by name or by position from 0.", Flag("A,B", Form.COLUMN_PAIR)
    )
    delimiter: str | None = option(None, 'What is between fields, or "tab" or "space".', Flag("TEXT"))
    header: bool | None = option(None, "Whether the first row names the columns.", Flag(form=Form.YES_OR_NO))
    encoding: str | None = option(None, 'The text encoding, such as "cp1252".', Flag("NAME"))
    quote: str | None = option(None, 'The character around quoted fields, or "" for none.', Flag("CHAR"))
    comment: str | None = option(None, 'The characters that start a comment, or "" for none.', Flag("CHARS"))
    skip_rows: int = option(
        0, "How many lines to skip at the start of each text file.", Flag("N", Form.INTEGER)
    )
    label_type: LabelType | None = option(
        None, "Whether the labels are integers or strings.", Flag(choices=get_args(LabelType))
    )
    bipartite: bool | None = option(
        None,
        "Whether sources and targets are different things, so that each label gets the prefix of its side.",
        Flag(form=Form.YES_OR_NO),
    )
    types: Mapping[str, str] | None = option(
        None,
        'The types of some properties, by name: a type such as "float32" or "string", or a strptime format.',
        Flag("NAME=TYPE", Form.PAIRS),
    )
    nulls: str | Sequence[str] | None = option(
        None,
        'The words that mean null among the values of properties, such as "NA".',
        Flag("WORDS", Form.NAMES),
    )
    decimal: str | None = option(
        None,
        'The decimal mark of numbers in text: "," or ".". The other may then mark thousands.',
        Flag("CHAR"),
    )
    vertex_key: str | int | None = option(
        None,
        'The column of labels in a table of vertices, by name or by position from 0. "right:id" also says '
        "which side of a two-sided graph they are on.",
        Flag("COLUMN"),
    )
