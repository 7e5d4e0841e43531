"""Sniffing adjacency lists: their delimiter, and the lines above them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pastore.errors import InputError
from pastore.inputs.dialect import delimiters
from pastore.inputs.dialect.detect import opens_like_networkx
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.options import ReadOptions
from pastore.inputs.text.layout import Syntax
from pastore.inputs.text.lines import Text


@dataclass(frozen=True, kw_only=True)
class AdjacencyDialect(Dialect):
    syntax: Syntax


def sniff_adjacency(text: Text, options: ReadOptions) -> AdjacencyDialect:
    if opens_like_networkx(text.sample()):
        text.skip_to(text.line + 3)
    given = options.delimiter
    delimiter = _detect_delimiter(text) if given is None else delimiters.requested(given)
    if options.header:
        text.read_past("#")
    syntax = Syntax(delimiter, quote="" if delimiter == " " else '"').told(options)
    return AdjacencyDialect(format="adjlist", first_line=text.line, syntax=syntax)


def _detect_delimiter(text: Text) -> str:
    lines = [line.strip() for line in text.sample() if line.strip() and not line.lstrip().startswith("#")]
    if lines and all(re.match(r"\S+\s*:(\s|$)|\d+:", line) for line in lines):
        raise InputError(f"{text.name}: remove the colon after each list's vertex, or give `delimiter`")
    if any(re.match(r"\S+ \{(\}|')", line) for line in lines):
        raise InputError(f"{text.name}: NetworkX's multiline lists are not read; save with write_adjlist")
    for delimiter in "\t,;|":
        having = [line for line in lines if delimiter in line]
        blank_separated = sum(" " in line for line in lines if delimiter not in line)
        if len(having) > blank_separated:
            # A tab may set the vertex apart from a list of numbers that has spaces in it.
            numeric = all(word.isdecimal() for line in having for word in line.split())
            return " " if numeric else delimiter
    return " "
