"""Connecting to the cluster that `--scheduler` names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from pastore._extras import require
from pastore.cli.flags import Keywords


@contextlib.contextmanager
def with_client(keywords: Keywords) -> Iterator[Keywords]:
    """The keywords, with a connected client in place of the scheduler's address."""
    address = keywords["client"]
    if address is None:
        yield keywords
        return
    with require("distributed", "dask").Client(address, set_as_default=False) as client:
        yield {**keywords, "client": client}
