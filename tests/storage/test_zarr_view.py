"""zarr-python's own tests of a store, as far as they only read."""

import asyncio
import inspect
import itertools
import warnings
from types import SimpleNamespace

import pytest
from zarr.core.buffer import cpu

from pastore.query.handle import store_of
from pastore.storage.location import Location
from pastore.storage.zarr_view import CheckedStore
from tests.stores import built, contents, path_of

with warnings.catch_warnings():
    # Early releases use marks that only zarr's own suite registers.
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    from zarr.testing.store import StoreTests

NAMES = """
    store_type store_eq store_context_manager read_only_store_raises with_read_only_store get get_not_open
    get_raises get_many getsize getsize_prefix getsize_raises get_partial_values exists is_empty list
    list_prefix list_empty_path list_dir store_supports_partial_writes get_bytes get_json
"""
# These put their data in through the store's own methods.
SEEDED_BY_WRITING = {"getsize_prefix", "exists", "list", "list_prefix", "list_empty_path", "list_dir"}


class Seedable(CheckedStore):
    async def set(self, key, value):
        await Suite().set(self, key, value)


class Suite(StoreTests):
    store_cls, buffer_cls = CheckedStore, cpu.Buffer
    __test__ = False

    async def set(self, store, key, value):
        store._store.metadata[key] = value.to_bytes()

    async def get(self, store, key):
        return cpu.Buffer.from_bytes(store._store.metadata[key])


def cases_of(test):
    """The arguments that a test's `parametrize` marks give it."""
    axes = []
    for mark in getattr(test, "pytestmark", []):
        if mark.name == "parametrize":
            names, rows = mark.args
            axes.append([{names: row} if isinstance(names, str) else dict(zip(names, row)) for row in rows])
    return [{k: v for part in parts for k, v in part.items()} for parts in itertools.product(*axes)]


@pytest.mark.parametrize("name", NAMES.split())
def test_zarrs_own_test(name):
    test = getattr(Suite(), f"test_{name}", None)
    if test is None or getattr(test, "__isabstractmethod__", False):
        pytest.skip("this release of zarr has no such test")
    cases = cases_of(test)
    assert cases
    for case in cases:
        manifest = SimpleNamespace(arrays={}, identity=1)
        empty = SimpleNamespace(
            location=Location("g"), manifest=manifest, metadata={}, verifying=True, require_open=lambda: None
        )
        kind = Seedable if name in SEEDED_BY_WRITING else CheckedStore
        fixtures = {
            "store": asyncio.run(kind.open(empty)),
            "store_not_open": kind(empty),
            **dict.fromkeys(["store_kwargs", "open_kwargs"], {"store": empty}),  # noqa: RUF024
        }
        result = test(**{name: (fixtures | case)[name] for name in inspect.signature(test).parameters})
        if inspect.iscoroutine(result):
            asyncio.run(result)


def test_keys_and_sizes_are_those_of_the_files(monkeypatch):
    async def sizes(store):
        return {key: await store.getsize(key) async for key in store.list()}

    with built([("a", "b")]) as g:
        store = g.zarr.store.with_read_only(True)
        monkeypatch.delattr(type(store_of(g).mapped), "read")
        assert asyncio.run(sizes(store)) == {key: len(data) for key, data in contents(path_of(g)).items()}
        with pytest.raises(ValueError, match="read-only"):
            asyncio.run(store.set_if_not_exists("zarr.json", cpu.Buffer.from_bytes(b"")))
