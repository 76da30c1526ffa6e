"""Join a Ray cluster that is already running. dpot never starts one."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from otnode.model.errors import InputError

_HOW = "Start one with `ray start`, and run dpot on one of its hosts."
_CONNECT_SECONDS = 5


@contextmanager
def connected() -> Iterator[None]:
    """To the cluster that the caller has joined, or else RAY_ADDRESS, or else this host's."""
    # Ray would otherwise knock for minutes at the address that a dead cluster left on disk.
    os.environ.setdefault("RAY_NUM_REDIS_GET_RETRIES", "1")
    # Under `uv run`, Ray would upload the working folder, with any keys and private values in it.
    os.environ["RAY_ENABLE_UV_RUN_RUNTIME_ENV"] = "0"
    try:
        import ray
    except ImportError:
        raise InputError("the ray engine needs Ray: pip install 'dpot[ray]'") from None
    if ray.is_initialized():
        yield
        return
    address = os.environ.get("RAY_ADDRESS") or "auto"
    if address != "auto":
        _require_listener(address)
    on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        try:
            ray.init(address, logging_level="CRITICAL", log_to_driver=False)
        except ConnectionError:
            raise InputError(f"found no Ray cluster to join on this host. {_HOW}") from None
        except (RuntimeError, ValueError, ray.exceptions.RayError) as error:
            raise InputError(f"cannot join the Ray cluster: {error}") from None
        finally:  # Ray puts in a handler of its own
            if threading.current_thread() is threading.main_thread():
                signal.signal(signal.SIGTERM, on_terminate)
        yield
    finally:
        ray.shutdown()


def _require_listener(address: str) -> None:
    """Ray takes "local" as an order to start a cluster, and its ray:// client would leave the
    coordinator where no node can reach it."""
    try:
        parts = urlsplit(f"//{address}")
        if parts.hostname is None or parts.port is None or parts.path:
            raise ValueError(address)
        socket.create_connection((parts.hostname, parts.port), _CONNECT_SECONDS).close()
    except ValueError:
        raise InputError(f"RAY_ADDRESS must be the head's HOST:PORT, not {address!r}") from None
    except OSError:
        raise InputError(f"no Ray cluster answers at RAY_ADDRESS, {address}. {_HOW}") from None
