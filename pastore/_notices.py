"""Things a user should know that are not errors. They go to the `pastore` logger, so to stderr."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar

logger = logging.getLogger("pastore")
_gathered: ContextVar[list[str] | None] = ContextVar("gathered notices", default=None)


def notice(message: str) -> None:
    gathered = _gathered.get()
    if gathered is None:
        logger.warning(message)
    else:
        gathered.append(message)


@contextlib.contextmanager
def gathered_notices() -> Iterator[list[str]]:
    """Gather this thread's notices in a list. They are told only before an error, which they may explain."""
    gathered: list[str] = []
    token = _gathered.set(gathered)
    try:
        try:
            yield gathered
        finally:
            _gathered.reset(token)
    except Exception:
        for message in gathered:
            notice(message)
        raise


def shown(value: object) -> str:
    """A value from the input, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
