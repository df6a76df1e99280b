"""This module has the events that the controller reports to whoever started it.

Their times are on the wall clock.
"""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..planning.failures import Failure


class Ready(NamedTuple):
    """This event says that the rules are computed, and that switches may connect."""

    flows: int
    groups: int
    label_depth: int


class Installed(NamedTuple):
    """This event says that a switch has confirmed all its rules."""

    node: int


class PortChanged(NamedTuple):
    """This event says that the port by which `hop` leaves has gone down or come up."""

    hop: Hop
    alive: bool
    time_ns: int


class Updated(NamedTuple):
    """This event says that the switches have confirmed the rules that avoid these failures."""

    failures: tuple[Failure, ...]
    started_ns: int
    rerouted_ns: int
    """The new routes were confirmed at this time. After that, no packet changes its path."""
    protected_ns: int | None
    """All routes had their new repairs at this time. Without local repairs it is None."""
    finished_ns: int
    routes_changed: int
    rounds: int
    turning_rules: int
    """So many rules were added or deleted to turn the routes."""
    protection_rules: int
    """So many rules and groups were added or deleted to renew the repairs."""

    @property
    def rules_changed(self) -> int:
        """This counts all the rules and groups that were added or deleted."""
        return self.turning_rules + self.protection_rules


class Fault(NamedTuple):
    """This event says that something has gone wrong in the controller or in a switch."""

    message: str
    traceback: str | None = None
    """This is the whole traceback, if an exception was the cause."""


Event = Ready | Installed | PortChanged | Updated | Fault
Report = Callable[[Event], None]


class ReportQueue:
    """This queue passes on the reports of updates in the order in which the updates began.

    A later update that changes fewer switches, or none, may be confirmed first.
    """

    def __init__(self, report: Report) -> None:
        self._report = report
        self._places: deque[list[Event]] = deque()
        self._lock = threading.Lock()

    def reserve(self) -> Report:
        """Take the next place in the queue, and return the function to call, once, to fill it."""
        place: list[Event] = []
        self._places.append(place)

        def report(event: Event) -> None:
            with self._lock:
                place.append(event)
                while self._places and self._places[0]:
                    self._report(*self._places.popleft())

        return report
