"""Requests for the objects under one URL: many at once, each tried a bounded number of times.

They run on an event loop in a thread of ours, while the caller waits in a way that Ctrl-C ends. A forked
child has no such thread, so it starts its own and connects again.
"""

from __future__ import annotations

import asyncio
import errno
import functools
import os
import random
import selectors
import threading
import weakref
from collections.abc import Awaitable, Callable, Sequence
from typing import IO, NamedTuple, TypeVar

from pastore._fork import brief_lock
from pastore._types import StorageOptions
from pastore.storage.location import without_secrets
from pastore.storage.remote.failures import PassingError, TimedOutError, WrongSizeError
from pastore.storage.remote.protocols import CONNECTIONS, Client, ObjectStamp, connect, translate

Item = TypeVar("Item")
Result = TypeVar("Result")

ATTEMPTS = 8
TIME_OUTS = 3
"""Of one request's attempts, this many may time out."""
FIRST_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 1.0
_ATTEMPT_SECONDS = 300
"""This ends an attempt whose reply trickles for ever."""
REQUEST_BYTES = 2 << 20
"""Longer ranges are cut up, since several connections are quicker than one."""

_loops: dict[int, asyncio.AbstractEventLoop] = {}
_inherited: list[Client] = []
"""A parent's connections, which its child must neither use nor close."""
_jitter = random.SystemRandom()


def _event_loop() -> asyncio.AbstractEventLoop:
    with brief_lock:
        if os.getpid() not in _loops:
            # A child shares its parent's epoll, and at its exit would take the parent's sockets out of that.
            loop = asyncio.SelectorEventLoop(selectors.PollSelector())
            threading.Thread(target=loop.run_forever, name="pastore-remote", daemon=True).start()
            _loops[os.getpid()] = loop
        return _loops[os.getpid()]


class _Connection:
    """One process's sockets, which are closed once nothing refers to this."""

    def __init__(self, url: str, options: StorageOptions) -> None:
        self.process = os.getpid()
        self.loop = _event_loop()
        self.client = connect(url, options, self.loop)
        weakref.finalize(self, _close, self.client, self.process, self.loop).atexit = False


def _close(client: Client, process: int, loop: asyncio.AbstractEventLoop) -> None:
    if process == os.getpid():
        asyncio.run_coroutine_threadsafe(client.close(), loop)
    else:
        _inherited.append(client)


class ByteRange(NamedTuple):
    name: str
    start: int
    stop: int
    total: int | None = None
    """The size that the object must have. Without it, the range may go past the end."""


class Transport:
    """Any thread may call it. An object's name is its path from the URL, or empty for the URL itself.

    An object that is missing or has the wrong size gives its error in place of its result. Any other failure
    ends all the requests of the call, and is raised.
    """

    def __init__(self, url: str, options: StorageOptions) -> None:
        self.name = without_secrets(url)
        self._url = url
        self._options = options
        self._connection: _Connection | None = None
        self._connected()

    def __reduce__(self) -> tuple[type[Transport], tuple[str, StorageOptions]]:
        return Transport, (self._url, self._options)

    def _connected(self) -> _Connection:
        connection = self._connection
        if not connection or connection.process != os.getpid():
            connection = self._connection = _Connection(self._url, self._options)
        return connection

    def disconnect(self) -> None:
        """Close the sockets, once the requests that are under way have ended."""
        self._connection = None

    def read_each(self, ranges: Sequence[ByteRange]) -> list[bytes | Exception]:
        return self._each(_read, ranges, [wanted.name for wanted in ranges])

    def read(self, wanted: ByteRange) -> bytes:
        """A range of any length, within an object of known size."""
        starts = range(wanted.start, wanted.stop, REQUEST_BYTES)
        ranges = [wanted._replace(start=at, stop=min(at + REQUEST_BYTES, wanted.stop)) for at in starts]
        return b"".join(map(result_of, self.read_each(ranges)))

    def stamps(self, names: Sequence[str]) -> list[ObjectStamp | Exception]:
        return self._each(lambda client, name: client.stamp(name), names, names)

    def stamp(self, name: str) -> ObjectStamp | Exception:
        return self.stamps([name])[0]

    def listing(self, folder: str = "") -> dict[str, int] | None:
        """Each object's size by its name, under a folder or a pattern. None if there is no way to list."""
        (found,) = self._each(lambda client, name: client.listing(name), [folder], [folder], seconds=None)
        return {} if isinstance(found, Exception) else found

    def download(self, name: str, file: IO[bytes]) -> None:
        """Write a whole object to a file, without asking for a range."""
        (outcome,) = self._each(lambda client, key: client.download(key, file), [name], [name], seconds=None)
        result_of(outcome)

    def name_of(self, name: str) -> str:
        """An object's URL, as messages show it."""
        return without_secrets("/".join(filter(None, [self.name.rstrip("/"), name])))

    def _each(
        self,
        request: Callable[[Client, Item], Awaitable[Result]],
        items: Sequence[Item],
        names: Sequence[str],
        seconds: float | None = _ATTEMPT_SECONDS,
    ) -> list[Result | Exception]:
        """A request for each item. `names` are their objects, and `seconds` is the limit on one attempt."""
        connection = self._connected()
        numbers = iter(range(len(items)))
        results: dict[int, Result | Exception] = {}

        async def work() -> None:
            for number in numbers:
                attempt = functools.partial(request, connection.client, items[number])
                results[number] = await _with_retries(attempt, self.name_of(names[number]), seconds)

        async def work_together() -> None:
            workers = [asyncio.ensure_future(work()) for _ in range(min(CONNECTIONS, len(items)))]
            try:
                await asyncio.gather(*workers)
            finally:
                for worker in workers:
                    worker.cancel()

        future = asyncio.run_coroutine_threadsafe(work_together(), connection.loop)
        try:
            future.result()
        finally:
            future.cancel()
        return [results[number] for number in range(len(items))]


def result_of(result: Result | Exception) -> Result:
    """Raise the error that stands in place of a result."""
    if isinstance(result, Exception):
        raise result
    return result


async def _read(client: Client, wanted: ByteRange) -> bytes:
    data, total, _ = await client.get(wanted.name, wanted.start, wanted.stop)
    # A short reply is either the end of the object or a fault, and only the object's size tells which.
    if total is None and wanted.total is not None and len(data) < wanted.stop - wanted.start:
        total = (await client.stamp(wanted.name)).size
    if total is not None and wanted.total not in (None, total):
        raise WrongSizeError(total)
    if total is not None and len(data) < min(wanted.stop, total) - wanted.start:
        raise PassingError("the server sent fewer bytes than were asked for")
    return data


async def _with_retries(
    attempt: Callable[[], Awaitable[Result]], name: str, seconds: float | None
) -> Result | Exception:
    attempts = 0
    time_outs = 0
    while True:
        try:
            async with asyncio.timeout(seconds):
                return await attempt()
        except WrongSizeError as error:
            return error
        except Exception as error:
            failure = translate(error)
        # The errors are made anew out here, so that they keep no trace of the library's.
        if isinstance(failure, FileNotFoundError):
            return FileNotFoundError(errno.ENOENT, "no such object", name)
        if not isinstance(failure, PassingError):
            raise type(failure)(f"{name}: {failure}")
        attempts += 1
        if isinstance(failure, TimedOutError):
            time_outs += 1
        if attempts == ATTEMPTS or time_outs == TIME_OUTS:
            raise type(failure)(f"{name}: {failure}; gave up after {attempts} attempts")
        pause = min(FIRST_PAUSE_SECONDS * 2 ** (attempts - 1), _LONGEST_PAUSE_SECONDS)
        await asyncio.sleep(pause * _jitter.uniform(0.5, 1))
