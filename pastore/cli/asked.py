"""The vertices that `query` is asked about, from its arguments or from standard input."""

from __future__ import annotations

import codecs
import contextlib
import errno
import io
import itertools
import json
import re
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pastore
from pastore._notices import notice, shown
from pastore.cli.printing import shown_text

if TYPE_CHECKING:
    from pastore.api.types import Label

_DASH = "-"
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_READ_BYTES = 1 << 16
"""The lines of one read make a batch."""
_MOST_LINE_BYTES = 1 << 20
"""Two of the longest labels take less, however they are spelled."""


class Asked(NamedTuple):
    batches: Iterator[list[Label]]
    """Known vertices. For pairs they are each source and then its target, and may be unknown."""
    names_each: bool
    """Whether each answer is printed after its question. As with grep, a single one is not."""


def asked_vertices(graph: pastore.Graph, texts: list[str], words: Sequence[str], in_pairs: bool) -> Asked:
    """`texts` are the arguments that name vertices, among all the `words` of the command."""
    is_escaped = "--" in words and _DASH in words[words.index("--") :]
    if texts == [_DASH] and not is_escaped:
        chunks = _chunks()
        if in_pairs or _DASH not in graph:
            return Asked(_Lines(graph, in_pairs).batches(chunks), True)
        if sys.stdin and not sys.stdin.isatty() and (first := next(chunks, None)):
            notice("- stands for standard input; put -- before it to ask about the vertex '-'")
            return Asked(_Lines(graph, in_pairs).batches(itertools.chain([first], chunks)), True)
        notice("standard input gives no vertices, so - is the vertex '-'; put -- before it to say so")
    labels = labels_of(graph, texts)
    if in_pairs and len(labels) % 2:
        raise ValueError("has-edge takes pairs of vertices: a source and a target")
    if not in_pairs:
        for label in labels:
            if label not in graph:
                raise pastore.VertexNotFoundError(label)
    return Asked(iter([labels]), len(labels) > (2 if in_pairs else 1))


def labels_of(graph: pastore.Graph, texts: list[str]) -> list[Label]:
    """The labels that some arguments spell. Whether the graph has them is not asked."""
    return list(texts) if _has_strings(graph) else [_integer_or_text(text) for text in texts]


def _has_strings(graph: pastore.Graph) -> bool:
    return graph.labelled and graph.info()["label_type"] == "str"


def _integer_or_text(text: str) -> Label:
    return int(text) if _INTEGER.fullmatch(text) else text


def _chunks() -> Iterator[bytes]:
    """Whatever standard input has ready, so that a program which waits for each answer gets it."""
    if sys.stdin is None:
        raise OSError(errno.EBADF, "standard input is closed")
    buffer = getattr(sys.stdin, "buffer", None)
    if isinstance(buffer, io.BufferedIOBase):
        while chunk := buffer.read1(_READ_BYTES):
            yield chunk
    else:
        while text := sys.stdin.read(_READ_BYTES):
            yield text.encode(errors="surrogatepass")


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[list[bytes]]:
    """The lines that each chunk completes. One that is too long is given as far as it was read."""
    rest = b""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        yield lines
        if len(rest) > _MOST_LINE_BYTES:
            break
    yield [rest]


def _unquoted(text: str) -> str:
    """The label that is printed as this text. Other text in quotes is a label with quotes."""
    if text.startswith('"'):
        with contextlib.suppress(ValueError):
            label: str = json.loads(text)
            if shown_text(label) == text:
                return label
    return text


class _Lines:
    """Reads a vertex, or a pair, from each line that is not blank."""

    def __init__(self, graph: pastore.Graph, in_pairs: bool) -> None:
        self._graph = graph
        self._has_strings = _has_strings(graph)
        self._in_pairs = in_pairs

    def batches(self, chunks: Iterator[bytes]) -> Iterator[list[Label]]:
        """The lines before a bad one are all given, wherever a read happens to end."""
        number = 0
        for lines in _whole_lines(chunks):
            batch: list[Label] = []
            for line in lines:
                number += 1
                try:
                    batch += self._labels(line.removeprefix(codecs.BOM_UTF8) if number == 1 else line)
                except pastore.InputError as error:
                    if batch:
                        yield batch
                    raise pastore.InputError(f"standard input, line {number:,}: {error}") from None
            if batch:
                yield batch

    def _labels(self, line: bytes) -> list[Label]:
        if len(line) > _MOST_LINE_BYTES:
            raise pastore.InputError("the line is longer than any label")
        try:
            text = line.removesuffix(b"\r").decode()
        except UnicodeDecodeError:
            raise pastore.InputError("the text is not UTF-8") from None
        if not text or (text.isspace() and text not in self._graph):
            return []
        if self._in_pairs:
            return self._pair(text)
        label = self._label(text)
        if label not in self._graph:
            raise pastore.InputError(str(pastore.VertexNotFoundError(label)))
        return [label]

    def _pair(self, text: str) -> list[Label]:
        ends = text.split("\t") if "\t" in text else [end for end in text.split(" ") if end]
        if len(ends) != 2:
            raise pastore.InputError(
                f"has-edge takes a source and a target with a tab between them, not {shown(text)}"
            )
        return [self._label(end) for end in ends]

    def _label(self, text: str) -> Label:
        return _unquoted(text) if self._has_strings else _integer_or_text(text.strip())
