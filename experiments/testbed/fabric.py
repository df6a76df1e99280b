"""What forwards the packets: OpenFlow switches with their controller, or routers."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

from swaplab.controller.app.events import PortChanged, Updated
from swaplab.controller.planning.progress import Progress

from .daemons import DaemonHost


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
