import socket

import pytest

from islands.cluster import network
from islands.cluster.errors import ClusterError


@pytest.mark.parametrize("address", ["ray://head:10001", ":80", "head:", "head:x", "head:70000"])
def test_a_malformed_address_is_explained(address):
    with pytest.raises(ClusterError, match="HOST:PORT"):
        network.reach(address)


def test_a_listener_is_reached_and_a_closed_port_is_reported():
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        port = server.getsockname()[1]
        with pytest.raises(ClusterError, match=rf"127\.0\.0\.1:{port}: Connection refused"):
            network.reach(f"127.0.0.1:{port}")
        server.listen()
        assert network.reach(f"localhost:{port}") == network.Route(f"127.0.0.1:{port}", "127.0.0.1")
        with pytest.raises(ClusterError, match="--port"):
            network.check_free("127.0.0.1", port)


def test_a_name_that_resolves_to_loopback_is_not_offered_to_other_nodes(monkeypatch):
    monkeypatch.setattr(socket, "gethostbyname", lambda _: "127.0.0.1")
    monkeypatch.setattr(network, "_main_ip", lambda: "the main address")
    assert network.own_ip("node17") == "the main address"
    assert network.own_ip("127.0.0.1") == network.own_ip("localhost") == "127.0.0.1"
