"""Installed as `sitecustomize` in a cluster's processes: logs each address, and stops all but loopback."""

import os
import sys


def _watch(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"):
        host = arguments[0]
    else:
        return
    with open(os.environ["ADDRESS_LOG"], "a") as log:
        print(os.getpid(), host, file=log)
    if host != "127.0.0.1":
        raise RuntimeError(f"{event} of {host!r}, which is not loopback")


sys.addaudithook(_watch)
