"""The command line. It parses and prints; each command imports what it needs when it runs."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import logging
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType

import pastore
from pastore._notices import logger
from pastore.cli import streams
from pastore.cli.printing import FAILED, MISUSED

_COMMANDS = (
    "demo",
    "generate",
    "preview",
    "build",
    "update",
    "query",
    "run",
    "info",
    "inspect",
    "verify",
    "export",
    "warm",
)
_MISUSE = (
    FileNotFoundError,
    FileExistsError,
    IsADirectoryError,
    NotADirectoryError,
    OverflowError,
    ValueError,
    pastore.PastoreError,
)
_BY_SIGNAL = 128


def make_parser(names: Sequence[str] = _COMMANDS) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pastore",
        description="Succinct, checksummed storage for graphs larger than RAM.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pastore {pastore.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in names:
        module = importlib.import_module(f"pastore.cli.{name}")
        # Abbreviations would stop working whenever a flag was added.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _terminate(number: int, frame: FrameType | None) -> None:
    """Leave by an exception, so that a build removes its scratch."""
    raise SystemExit(_BY_SIGNAL + number)


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, OverflowError):
        return f"a number is too large: {error}"
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def _complain(message: str) -> None:
    # With no standard error, `print` would fall back on standard output.
    if sys.stderr:
        with contextlib.suppress(OSError):
            print(f"pastore: {message}", file=sys.stderr)


def _run(argv: Sequence[str] | None) -> int:
    words = sys.argv[1:] if argv is None else argv
    # Loading the other commands and their flags would take longer than a query does.
    is_one_command = bool(words) and words[0] in _COMMANDS
    parser = make_parser(words[:1] if is_one_command else _COMMANDS)
    if not words:
        parser.print_help(sys.stderr)
        return MISUSED
    try:
        arguments = parser.parse_args(words, argparse.Namespace(words=words))
    except SystemExit as leaving:  # Help and the version are output too, and must be flushed.
        return int(leaving.code or 0)
    return arguments.run(arguments) or 0


def main(argv: Sequence[str] | None = None) -> int:
    handler = logging.StreamHandler()
    level = logger.level
    handler.setFormatter(logging.Formatter("pastore: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    if argv is None and threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:  # Under nohup it is ignored, and must stay so.
                signal.signal(number, _terminate)
    try:
        if argv is None:
            streams.prepare()
        status = _run(argv)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        _complain("interrupted")
        return _BY_SIGNAL + signal.SIGINT
    except BrokenPipeError:
        streams.discard_output()
        return _BY_SIGNAL + signal.SIGPIPE
    except (*_MISUSE, OSError, MemoryError) as error:
        _complain(f"error: {_describe(error)}")
        try:
            if sys.stdout:
                sys.stdout.flush()
        except OSError:
            streams.discard_output()
        is_misuse = isinstance(error, _MISUSE) and not isinstance(error, pastore.CorruptStoreError)
        return MISUSED if is_misuse else FAILED
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
