"""`pastore.verify`."""

from __future__ import annotations

from pastore._types import StrPath
from pastore.api.keywords import with_keywords
from pastore.inputs.options import ReadOptions
from pastore.integrity.options import CheckOptions
from pastore.integrity.report import Report
from pastore.integrity.verify import verify_store
from pastore.storage.location import Location
from pastore.storage.options import RemoteOptions


@with_keywords(
    positional="deep against", first="edge_properties vertex_properties memory tmp_dir storage_options"
)
def verify(path: StrPath, *, checks: CheckOptions, remote: RemoteOptions, reading: ReadOptions) -> Report:
    """Check every byte of a store against its checksums. Damage is reported, not raised.

    A store at a URL is checked on the server, not in the cache. The reading options apply to `against`.

    Args:
        path: The store's folder or URL.
    """
    location = Location.of(path, remote.storage_options, remote.cache, remote.cache_size)
    return verify_store(location, checks, reading)
