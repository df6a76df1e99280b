"""What the application tells of switches, which go by datapath id. No call may block."""

from typing import Protocol

from .sessions import FlowDump


class Listener(Protocol):
    def connected(self, switch: int, name: str) -> None:
        """Next comes the state of each port, and later the survey. `name` may be empty."""

    def surveyed(self, switch: int, survey: FlowDump) -> None: ...

    def disconnected(self, switch: int) -> None: ...

    def port_changed(self, switch: int, port: int, alive: bool) -> None: ...

    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None: ...

    def failed(self, message: str) -> None:
        """A switch has refused a message, or has been refused itself."""
