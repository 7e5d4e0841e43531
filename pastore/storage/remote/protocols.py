"""One attempt at one request, through fsspec. Every failure leaves here as one of `failures`."""

from __future__ import annotations

import asyncio
import os
import re
import socket
from collections.abc import Mapping
from typing import IO, TYPE_CHECKING, Any, NamedTuple, Protocol, cast
from urllib.parse import quote

from pastore._extras import MissingExtraError, require
from pastore._types import StorageOptions
from pastore.storage.location import without_secrets
from pastore.storage.remote.failures import (
    PassingError,
    RangeIgnoredError,
    RefusedError,
    RemoteError,
    TimedOutError,
    error_for_status,
)

if TYPE_CHECKING:
    from aiohttp import ClientResponse

CONNECTIONS = 32
STALL_SECONDS = 10.0
"""How long a server may keep silent."""
_HTTP_SCHEMES = ("http", "https")
_S3_SCHEMES = ("s3", "s3a")
_VERSION_FIELDS = ("ETag", "etag", "generation", "LastModified", "last_modified", "mtime", "created")
_CONTENT_RANGE = re.compile(r"bytes (?:(\d+)-\d+|\*)/(?:(\d+)|\*)")
_BARE_PERCENT = re.compile("%(?![0-9a-fA-F]{2})")
_PASSING = re.compile("Connect|Payload|Incomplete|Streaming|HTTPClient|ClientOS|ClientResponse|Protocol")
"""Parts of the names of the errors that aiohttp, botocore and their like raise for a broken exchange."""


class Reply(NamedTuple):
    data: bytes
    total: int | None
    """The object's size, if the server gave it."""
    modified: str | None = None


class ObjectStamp(NamedTuple):
    """What tells one version of an object from the next."""

    size: int
    version: str


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?[]", name))


def connect(url: str, options: StorageOptions, loop: asyncio.AbstractEventLoop) -> Client:
    """This sends no request of its own, though a library may fetch credentials."""
    fsspec = require("fsspec", "remote")
    scheme = url.partition(":")[0].lower()
    if scheme in _HTTP_SCHEMES:
        require("aiohttp", "remote")
    try:
        kind = fsspec.get_filesystem_class(scheme)
    except ValueError:
        raise ValueError(f"{without_secrets(url)}: fsspec knows no protocol {scheme!r}") from None
    except ImportError as error:
        if scheme in _S3_SCHEMES:
            require("s3fs", "remote")
        raise MissingExtraError(
            f"{scheme}:// needs a package beside pastore's `remote` extra: {error}"
        ) from error
    keywords = dict(options, skip_instance_cache=True)
    if kind.async_impl:
        keywords["loop"] = loop
    try:
        return _client_class(scheme)(scheme + url[len(scheme) :], keywords)
    except Exception as error:
        failure = translate(error)
    raise type(failure)(f"{without_secrets(url)}: {str(failure) or 'there is no such object'}")


def _client_class(scheme: str) -> type[Client]:
    if scheme in _HTTP_SCHEMES:
        return _HttpClient
    return _S3Client if scheme in _S3_SCHEMES else Client


def _with_defaults(given: object, defaults: dict[str, object]) -> dict[str, object]:
    """`given` is an option whose value is a dict of further options, or None."""
    return defaults | cast(dict[str, object], given or {})


def _botocore_failure(error: BaseException) -> OSError | None:
    """What the server's answer means, if this is an error of botocore's that holds one."""
    response = getattr(error, "response", None)
    if not isinstance(response, dict):
        return None
    status = response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    if not status:
        return None
    code = str(response.get("Error", {}).get("Code"))
    if code == "RequestTimeout":
        status = 408
    return error_for_status(status, code if code.isalpha() else "")


def _kinds_of(error: BaseException) -> str:
    """The names of its classes, by which a library's error is known without importing the library."""
    return " ".join(kind.__name__ for kind in type(error).__mro__)


def translate(error: Exception) -> Exception:
    """What a library's error means. Of its text, only an option's name is kept."""
    if isinstance(error, RemoteError):
        return error
    cause = error.__cause__ or error
    if failure := _botocore_failure(cause):
        return failure
    if isinstance(error, FileNotFoundError | NotADirectoryError | IsADirectoryError):
        return FileNotFoundError()
    if type(error).__name__ == "HttpError" and type(status := getattr(error, "code", None)) is int:  # gcsfs
        return error_for_status(status)
    name = type(cause).__name__
    kinds = f"{_kinds_of(error)} {_kinds_of(cause)}"
    if isinstance(error, PermissionError) or "Credential" in kinds or "Forbidden" in str(error):
        return RefusedError(f"access is refused ({name}); check the credentials and the URL")
    if "Timeout" in kinds:
        return TimedOutError("the server did not answer in time")
    # Where TLS is only the cause of another error, a connection that had been made broke off.
    if "SSL" in _kinds_of(error) or "Cert" in kinds:
        return RemoteError(f"no secure connection could be made ({name})")
    if isinstance(cause, socket.gaierror):
        return PassingError("the host's name was not found")
    if _PASSING.search(kinds) or isinstance(error, OSError):
        number = None if "SSL" in kinds else getattr(cause, "errno", None)
        reason = os.strerror(number) if type(number) is int and number > 0 else name
        return PassingError(f"the connection failed or broke off ({reason})")
    if isinstance(error, TypeError) and (found := re.search(r"keyword argument ('\w+')", str(error))):
        return ValueError(f"storage_options has {found[1]}, which this protocol does not take")
    return RemoteError(f"the request failed ({name}); check the URL and storage_options")


class _Session(Protocol):
    """The sockets of an asynchronous file system."""

    async def close(self) -> None: ...


class Client:
    """Requests to any file system of fsspec. One that is not asynchronous runs in threads."""

    _session: _Session | None = None

    def __init__(self, url: str, options: dict[str, object]) -> None:
        self.system, root = require("fsspec.core", "remote").url_to_fs(url, **options)
        self._root = root.rstrip("/")

    async def close(self) -> None:
        """Close the sockets. fsspec does so too, but only when the garbage collector gets to it."""
        if self._session:
            await self._session.close()

    def _path(self, name: str) -> str:
        return "/".join(filter(None, [self._root, name]))

    async def _call(self, method: str, *arguments: object, **keywords: object) -> Any:
        """Call a method of the file system by its name. fsspec declares no types for the results."""
        if self.system.async_impl and self.system.loop is asyncio.get_running_loop():
            return await getattr(self.system, f"_{method}")(*arguments, **keywords)
        return await asyncio.to_thread(getattr(self.system, method), *arguments, **keywords)

    async def get(self, name: str, start: int, stop: int) -> Reply:
        """As much of a range as the object has."""
        data = await self._call("cat_file", self._path(name), start=start, end=stop)
        if len(data) > stop - start:
            raise _range_ignored()
        return Reply(bytes(data), None)

    async def stamp(self, name: str) -> ObjectStamp:
        self.system.invalidate_cache()
        found = await self._call("info", self._path(name))
        if found["type"] == "directory":
            raise FileNotFoundError
        return ObjectStamp(int(found["size"]), str([found.get(field) for field in _VERSION_FIELDS]))

    async def download(self, name: str, file: IO[bytes]) -> None:
        """Write the whole object, without asking for a range."""
        raise _range_ignored()

    async def listing(self, folder: str) -> dict[str, int] | None:
        """Each object's size by its name, under a folder or a pattern. None if there is no way to list."""
        self.system.invalidate_cache()
        found = {}
        folders = [self._path(folder)]
        if is_pattern(folder):
            found = await self._call("glob", self._path(folder).rstrip("/"), detail=True)
            folders = [path for path, details in found.items() if details["type"] == "directory"]
        for path in folders:
            found |= await self._call("find", path, detail=True)
        return {
            path.removeprefix(self._root).lstrip("/"): int(details["size"])
            for path, details in found.items()
            if details["type"] != "directory" and not path.endswith("/")
        }


class _S3Client(Client):
    def __init__(self, url: str, options: dict[str, object]) -> None:
        # Both s3fs and botocore would repeat each of our attempts several times.
        settings = {
            "retries": {"total_max_attempts": 1},
            "max_pool_connections": CONNECTIONS,
            "read_timeout": STALL_SECONDS,
        }
        options["config_kwargs"] = _with_defaults(options.get("config_kwargs"), settings)
        super().__init__(url, options)
        self.system.retries = 1
        self._connecting = asyncio.Lock()

    async def _call(self, method: str, *arguments: object, **keywords: object) -> Any:
        async with self._connecting:  # Otherwise each of many first requests would make a client.
            self._session = await self.system.set_session()
        return await super()._call(method, *arguments, **keywords)

    async def get(self, name: str, start: int, stop: int) -> Reply:
        try:
            return await super().get(name, start, stop)
        except OSError as error:
            if "InvalidRange" not in str(error.__cause__):
                raise
        return Reply(b"", None)


class _HttpClient(Client):
    """It makes its own requests in fsspec's session, as fsspec takes a whole file for the range it asked."""

    def __init__(self, url: str, options: dict[str, object]) -> None:
        # pandas takes the options for HTTP as headers, and fsspec has them under `headers`.
        headers = {name: options.pop(name) for name in list(options) if name[:1].isupper()}
        given = cast(Mapping[str, str], options.pop("headers", None) or {})
        self._headers = {"Accept-Encoding": "identity", **headers, **given}
        aiohttp = require("aiohttp", "remote")
        patience = aiohttp.ClientTimeout(sock_connect=STALL_SECONDS, sock_read=STALL_SECONDS)
        # A range counts an object's stored bytes, even where the server declares them as compressed.
        settings = {"timeout": patience, "auto_decompress": False}
        options["client_kwargs"] = _with_defaults(options.get("client_kwargs"), settings)
        self.system = require("fsspec", "remote").filesystem("http", **options)
        root, mark, query = url.partition("#")[0].partition("?")
        self._root = root.rstrip("/")
        # A signature may cover the query's very bytes, so only what no URL may hold is escaped.
        self._query = quote(_BARE_PERCENT.sub("%25", mark + query), safe="%!$&'()*+,/:;=?@[]")

    async def _request(self, name: str, **headers: str) -> ClientResponse:
        session = self._session = await self.system.set_session()
        url = self.system.encode_url(self._path(name))
        if self._query:
            url = type(url)(f"{url}{self._query}", encoded=True)
        options = {**self.system.kwargs, "raise_for_status": False}
        return await session.get(url, headers=self._headers | headers, **options)

    async def get(self, name: str, start: int, stop: int) -> Reply:
        async with await self._request(name, Range=f"bytes={start}-{stop - 1}") as response:
            span = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
            total = int(span[2]) if span and span[2] else None
            if response.status == 416:
                return Reply(b"", total if start else 0)
            if response.status not in (200, 206):
                raise error_for_status(response.status)
            # A whole object will do if the range covers it.
            whole = response.status == 200 and not span
            if (whole and start) or (span and span[1] != str(start)):
                raise _range_ignored()
            data = bytearray()
            while piece := await response.content.readany():
                data += piece
                if len(data) > stop - start:
                    raise _range_ignored()
            return Reply(bytes(data), len(data) if whole else total, response.headers.get("Last-Modified"))

    async def stamp(self, name: str) -> ObjectStamp:
        # A signed URL allows no HEAD, and the servers behind one name may each have their own ETag.
        _, total, modified = await self.get(name, 0, 1)
        if total is None:
            raise RangeIgnoredError("the server does not say how large the object is")
        return ObjectStamp(total, str(modified))

    async def download(self, name: str, file: IO[bytes]) -> None:
        async with await self._request(name) as response:
            if response.status != 200:
                raise error_for_status(response.status)
            file.seek(0)
            file.truncate()
            while piece := await response.content.readany():
                try:
                    file.write(piece)
                except OSError as error:
                    raise RemoteError(f"no temporary copy can be written: {error.strerror}") from None

    async def listing(self, folder: str) -> None:
        return None


def _range_ignored() -> RemoteError:
    return RangeIgnoredError(
        "the server ignores Range requests, which reading in place needs; download it instead"
    )
