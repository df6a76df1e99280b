"""Waiting for a daemon's socket, with no daemon."""

import socket
from types import SimpleNamespace

from swaplab.experiments.testbed.fabric import DaemonHost


def test_a_client_waits_for_a_socket_that_exists_but_does_not_listen_yet(tmp_path):
    path = tmp_path / "vty"
    with socket.socket(socket.AF_UNIX) as server, socket.socket(socket.AF_UNIX) as client:
        steps = [server.listen, lambda: server.bind(str(path))]
        host = SimpleNamespace(check_alive=lambda: steps.pop()())  # called after each refusal
        client.settimeout(5)
        DaemonHost.await_socket(host, path, client)
        assert client.getpeername() == str(path)
