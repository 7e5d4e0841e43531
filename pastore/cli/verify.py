"""Check every byte of a store, and optionally its structure or its input."""

from __future__ import annotations

import argparse

import pastore
from pastore.cli import flags
from pastore.cli.printing import FAILED, counted, print_json, size_text
from pastore.inputs.options import ReadOptions
from pastore.integrity.options import CheckOptions
from pastore.storage.options import RemoteOptions

_RECORDS = (CheckOptions, RemoteOptions, ReadOptions)
_PASSED = {
    "checksums": "every checksum holds",
    "structure": "every structure is valid",
    "input": "the edges are the input's",
    "properties": "so are the values of the properties that it has",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="A path or a URL.")
    flags.add_json(parser)
    flags.add_options(parser, *_RECORDS)


def run(arguments: argparse.Namespace) -> int:
    from pastore.integrity.report import problem_as_json

    report = pastore.verify(arguments.store, **flags.keywords(arguments, *_RECORDS))
    if arguments.json:
        problems = [problem_as_json(problem) for problem in report.problems]
        print_json(
            {
                "path": report.path,
                "ok": report.ok,
                "checks": report.checks,
                "bytes_checked": report.bytes_checked,
                "problems": problems,
            }
        )
    else:
        print_report(report)
    return 0 if report.ok else FAILED


def print_report(report: pastore.Report) -> None:
    if report.ok:
        passed = ", ".join(_PASSED[check] for check in report.checks)
        print(f"{report.path}: ok, {size_text(report.bytes_checked)}; {passed}")
    else:
        print(f"{report.path}: {counted(len(report.problems), 'problem')}", *report.problems, sep="\n  ")
