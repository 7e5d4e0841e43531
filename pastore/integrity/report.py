"""What `verify` finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, TypeAlias, TypedDict

from pastore.errors import CorruptStoreError

CheckName: TypeAlias = Literal["checksums", "structure", "input", "properties"]


@dataclass(frozen=True)
class Problem:
    """One fault that `verify` found. It prints as its message.

    Attributes:
        message: What is wrong and where, in words.
        array: The name of the store's array that is at fault, or None if no one array is.
        pages: The numbers of that array's pages that are at fault. It is empty if no page can be named.
    """

    message: str
    array: str | None = None
    pages: range = range(0)

    def __str__(self) -> str:
        return self.message


@dataclass
class Report:
    """The result of `verify`. It is true if the store is sound.

    Attributes:
        path: The store that was checked.
        problems: A `Problem` for each fault that was found.
        bytes_checked: How many bytes were read and held to their checksums.
        checks: The checks that ran, in order: "checksums" always, "structure" for `deep`, "input" for
            `against`, and "properties" if values were compared with the input's too. Wrong checksums or a
            wrong structure end the run.
    """

    path: str
    problems: list[Problem] = field(default_factory=list)
    bytes_checked: int = 0
    checks: list[CheckName] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether no problem was found."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


class ProblemInfo(TypedDict):
    """A `Problem` as the commands print it with `--json`."""

    message: str
    array: str | None
    pages: list[int] | None
    """The first page and the last."""


def problem_from(error: CorruptStoreError, path: str) -> Problem:
    """The problem that an error tells of. Its message leaves out the store's `path`."""
    pages = range(0) if error.page is None else range(error.page, error.page + 1)
    return Problem(str(error).removeprefix(f"{path}: "), error.array, pages)


def problem_as_json(problem: Problem) -> ProblemInfo:
    pages = [problem.pages[0], problem.pages[-1]] if problem.pages else None
    return {"message": problem.message, "array": problem.array, "pages": pages}
