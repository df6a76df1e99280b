"""What forwards the packets: OpenFlow switches with their controller, or routers."""

import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from mininet.node import Switch

from swaplab.controller.app.events import PortChanged, Updated
from swaplab.controller.planning.progress import Progress

from ..spec.errors import ExperimentError
from .child import describe_exit
from .linux import network_of

START_TIMEOUT_S = 30


class DaemonHost(Switch):
    def __init__(self, name: str, **params: Any) -> None:
        super().__init__(name, **{**params, "inNamespace": True})
        self.controlIntf = None
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}

    def spawn(self, program: str, command: Sequence[str | Path]) -> None:
        with self._log(program).open("w") as log, network_of(self.pid):
            self.daemons[program] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0
            )

    def await_socket(self, path: Path) -> None:
        deadline = time.monotonic() + START_TIMEOUT_S
        while not path.exists():
            self.check_alive()
            if time.monotonic() > deadline:
                raise ExperimentError(f"switch {self.name} did not open {path.name}")
            time.sleep(0.002)

    def check_alive(self) -> None:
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
    ports: list[PortChanged]
    updates: list[Updated]


class Fabric(ABC):
    node_class: ClassVar[type[DaemonHost]]
    gateway_mac: ClassVar[str | None] = None
    """Where hosts address their frames, if not to each other."""

    rules: dict[str, int | None]
    """What `start` has installed."""

    @abstractmethod
    def start(self, net: Any, progress: Progress) -> None: ...

    @abstractmethod
    def urgent_threads(self) -> list[int]:
        """Those that packets, or a repair, wait for."""

    def control_threads(self) -> list[int]:
        """Those that compute routes. Packets go first."""
        return []

    @abstractmethod
    def has_detected(self, dead: frozenset[int]) -> bool:
        """Whether exactly these links are known to be dead. Quick enough to ask between probes."""

    @abstractmethod
    def has_rerouted(self, dead: frozenset[int]) -> bool:
        """Whether the routes will change no more while these links are dead. As quick."""

    def has_converged(self, dead: frozenset[int]) -> bool:
        """Both, and whatever else takes longer to find out."""
        return self.has_detected(dead) and self.has_rerouted(dead)

    def expect(self, dead: frozenset[int]) -> None:  # noqa: B027
        """Do now what the first question about these links would take long for."""

    def hold(self, held: bool) -> None:  # noqa: B027
        """Keep the controller, if there is one, from changing routes."""

    def listen(self) -> None:  # noqa: B027
        """Take in what the controller has reported."""

    def take_events(self) -> ControllerEvents:
        return ControllerEvents([], [])

    def check_health(self) -> None:  # noqa: B027
        pass

    def controller_alive(self) -> bool:
        return True
