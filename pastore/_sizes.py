"""Sizes in bytes, as users write them."""

from __future__ import annotations

import math
import operator
import re

_SIZE = re.compile(r"\s*(\d+(?:\.\d*)?|\.\d+)\s*(?:([kmgt])(ib|b|i)?|b)?\s*", re.IGNORECASE)


def parse_size(size: int | float | str, keyword: str) -> int:
    """Bytes. GiB and a bare G are powers of 1,024; GB is a power of 1,000."""
    if isinstance(size, str) or not math.isfinite(size):
        return _parse_text(size, keyword)
    return int(size) if isinstance(size, float) else operator.index(size)


def _parse_text(size: str | float, keyword: str) -> int:
    found = _SIZE.fullmatch(str(size))
    if not found:
        raise ValueError(
            f'{keyword} is {size!r}; give bytes, or a number with a unit, such as "512MiB" or "2GB"'
        )
    number, prefix, suffix = found.groups("")
    base = 1000 if suffix.lower() == "b" else 1024
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return int(float(number) * base**power)
