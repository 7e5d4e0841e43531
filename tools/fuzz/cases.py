"""A case damages one original and questions it. All that it does follows from its number."""

from __future__ import annotations

import argparse
import contextlib
import copy
import faulthandler
import io
import random
import resource
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import pastore
from pastore.cli import inspect
from pastore.storage.arrays import CHECKSUMS
from tools.fuzz.content import Content
from tools.fuzz.damage import damage_array, damage_json, damage_manifest, refit
from tools.fuzz.originals import build_originals
from tools.fuzz.questions import LISTED_VERTICES, check_consistent, questions

HANG_SECONDS = 300
"""For one case, which may have to compile every kernel."""
ADDRESS_BYTES = 8 << 30
"""So that an allocation which follows a damaged count fails, whatever the system would overcommit."""
_REFUSALS = (pastore.CorruptStoreError, pastore.UnsupportedFormatError)


def _inspect(path: Path, array: str, chance: random.Random) -> None:
    parser = argparse.ArgumentParser()
    inspect.add_arguments(parser)
    for words in ([str(path)], [str(path), array]):
        if chance.random() < 0.5:
            words.append("--json")
        with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(*_REFUSALS):
            try:
                inspect.run(parser.parse_args(words))
            except ValueError as error:
                if "has no array" not in str(error):
                    raise


def _shows_damage(error: Exception) -> bool:
    """A wrong store may also give a label or a degree that it then denies."""
    denies_degree = type(error) is IndexError and "neighbours" in str(error)
    return denies_degree or isinstance(error, pastore.CorruptStoreError | pastore.VertexNotFoundError)


def _refuses_weight(error: Exception) -> bool:
    """A sound store may have negative values too, or ones whose sum PageRank cannot divide by."""
    return type(error) is ValueError and str(error).startswith(("the weight ", "a vertex's weights in "))


def examine(path: Path, mode: str, chance: random.Random) -> str:
    """Ask everything of a store, and say how its damage showed."""
    try:
        report = pastore.verify(path, deep=True)
        g = pastore.open(path, verify=mode, threads=1)
    except _REFUSALS as error:
        assert isinstance(error, pastore.UnsupportedFormatError) or not report.ok, "verify passed it"
        return "refused at open"
    outcome = "still valid" if report.ok else "found by verify only"
    with g:
        for question in questions(g, chance):
            try:
                question()
            except Exception as error:
                if _shows_damage(error) and not report.ok:
                    outcome = "a query raised"
                elif not _refuses_weight(error):
                    raise
        if report.ok and g.num_vertices <= LISTED_VERTICES:
            check_consistent(g)
    return outcome


def run_case(number: int, originals: dict[str, Content], folder: Path) -> str:
    chance = random.Random(number)
    name = chance.choice(sorted(originals))
    content = copy.deepcopy(originals[name])
    path = folder / name
    kind = chance.choices(["arrays", "unchecked", "refitted", "manifest"], [40, 15, 25, 20])[0]
    changes = []
    repeats = range(chance.choice([1, 1, 1, 2, 4]))
    if kind == "manifest":
        content.write(path, lambda manifest: changes.append(damage_manifest(manifest, chance)))
    elif kind == "refitted":
        changes += [damage_json(content.graph, chance, numbers_only=True) for _ in repeats]
        refit(content)
        content.write(path)
    else:
        changes += [damage_array(content, chance) for _ in repeats]
        content.write(path, summed=originals[name] if kind == "unchecked" else None)
    print(f"case {number}: {name}, {kind}: {'; '.join(changes)}", flush=True)
    mode = "off" if kind == "unchecked" else chance.choice(["lazy", "lazy", "off", "full"])
    _inspect(path, chance.choice([*content.arrays, CHECKSUMS]), chance)
    return examine(path, mode, chance)


def run(first: int, cases: int, stores: str = "") -> Counter[str]:
    """The count of each outcome. This limits the process's memory and ends it on a hang."""
    faulthandler.enable()
    if sys.platform == "linux":
        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(
            resource.RLIMIT_AS, (mapped + ADDRESS_BYTES, resource.getrlimit(resource.RLIMIT_AS)[1])
        )
    outcomes = Counter[str]()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        originals = {name: each for name, each in build_originals(Path(folder)).items() if stores in name}
        for number in range(first, first + cases):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                outcomes[run_case(number, originals, Path(folder))] += 1
            except Exception:
                outcomes["FAILED"] += 1
                print(f"case {number} FAILED\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        faulthandler.cancel_dump_traceback_later()
    return outcomes
