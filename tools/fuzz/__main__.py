"""Damage stores at random, hide the damage from the checksums, and ask them everything.

    python -m tools.fuzz --cases 10000 [--first 0] [--stores order]

A case follows from its number alone, and the number is printed before it starts: after a crash or a hang,
`--first N --cases 1`, with the same `--stores`, repeats it. A case fails on any exception but the
documented ones, and if `verify --deep` passes a store whose answers disagree with each other.
"""

import argparse
import sys
import time

from tools.fuzz.cases import run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--stores", default="", help="damage only the stores whose names contain this")
    arguments = parser.parse_args()
    start = time.monotonic()
    outcomes = run(arguments.first, arguments.cases, arguments.stores)
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common())
    print(f"{arguments.cases:,} cases in {time.monotonic() - start:.0f} s: {counts}")
    return 1 if outcomes["FAILED"] else 0


if __name__ == "__main__":
    sys.exit(main())
