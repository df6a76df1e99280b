"""What the controller reports to whoever started it."""

from typing import NamedTuple


class Ready(NamedTuple):
    """The plan is computed and switches may connect."""

    flows: int
    groups: int


class Installed(NamedTuple):
    """A switch has confirmed all its rules."""

    node: int


class Fault(NamedTuple):
    message: str


Event = Ready | Installed | Fault
