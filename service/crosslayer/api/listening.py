"""The listening socket. It is bound before anything else starts, so a bad address is refused at once."""

import ipaddress
import os
import socket

from crosslayer.schema.errors import CrosslayerError, InputError


def listen(host: str, port: int, *, any_address: bool) -> socket.socket:
    try:
        found = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError.at(["--host"], f"is {host!a}, which is not an address. Write it like 127.0.0.1.") from None
    family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not (any_address or ipaddress.ip_address(address[0]).is_loopback):
        raise InputError.at(
            ["--host"],
            f"is {host!a}, which is not loopback, and no token is set, so anyone who can reach it could control the "
            "networks. Set CROSSLAYER_TOKEN, or pass --allow-anonymous.",
        )
    # asyncio turns Nagle's algorithm off only where the protocol is named. Left on, it delays answers by 40 ms.
    listener = socket.socket(family, kind, protocol or socket.IPPROTO_TCP)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(socket.SOMAXCONN)
    except OSError as error:
        listener.close()
        remedy = "Stop what is using it, or choose another with --port or --host."
        raise CrosslayerError(f"Cannot listen on {host} port {port}: {error.strerror}. {remedy}") from None
    return listener


def url_of(listener: socket.socket) -> str:
    """Where a client on this machine finds it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
