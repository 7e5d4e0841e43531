"""Where a value comes from, and the errors that say so."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

from pastore._notices import shown
from pastore.errors import InputError

if TYPE_CHECKING:
    import numpy as np

Where: TypeAlias = Callable[[int], str]
"""Names the place of the i-th value for a message, such as 'edges.csv, line 7'."""


def counting(name: str, unit: str, first: int) -> Where:
    """The places of values that are numbered from `first` on."""
    return lambda index: f"{name}, {unit} {first + index}"


def from_row(where: Where, first: int) -> Where:
    """The places of the values from row `first` on."""
    return lambda index: where(first + index)


def at_rows(where: Where, rows: np.ndarray) -> Where:
    """The places of the values that were taken from these rows."""
    return lambda index: where(int(rows[index]))


class UnfitError(Exception):
    """A value cannot be stored. Whoever knows where its column comes from says so, with `placed`."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause


class UnfitInputError(InputError):
    """A value that its column cannot hold."""


@contextlib.contextmanager
def placed(name: str, where: Where) -> Iterator[None]:
    """Turn an `UnfitError` into an error that names the place and the property."""
    try:
        yield
    except UnfitError as error:
        raise UnfitInputError(f"{where(error.row)}: in the property {shown(name)}, {error.cause}") from None


def first_failure(count: int, attempt: Callable[[int], object], failures: tuple[type[Exception], ...]) -> int:
    """The first row that makes `attempt` fail, by bisection.

    `attempt(n)` tries the first n rows, and is known to fail for all `count` of them.
    """
    good = 0
    bad = count
    while bad - good > 1:
        middle = (good + bad) // 2
        try:
            attempt(middle)
            good = middle
        except failures:
            bad = middle
    return good
