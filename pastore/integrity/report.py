"""What `verify` finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pastore.errors import CorruptStoreError


@dataclass(frozen=True)
class Problem:
    """One fault. `array` is None where no one array is at fault, and `pages` is empty where no page is."""

    message: str
    array: str | None = None
    pages: range = range(0)

    def __str__(self) -> str:
        return self.message


@dataclass
class Report:
    """The result of `pastore.verify`. It is true if the store is sound."""

    path: str
    problems: list[Problem] = field(default_factory=list)
    bytes_checked: int = 0
    checks: list[str] = field(default_factory=list)
    """Those that ran, of "checksums", "structure", "input" and "properties". None follows a failure."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def problem_from(error: CorruptStoreError, path: str) -> Problem:
    pages = range(0) if error.page is None else range(error.page, error.page + 1)
    return Problem(str(error).removeprefix(f"{path}: "), error.array, pages)


def problem_as_json(problem: Problem) -> dict[str, Any]:
    pages = [problem.pages[0], problem.pages[-1]] if problem.pages else None
    return {"message": problem.message, "array": problem.array, "pages": pages}
