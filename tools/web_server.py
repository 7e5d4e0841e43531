"""A folder served over HTTP or HTTPS on loopback, with delay and faults, for tests and benchmarks."""

from __future__ import annotations

import contextlib
import os
import re
import socket
import ssl
import struct
import threading
import time
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit


class Request(NamedTuple):
    name: str
    query: str
    headers: dict[str, str]
    start: int
    size: int
    """The bytes of the file that a faultless reply has."""
    depth: int
    """One more than the greatest depth among the requests that were answered before this one came."""


class WebServer(ThreadingHTTPServer):
    """`fault` may give, for each request, a status or one of these ways to misbehave:

    "drop" resets the connection, "cut" sends half of the body that it announces, "short" announces and sends
    half, "flip" changes a bit, "whole" ignores the range, "stall" says nothing until `resume` is set, and
    "garble" sends a TLS record that cannot be decrypted.
    """

    request_queue_size = 256

    def __init__(self, folder: Path, delay: float = 0.0, tls: ssl.SSLContext | None = None) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        self.folder = folder
        self.delay = delay
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.fault: Callable[[Request], int | str | None] = lambda request: None
        self.resume = threading.Event()
        self.modified = "Thu, 01 Jan 1970 00:00:00 GMT"
        self.encoding: str | None = None
        """A `Content-Encoding` to declare. The files are sent as they are."""
        self.forget()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def forget(self) -> None:
        self.requests: list[Request] = []
        self.round_trips = 0

    @property
    def bytes_sent(self) -> int:
        return sum(request.size for request in self.requests)

    def server_bind(self) -> None:
        """The inherited method looks up the host's name."""
        self.socket.bind(self.server_address)
        self.server_port = self.socket.getsockname()[1]

    def __exit__(self, *details: object) -> None:
        self.resume.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: WebServer

    def log_message(self, *details: object) -> None:
        pass

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError, ssl.SSLError):
            super().handle()

    def do_GET(self) -> None:
        server = self.server
        url = urlsplit(self.path)
        path = server.folder / (name := unquote(url.path).lstrip("/"))
        total = path.stat().st_size if ".." not in name and path.is_file() else None
        span = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        start, stop = int(span[1]) if span else 0, total or 0
        stop = min(int(span[2]) + 1, stop) if span and span[2] else stop
        request = Request(
            name, url.query, dict(self.headers), start, max(stop - start, 0), server.round_trips + 1
        )
        server.requests.append(request)
        fault = server.fault(request)
        time.sleep(server.delay)
        server.round_trips = max(server.round_trips, request.depth)
        if fault == "stall":
            server.resume.wait()
        if fault == "drop":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.close_connection = True
        elif fault == "garble":
            os.write(self.connection.fileno(), b"\x17\x03\x03\x00\x20" + bytes(0x20))
            self.close_connection = True
        elif isinstance(fault, int) or total is None:
            self._reply(fault if isinstance(fault, int) else 404, f"no answer to {self.path}".encode())
        elif fault == "whole" or not span:
            data = path.read_bytes()
            self._reply(200, data, cut=fault == "cut")
        elif start >= total:
            self._reply(416, b"", f"bytes */{total}")
        else:
            with path.open("rb") as file:
                file.seek(start)
                data = file.read(request.size // 2 if fault == "short" else request.size)
            data = bytes([data[0] ^ 1]) + data[1:] if fault == "flip" else data
            self._reply(206, data, f"bytes {start}-{stop - 1}/{total}", fault == "cut")

    def _reply(self, status: int, body: bytes, span: str = "", cut: bool = False) -> None:
        head = f"HTTP/1.1 {status} -\r\nContent-Length: {len(body)}\r\n"
        head += f"Last-Modified: {self.server.modified}\r\n"
        head += f"Content-Encoding: {self.server.encoding}\r\n" if self.server.encoding else ""
        head += f"Content-Range: {span}\r\n" if span else ""
        self.wfile.write(f"{head}\r\n".encode() + (body[: len(body) // 2] if cut else body))
        self.close_connection |= cut
