"""The Java `.properties` files beside WebGraph and Graphalytics data."""

from __future__ import annotations

import re

from pastore.inputs.files.streams import InputFile

_MAX_BYTES = 1 << 20
_ENTRY = re.compile(r"\s*([^#!\s=:][^\s=:]*)\s*[=:]\s*(.*?)\s*")


def read_properties(file: InputFile) -> dict[str, str]:
    lines = bytes(file.text.peek(_MAX_BYTES)).decode("latin-1").splitlines()
    return {entry[1]: entry[2] for line in lines if (entry := _ENTRY.fullmatch(line))}
