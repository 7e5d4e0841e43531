"""The queue in which the updates of one store wait, so that quick ones cannot starve a slow one.

It is Lamport's bakery, with a file for each ticket. A newcomer makes an empty ticket, writes in it a number
above all that it sees, and waits for the tickets that are still empty or have lower numbers. That needs no
lock. A ticket lies in a workspace, so it goes as soon as a lock shows that its owner is dead. Where no lock
can, as on another machine, it lapses once its owner has stopped touching it.

The queue is only for fairness. Should two updates ever work at once, `publish` lets just one through.
"""

from __future__ import annotations

import contextlib
import os
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import xxhash

from pastore._notices import notice
from pastore.storage import files
from pastore.storage.workspace import clear_if_dead, workspace, workspaces_in

_TOUCH_SECONDS = 1.0
_LAPSE_SECONDS = 30.0
"""Longer would hold the queue up after a kill. Shorter might pass over an owner whose machine is busy."""
_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 60.0
"""After so long, the user is told why nothing happens."""
_DIGITS = 20


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.stores: set[Path] = set()
        """The stores whose turn this thread has."""


_thread = _ThreadState()


class _Ticket(NamedTuple):
    number: int
    """It is 0 while its owner is still choosing."""
    touched: float
    """By the file system's clock, which all the machines share."""


@contextlib.contextmanager
def turn(store: Path) -> Iterator[None]:
    """Wait for the updates of the store that came earlier, and hold back those that come later."""
    if store in _thread.stores:
        # An update's input may itself update the store, and must not wait for its own caller.
        yield
        return
    with contextlib.ExitStack() as cleanup:
        folder = cleanup.enter_context(workspace(store.parent))
        own = folder / f"turn-{xxhash.xxh64_hexdigest(os.fsencode(store.name))}"
        own.touch()
        cleanup.enter_context(_touching(own))
        tickets = filter(None, map(_read, _others(own)))
        number = 1 + max((ticket.number for ticket in tickets), default=0)
        files.write_at(own, 0, str(number).zfill(_DIGITS).encode())
        _wait(own, number, store)
        cleanup.callback(_thread.stores.discard, store)
        _thread.stores.add(store)
        yield


def _others(own: Path) -> list[Path]:
    """Where other tickets for the same store would be."""
    return [folder / own.name for folder in workspaces_in(own.parent.parent) if folder != own.parent]


def _read(path: Path) -> _Ticket | None:
    """None if there is no such ticket, or its owner hides it from this user."""
    try:
        # Opening the file makes an NFS client ask the server for its time.
        with files.opened(path, os.O_RDONLY | os.O_NONBLOCK) as descriptor:
            text = os.read(descriptor, _DIGITS)
            is_written = len(text) == _DIGITS and text.isdigit()
            return _Ticket(int(text) if is_written else 0, os.fstat(descriptor).st_mtime)
    except OSError:
        return None


def _wait(own: Path, number: int, store: Path) -> None:
    """Whoever comes after this has started sees `number`, and so takes a higher one."""
    tell_at: float | None = time.monotonic() + _PATIENCE_SECONDS
    for other in _others(own):
        while _is_ahead(other, own, number):
            time.sleep(_POLL_SECONDS)
            clear_if_dead(other.parent)
            if tell_at is not None and time.monotonic() > tell_at:
                notice(f"waiting for an earlier update of {store}")
                tell_at = None


def _is_ahead(other: Path, own: Path, number: int) -> bool:
    ticket = _read(other)
    if ticket is None or (ticket.number, other) > (number, own):
        return False
    now = own.stat().st_mtime
    return abs(now - ticket.touched) < _LAPSE_SECONDS


@contextlib.contextmanager
def _touching(ticket: Path) -> Iterator[None]:
    """Keep showing that the ticket's owner is alive."""
    is_over = threading.Event()

    def touch() -> None:
        while not is_over.wait(_TOUCH_SECONDS):
            with contextlib.suppress(OSError):
                os.utime(ticket)

    thread = threading.Thread(target=touch, name="pastore-turn", daemon=True)
    try:
        thread.start()
        yield
    finally:
        is_over.set()
        if thread.is_alive():
            thread.join()
