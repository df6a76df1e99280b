"""This module sends TCP traffic between two hosts, with iperf3."""

import json
import subprocess
import time
from pathlib import Path

from swaplab.topologies.model import Topology

from ..analysis.results import TransferResult, to_microsecond
from ..spec.endpoints import names_of
from ..spec.errors import ExperimentError
from ..spec.timeline import Transfer
from ..testbed.linux import network_of
from ..testbed.testbed import Testbed

_FIRST_PORT = 5201
_TIMEOUT_S = 5
_WHEN_TOLD = ("sh", "-c", 'read -r _ && exec "$@"', "sh")


class TcpTransfer:
    """This is one TCP transfer of a timeline, ready to start.

    Both ends are launched ahead, so that they neither delay probes nor inherit their priority.
    """

    def __init__(self, testbed: Testbed, number: int, wanted: Transfer) -> None:
        self.wanted, port = wanted, _FIRST_PORT + number
        hosts = testbed.between(wanted.pair)
        source, target = (testbed.interface_of(host).pid for host in hosts)
        common = ["iperf3", "--port", str(port)]
        with network_of(source):
            self._sender = subprocess.Popen(
                [*common, "--server", "--one-off"], stdout=subprocess.DEVNULL
            )
        sockets, deadline = Path(f"/proc/{source}/net"), time.monotonic() + _TIMEOUT_S
        while not any(f":{port:04X} " in table.read_text() for table in sockets.glob("tcp*")):
            if time.monotonic() > deadline:
                raise ExperimentError(f"iperf3 did not open port {port}")
            time.sleep(0.01)
        # Reversed, so that the report is that of the receiver.
        client = ["--client", hosts.source.ip, "--reverse", "--json", "--length", "8K"]
        pace = ["--time", str(wanted.seconds), "--bitrate", str(round(wanted.mbit_per_s * 1e6))]
        with network_of(target):
            self._receiver = subprocess.Popen(
                [*_WHEN_TOLD, *common, *client, *pace, "--interval", "0.1"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
            )

    def start(self) -> None:
        """Tell the waiting receiver to connect, and return at once."""
        assert self._receiver.stdin
        self._started_ns = time.time_ns()
        self._receiver.stdin.write(b"\n")

    def finish(self, topology: Topology, start_ns: int) -> TransferResult:
        """End the transfer and return what arrived. Its time counts from `start_ns`."""
        reason = None
        try:
            output, _ = self._receiver.communicate(timeout=_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            reason = "the connection was stalled when the timeline ended"
            self._receiver.terminate()
            output, _ = self._receiver.communicate()
        self._sender.kill()
        try:
            report, _ = json.JSONDecoder().raw_decode(output.decode())
        except ValueError:
            report = {"error": "iperf3 gave no report"}
        intervals = [interval["sum"] for interval in report.get("intervals", [])]
        return {
            "source": names_of(topology, self.wanted.pair)[0],
            "target": names_of(topology, self.wanted.pair)[1],
            "at_ms": to_microsecond((self._started_ns - start_ns) / 1e6),
            "bytes": sum(interval["bytes"] for interval in intervals) if intervals else None,
            "mbit_per_s": [round(i["bits_per_second"] / 1e6, 3) for i in intervals],
            "reason": reason or report.get("error"),
        }
