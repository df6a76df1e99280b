"""Pass on reports in the order in which their updates began."""

import threading
from collections import deque

from .events import Event, Report


class InOrder:
    """A later update that changes fewer switches, or none, may be confirmed first."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._places: deque[list[Event]] = deque()
        self._lock = threading.Lock()

    def reserve(self) -> Report:
        """The function to call, once, with the next report in line."""
        place: list[Event] = []
        self._places.append(place)

        def report(event: Event) -> None:
            with self._lock:
                place.append(event)
                while self._places and self._places[0]:
                    self._report(*self._places.popleft())

        return report
