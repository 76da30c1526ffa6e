"""Where the coordinator and the sources are dialled, and where they listen."""

import re

_ADDRESS = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,251}[A-Za-z0-9])?:([0-9]{1,5})")
_LOOPBACK = re.compile(r"127(\.[0-9]{1,3}){3}")


def is_address(text: str) -> bool:
    """A host name or an IPv4 address, and a port."""
    match = _ADDRESS.fullmatch(text)
    return match is not None and 0 < int(match[2]) < 2**16


def bind_address(address: str) -> str:
    """The dialled address may be a name or a router's, which cannot be bound. So a listener takes
    that port on every interface, unless it is dialled on loopback."""
    host, _, port = address.rpartition(":")
    if host.lower() == "localhost":
        return f"127.0.0.1:{port}"
    return address if _LOOPBACK.fullmatch(host) else f"0.0.0.0:{port}"
