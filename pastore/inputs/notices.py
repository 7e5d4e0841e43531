"""What a user should know about an input. Readers return it as data, and an `Announcer` tells it.

A function that has both notices and a result is a generator: it yields the notices as it finds them, and
returns the result. So a notice still reaches the user if an error follows, which it often explains.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

from pastore._notices import notice

Item = TypeVar("Item")


class Notice(NamedTuple):
    topic: str
    """Only a source's first notice on each topic is told."""
    message: str


class Skipped(NamedTuple):
    """Lines that were passed over, though they could have been edges. They are told as one total."""

    lines: int
    first_place: str
    reason: str
    """It has a {} for the total."""


Remark: TypeAlias = Notice | Skipped

Noting: TypeAlias = Generator[Notice, None, Item]
"""A result that comes after its notices. Get it with `yield from`, or with `Announcer.result_of`."""


class Remarks:
    """The first notice on each topic, and the total of the lines that were skipped for each reason."""

    def __init__(self) -> None:
        self._notices: dict[str, Notice] = {}
        self._skipped: dict[str, Skipped] = {}

    def __iter__(self) -> Iterator[Remark]:
        yield from self._notices.values()
        yield from self._skipped.values()

    def add(self, remark: Remark) -> None:
        if isinstance(remark, Notice):
            self._notices.setdefault(remark.topic, remark)
        elif earlier := self._skipped.get(remark.reason):
            self._skipped[remark.reason] = earlier._replace(lines=earlier.lines + remark.lines)
        else:
            self._skipped[remark.reason] = remark

    def sift(self, items: Iterable[Item | Notice | Skipped]) -> Iterator[Item]:
        """Take the remarks among `items`, and pass the rest on."""
        for item in items:
            if isinstance(item, Notice | Skipped):
                self.add(item)
            else:
                yield item

    def result_of(self, steps: Noting[Item]) -> Item:
        while True:
            try:
                self.add(next(steps))
            except StopIteration as end:
                return end.value


class Announcer(Remarks):
    """Tells the user of the remarks on one source."""

    def add(self, remark: Remark) -> None:
        if isinstance(remark, Notice) and remark.topic not in self._notices:
            notice(remark.message)
        super().add(remark)

    def tell_skipped(self) -> None:
        totals = []
        for lines, place, reason in self._skipped.values():
            count = "1 line" if lines == 1 else f"{lines:,} lines in all"
            totals.append(f"{place}: {reason.format(count)}")
        self._skipped.clear()
        if totals:
            notice("; ".join(totals))


def option_name(keyword: str) -> str:
    """A keyword and its flag, for a message."""
    return f"`{keyword}` (--{keyword.replace('_', '-')})"
