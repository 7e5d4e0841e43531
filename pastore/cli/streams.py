"""The process's standard streams, made fit for pipes and odd terminals."""

from __future__ import annotations

import errno
import io
import os
import sys
from typing import Any

from pastore.errors import InputError


class _Input(io.RawIOBase):
    """Python's own reader fills a large buffer in C, and so sits on a Ctrl-C for as long as a pipe stalls.

    This one comes back to the interpreter after each system call.
    """

    def __init__(self, descriptor: int | None) -> None:
        self._descriptor = descriptor

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._descriptor is None:
            raise InputError("standard input is closed")
        return os.readv(self._descriptor, [buffer])


def prepare() -> None:
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")
    if (
        sys.stdout is sys.__stdout__
        and isinstance(sys.stdout, io.TextIOWrapper)
        and sys.stdout.errors == "strict"
    ):
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.stdin is sys.__stdin__:
        raw = _Input(sys.stdin.fileno() if sys.stdin else None)
        sys.stdin = io.TextIOWrapper(io.BufferedReader(raw), "utf-8")


def discard_output() -> None:
    """Python would try once more to flush standard output when it exits, and report that."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
