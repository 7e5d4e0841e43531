"""What can go wrong between here and a server. None of it says that a store is damaged."""

from __future__ import annotations

import errno

from pastore.errors import PastoreError


class RemoteError(OSError):
    """Its message is ours throughout, since a library's may quote a URL, a header or a key."""

    errno = errno.EIO
    """By this, readers tell a failure to get their bytes from a decoder's complaint about them."""


class RangeIgnoredError(RemoteError):
    """The server gives only whole objects, so nothing can be read in place."""


class RefusedError(RemoteError, PermissionError):
    """The server denies access."""


class StoreReplacedError(RemoteError, PastoreError):
    """The URL leads to another store than when it was opened, or to none."""


class PassingError(RemoteError):
    """Another attempt may succeed."""


class TimedOutError(PassingError, TimeoutError):
    """The server kept silent for too long."""


class WrongSizeError(Exception):
    """An object has `args[0]` bytes, which is not what its reader expected."""


def error_for_status(status: int, code: str = "") -> OSError:
    """For an HTTP status that is no success. `code` is the service's own word for it."""
    answer = f"HTTP {status} {code}".strip()
    if status in (404, 410):
        return FileNotFoundError()
    if status in (401, 403, 407):
        return RefusedError(f"the server refuses access ({answer}); check the credentials and the URL")
    kind = PassingError if status in (408, 429) or status >= 500 else RemoteError
    return kind(f"the server answered {answer}")
