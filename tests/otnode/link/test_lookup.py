"""A deployed node with a peer whose name does not resolve. The resolver is the test's own."""

import socket
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest
import zmq
from launching import wait_until
from networks import small_network

from dpot.checking import check
from dpot.engines.children import reserve_address
from dpot.engines.provisioning import node_configs, private_values, write_node
from otnode.link import wire
from otnode.link.keys import public_key
from otnode.link.transport import Contact, Transport
from otnode.link.wire import COORDINATOR
from otnode.process import serve


@pytest.mark.parametrize("lost", ["north", COORDINATOR])
def test_it_is_reported_as_that_before_the_node_joins(tmp_path, monkeypatch, lost):
    real = socket.getaddrinfo

    def resolver(host, port, **options):
        if host != "127.0.0.1":
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return real(host, port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolver)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    prepared, (public, secret) = check(small_network()).prepared, zmq.curve_keypair()
    keys = {name: zmq.curve_keypair()[0].decode() for name in prepared.network.names}
    keys |= {COORDINATOR: public.decode(), "ash": public_key(tmp_path)}
    with ExitStack() as stack:
        here = {
            name: reserve_address(stack, "127.0.0.1") for name in (COORDINATOR, "north", "south")
        }
        peers = {"ash": Contact(keys["ash"])}
        coordinator = Transport(secret, here[COORDINATOR], peers, 9999, print)
        stack.enter_context(closing(coordinator))
        configs = node_configs(prepared.network, keys, here | {lost: "typo.invalid:7000"}, {})
        config = next(config for config in configs if config.name == "ash")
        write_node(tmp_path, replace(config, timeout=2), private_values(prepared)["ash"])
        ended = serve(tmp_path, echo=False)
        whose = lost or "the coordinator"
        assert ended.exit_status == 2
        assert f"typo.invalid, which is the address of {whose}, does not resolve" in ended.reason
        assert not (tmp_path / "state/ledger.json").exists()
        if lost:
            assert wire.decode(wait_until(coordinator.receive)[1]) == ended
