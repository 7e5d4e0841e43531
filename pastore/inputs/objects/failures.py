"""Other libraries' errors, as ours. A lack of memory says nothing about the input, and is a `MemoryError`."""

from __future__ import annotations

import contextlib
import errno
import re
from collections.abc import Iterator

from pastore.columns.containers import library_of
from pastore.errors import InputError, PastoreError

_READERS = ("pyarrow", "polars", "duckdb", "_duckdb")
"""The packages whose errors can only mean that the source could not be read."""
_NO_MEMORY = re.compile(
    r"^Out of memory|bad_alloc|alloc of size \d+ failed|not enough memory|allocation_failed", re.IGNORECASE
)
"""How Arrow, its codecs and DuckDB say so, where the error's class does not."""
_ASKED_BYTES = re.compile(r"alloc of size (\d+) failed")
_PLAUSIBLE_BYTES = 1 << 40
"""No writer makes one buffer of more than this."""


@contextlib.contextmanager
def memory_reported(name: str) -> Iterator[None]:
    """Raise a plain `MemoryError` however a library says that it has run out."""
    try:
        yield
    except PastoreError:
        raise
    except Exception as error:
        if type(error) is MemoryError:
            raise
        asked = _ASKED_BYTES.search(str(error))
        if asked and int(asked[1]) > _PLAUSIBLE_BYTES:
            raise InputError(
                f"{name}: the data is damaged, as a part claims {int(asked[1]):,} bytes"
            ) from error
        is_refused = getattr(error, "errno", None) == errno.ENOMEM
        if is_refused or isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise MemoryError(f"there is not enough memory to read {name} ({error})") from error
        raise


@contextlib.contextmanager
def failures_reported(name: str, runs_any_code: bool = False) -> Iterator[None]:
    """Turn a library's complaint into an `InputError`. A failure of the system has an errno, and passes.

    The tasks of a source that `runs_any_code` may fail with an error of any class.
    """
    try:
        with memory_reported(name):
            yield
    except (PastoreError, MemoryError):
        raise
    except BaseException as error:
        if isinstance(error, OSError):
            # Whatever fails behind an Arrow stream arrives as a bare OSError.
            is_complaint = error.errno is None and type(error) is OSError
        elif isinstance(error, Exception):
            is_complaint = runs_any_code or library_of(error) in _READERS
        else:
            is_complaint = type(error).__name__ == "PanicException"
        if not is_complaint:
            raise
        raise InputError(f"{name} cannot be read: {str(error) or type(error).__name__}") from error
