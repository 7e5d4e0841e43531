"""Compile every kernel now, on all cores, so that no later call waits for one."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", type=int, metavar="N", help="How many processes compile. By default, one for each core."
    )


def run(arguments: argparse.Namespace) -> None:
    from pastore.native import extension
    from pastore.warming import warm

    if level := extension.level():
        print(f"the kernels for {level} were compiled when pastore was built")
        return
    warmed = warm(arguments.threads)
    print(f"{warmed.kernels} kernels for {warmed.level} are in {' and '.join(warmed.folders)}")
