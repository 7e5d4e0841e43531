"""Text as blocks of whole UTF-8 lines, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator

from pastore.errors import InputError
from pastore.inputs import marks

MAX_LINE_BYTES = 1 << 20
"""The longest line of an edge list. Lines of METIS files and adjacency lists may have any length."""
SAMPLE_BYTES = 1 << 16
"""How much of a file decides its format, delimiter and header."""
ENCODING_OPTION = "`encoding` (--encoding)"

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNMARKED_UTF16 = (
    (re.compile(rb"(?:[\t\n\r -~]\0){3}"), "utf-16-le"),
    (re.compile(rb"(?:\0[\t\n\r -~]){3}"), "utf-16-be"),
)
_LINE_END = re.compile(rb"\r\n?|\n")
_CONTROL = re.compile(rb"[\x04-\x08\x0e-\x1a]")
"""Hive separates fields and their parts with the first three."""
_EXPORTED = (marks.COMMENT.encode(), b"source")
"""How exported text begins. Its labels may hold any control character."""
_PROBE_BYTES = 4096


def _encoding_of(head: bytes, requested: str | None) -> tuple[str, int]:
    """The encoding, and the length of the byte-order mark. A mark overrides the option."""
    if requested is not None:
        try:
            "".encode(requested)
        except LookupError:
            raise InputError(f"{ENCODING_OPTION}: {requested!r} is not a known text encoding") from None
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    if requested is not None and codecs.lookup(requested).name != "utf-16":
        return codecs.lookup(requested).name, 0
    default = "utf-8" if requested is None else "utf-16-le"
    return next((encoding for pattern, encoding in _UNMARKED_UTF16 if pattern.match(head)), default), 0


def _count_lines(content: bytes) -> int:
    return content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n")


class Text:
    """A cursor over text. UTF-8 is passed on unchecked: only labels have to be valid, not comments."""

    def __init__(self, read: Callable[[int], bytes], name: str, encoding: str | None) -> None:
        self.name = name
        self.line = 1
        """The number of the line at the cursor."""
        self.unended = b""
        """The last line, once it is read, if it has no line end."""
        self._read = read
        self._buffer = b""
        self._position = 0
        self._exhausted = False
        head = read(_PROBE_BYTES)
        self._encoding, mark_bytes = _encoding_of(head, encoding)
        self._decoder = None if self._encoding == "utf-8" else codecs.getincrementaldecoder(self._encoding)()
        self._append(head[mark_bytes:], at_end=not head)
        many_controls = len(_CONTROL.findall(self._buffer)) > max(4, len(self._buffer) // 32)
        if many_controls and not self._buffer.startswith(_EXPORTED):
            raise self._binary(self.name)

    def place(self, line: int | None = None) -> str:
        return f"{self.name}, line {self.line if line is None else line}"

    def _binary(self, place: str) -> InputError:
        return InputError(
            f"{place}: this is binary data (it has NUL or control bytes), not text or a known graph format; "
            f"if it is text, give its {ENCODING_OPTION}"
        )

    def _append(self, content: bytes, at_end: bool) -> None:
        unread = self._buffer[self._position :]
        if self._decoder is not None:
            try:
                content = self._decoder.decode(content, at_end).encode()
            except UnicodeDecodeError as error:
                before = error.object[: error.start].decode(self._encoding, "replace").encode()
                raise InputError(
                    f"{self.place(self.line + _count_lines(unread + before))}: the text is not valid "
                    f"{self._encoding} ({error.reason}); check {ENCODING_OPTION}"
                ) from error
        if (nul := content.find(0)) >= 0:
            raise self._binary(self.place(self.line + _count_lines(unread + content[:nul])))
        self._buffer = unread + content
        self._position = 0
        self._exhausted = at_end
        if at_end and self._buffer and not self._buffer.endswith((b"\n", b"\r")):
            self.unended = self._buffer[max(self._buffer.rfind(b"\n"), self._buffer.rfind(b"\r")) + 1 :]
            self._buffer += b"\n"

    def _fill(self, size: int) -> None:
        while not self._exhausted and (missing := size - len(self._buffer) + self._position) > 0:
            content = self._read(max(missing, _PROBE_BYTES))
            self._append(content, at_end=not content)

    def _whole_lines(self, size: int, after: int = 0) -> memoryview:
        self._fill(after + size + 1)
        start = self._position + after
        stop = start + size
        last = self._buffer.rfind(b"\n", start, stop)
        last = max(last, self._buffer.rfind(b"\r", max(start, last), stop))
        if last >= 0 and self._buffer[last : last + 2] == b"\r\n":
            last += 1
        return memoryview(self._buffer)[start : max(start, last + 1)]

    def at_end(self, after: int = 0) -> bool:
        """Whether nothing follows the next `after` bytes."""
        self._fill(after + 1)
        return self._position + after >= len(self._buffer)

    def peek(self, size: int) -> memoryview:
        """Whole lines from the cursor: about `size` bytes, and at least one line unless the text is over."""
        lines = self._whole_lines(size) or self._whole_lines(MAX_LINE_BYTES + 1)
        if not lines and not self.at_end():
            raise self.line_too_long()
        return lines

    def peek_after(self, after: int, size: int) -> memoryview:
        """What `peek` will give once the cursor is `after` bytes further. It is empty at a longer line."""
        if self._position + after + size >= len(self._buffer):
            # Each read copies what is unread, so it had better bring as much again.
            self._fill(2 * after + size)
        return self._whole_lines(size, after)

    def peek_words(self, size: int) -> tuple[bytes | memoryview, bool]:
        """Like `peek`, but a long line comes in parts. A part (True) ends with a line feed in place of
        the blank at which it was cut."""
        if (lines := self._whole_lines(size)) or self.at_end():
            return lines, False
        window = self._buffer[self._position : self._position + size]
        cut = max(window.rfind(b" "), window.rfind(b"\t"))
        if cut < 0 or b"#" in window or window.lstrip().startswith(b"%"):  # A comment cannot be resumed.
            return self.peek(size), False
        return window[:cut] + b"\n", True

    def sample(self) -> list[str]:
        """The first lines, for telling formats apart. Empty if the first line is very long."""
        return [line.decode(errors="replace") for line in bytes(self._whole_lines(SAMPLE_BYTES)).splitlines()]

    def rest(self) -> Iterator[bytes]:
        """All the text from the cursor on, in pieces that are cut anywhere."""
        while not self.at_end():
            self._fill(SAMPLE_BYTES)
            yield self._buffer[self._position :]
            self._position = len(self._buffer)

    def advance(self, size: int, lines: int) -> None:
        self._position += size
        self.line += lines

    def peek_line(self) -> str | None:
        """The next line without its end, or None after the last."""
        end = self._line_end()
        return end and self._buffer[self._position : end.start()].decode(errors="replace")

    def read_line(self) -> str | None:
        line = self.peek_line()
        if end := self._line_end():
            self.advance(end.end() - self._position, 1)
        return line

    def skip_to(self, line: int) -> None:
        """Move the cursor on to this line, or to the end of a shorter text."""
        while self.line < line and self.read_line() is not None:
            pass

    def skip_blank_lines(self) -> None:
        while (line := self.peek_line()) is not None and not line.strip():
            self.read_line()

    def _line_end(self) -> re.Match[bytes] | None:
        if not self.peek(_PROBE_BYTES):
            return None
        return _LINE_END.search(self._buffer, self._position)

    def read_past(self, comment: str) -> str | None:
        """Read up to and including the next line that is neither blank nor starts with `comment`."""
        while (line := self.read_line()) is not None:
            if line.strip() and not line.lstrip().startswith(comment):
                break
        return line

    def line_too_long(self) -> InputError:
        return InputError(f"{self.place()}: the line is over the limit of {MAX_LINE_BYTES:,} bytes")
