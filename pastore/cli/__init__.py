"""The command line. It parses and prints; each command imports what it needs when it runs."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType

import pastore
from pastore._notices import logger
from pastore.cli import build, demo, export, generate, info, inspect, query, verify
from pastore.cli.printing import FAILED, MISUSED

_COMMANDS = (demo, generate, build, query, info, inspect, verify, export)
_MISUSE = (
    FileNotFoundError,
    FileExistsError,
    IsADirectoryError,
    NotADirectoryError,
    ValueError,
    pastore.PastoreError,
)
_BY_SIGNAL = 128


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pastore",
        description="Succinct, checksummed storage for graphs larger than RAM.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pastore {pastore.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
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
    return "out of memory" if isinstance(error, MemoryError) else str(error)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(argv)
    handler, level = logging.StreamHandler(), logger.level
    handler.setFormatter(logging.Formatter("pastore: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    if argv is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    try:
        status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("pastore: interrupted", file=sys.stderr)
        return _BY_SIGNAL + signal.SIGINT
    except BrokenPipeError:
        _discard_output()
        return _BY_SIGNAL + signal.SIGPIPE
    except (*_MISUSE, OSError, MemoryError) as error:
        print(f"pastore: error: {_describe(error)}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return (
            MISUSED
            if isinstance(error, _MISUSE) and not isinstance(error, pastore.CorruptStoreError)
            else FAILED
        )
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _discard_output() -> None:
    """Python would try once more to flush standard output when it exits, and report that."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
