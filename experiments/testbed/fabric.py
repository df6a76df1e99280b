"""This module declares what forwards the packets: OpenFlow switches or routers."""

import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from mininet.node import Switch

from swaplab.controller.app.events import PortChanged, Updated
from swaplab.controller.planning.progress import Progress

from ..analysis.results import RuleCounts
from ..spec.errors import ExperimentError
from .channel_log import ChannelLog
from .child import describe_exit
from .linux import network_of

START_TIMEOUT_S = 30


class DaemonHost(Switch):
    """This is a Mininet switch that is a network namespace with daemons of its own."""

    def __init__(self, name: str, **params: Any) -> None:
        super().__init__(name, **{**params, "inNamespace": True})
        self.controlIntf = None
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}

    def spawn(self, program: str, command: Sequence[str | Path]) -> None:
        """Start a daemon in this namespace, with its output going to a log file."""
        with self._log(program).open("w") as log, network_of(self.pid):
            self.daemons[program] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
            )

    def await_socket(self, path: Path, client: socket.socket | None = None) -> None:
        """Wait until a daemon has opened this Unix socket, or raise an `ExperimentError`.

        A `client` is connected to it. That may take longer: the file exists before anyone listens.
        """
        deadline = time.monotonic() + START_TIMEOUT_S
        while client.connect_ex(str(path)) if client else not path.exists():
            self.check_alive()
            if time.monotonic() > deadline:
                raise ExperimentError(f"switch {self.name} did not open {path.name}")
            time.sleep(0.002)

    def check_alive(self) -> None:
        """Raise an `ExperimentError`, with the end of its log, if a daemon has ended."""
        for program, daemon in self.daemons.items():
            if (status := daemon.poll()) is not None:
                log = self._log(program).read_text(errors="replace").strip().splitlines()
                raise ExperimentError(
                    f"{program} of switch {self.name} ended ({describe_exit(status)})"
                    + (f"; its log ends: {log[-1]}" if log else "")
                )

    def _log(self, program: str) -> Path:
        return Path(f"/run/{self.name}.{program}.log")  # /run is private to the sandbox


class ControllerEvents(NamedTuple):
    """These are the changes of ports and the updates that the controller has reported."""

    ports: list[PortChanged]
    updates: list[Updated]


class RunningFabric(ABC):
    """The forwarding nodes of a testbed, with their controller if they have one.

    It is made from the plan and the settings. What it cannot tell is left to the observer's probes.
    """

    node_class: ClassVar[type[DaemonHost]]
    gateway_mac: ClassVar[str | None] = None
    """Hosts address their frames to this, or to each other if it is None."""

    rules: RuleCounts
    """These are the counts of what `start` has installed."""
    channel_log: ChannelLog | None = None
    """What has crossed the control channel, if there is one."""

    @abstractmethod
    def start(self, net: Any, progress: Progress) -> None:
        """Start the daemons on the nodes of the Mininet network `net`."""

    def urgent_threads(self) -> list[int]:
        """Return the ids of the threads that packets, or a repair, wait for."""
        return []

    def brief_threads(self) -> list[int]:
        """Return those of the urgent threads that only handle packets, and so never run long."""
        return []

    def control_threads(self) -> list[int]:
        """Return the ids of the controller's threads, which get less priority than packets."""
        return []

    def has_detected(self, dead: frozenset[int]) -> bool:
        """Return whether exactly these links are known to be dead.

        It is quick enough to ask between two probes.
        """
        return True

    def has_rerouted(self, dead: frozenset[int]) -> bool:
        """Return whether the routes will change no more while these links are dead.

        It is quick enough to ask between two probes.
        """
        return True

    def has_converged(self, dead: frozenset[int]) -> bool:
        """Return whether these dead links are detected and routed around. This may be slow."""
        return self.has_detected(dead) and self.has_rerouted(dead)

    def expect(self, dead: frozenset[int]) -> None:  # noqa: B027
        """Prepare for these links to be dead, so that the first question about them is quick."""

    def hold(self, held: bool) -> None:  # noqa: B027
        """Keep the controller, if there is one, from changing routes, or release it.

        While it is held, the switches are on their own.
        """

    def empty_caches(self) -> None:  # noqa: B027
        """Make the switches forget their cached flows, if they have any."""

    def listen(self) -> None:  # noqa: B027
        """Take in what the controller has reported."""

    def take_events(self) -> ControllerEvents:
        """Return what the controller has reported since the last call."""
        return ControllerEvents([], [])

    def check_health(self) -> None:  # noqa: B027
        """Raise an `ExperimentError` if the control channel has died or a fault was reported."""

    def controller_alive(self) -> bool:
        """Return whether the controller's process is running, or True if none is needed."""
        return True
