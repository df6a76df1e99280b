"""This module keeps the OpenFlow sessions, and declares the listener that hears of them."""

import itertools
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from . import messages


class FlowDump(NamedTuple):
    """A flow dump is a switch's flow entries and groups, as the framework parses them."""

    flows: list[Any]
    groups: list[Any]
    tables: list[Any]
    """These are the features of its tables, if it was asked for them just before."""
    group_features: list[Any]


class Sessions:
    """These are the OpenFlow sessions with the switches, by datapath id.

    What is sent to a switch that has gone counts as confirmed. Nothing is lost by that, because a
    switch's rules are dumped whenever it connects.
    """

    def __init__(self) -> None:
        self._datapaths: dict[int, Any] = {}
        self._xids = itertools.count(1)
        self._awaited: dict[int, tuple[set[int], Callable[[], None]]] = {}
        self._dumps: dict[int, deque[tuple[FlowDump, Callable[[FlowDump], None]]]] = {}
        self._lock = threading.Lock()

    def open(self, datapath: Any) -> None:
        """Begin a session with the switch behind one of the framework's datapath objects."""
        with self._lock:
            self._datapaths[datapath.id], self._dumps[datapath.id] = datapath, deque()

    def close(self, switch: int) -> None:
        """Forget a switch's session, and stop waiting for its confirmations."""
        with self._lock:
            del self._datapaths[switch], self._dumps[switch]
            unanswered = list(self._awaited)
        for xid in unanswered:
            self.confirm(switch, xid)

    def datapath(self, switch: int) -> Any:
        """Return the framework's object for a switch, or None if it is not connected."""
        return self._datapaths.get(switch)

    def post(self, switch: int, message: bytes) -> None:
        """Send a message that needs no confirmation, if the switch is connected."""
        if message and (datapath := self._datapaths.get(switch)):
            datapath.send(message)

    def send(
        self,
        switches: Collection[int],
        message_for: Callable[[int], bytes],
        confirmed: Callable[[], None],
    ) -> int:
        """Send each switch its message and a barrier, and return the barrier's transaction id.

        Each message leaves as soon as it is made. `confirmed` is called once all have answered.
        """
        with self._lock:
            present = {s: self._datapaths[s] for s in switches if s in self._datapaths}
            xid = next(self._xids)
            if present:
                self._awaited[xid] = set(present), confirmed
        for switch, datapath in present.items():
            datapath.send(message_for(switch) + messages.barrier(xid))
        if not present:
            confirmed()
        return xid

    def disconnect_unconfirmed(self, xid: int) -> list[int]:
        """End the sessions of the switches that have not confirmed a request, and return those."""
        with self._lock:
            waiting = list(self._awaited[xid][0]) if xid in self._awaited else []
            late = {s: self._datapaths[s] for s in waiting if s in self._datapaths}
        for datapath in late.values():
            datapath.close()
        return list(late)

    def confirm(self, switch: int, xid: int) -> None:
        """Record a switch's barrier reply, and call back if it was the last one awaited."""
        if xid in self._awaited:
            waiting, confirmed = self._awaited[xid]
            waiting.discard(switch)
            if not waiting:
                del self._awaited[xid]
                confirmed()

    def dump_flows(
        self, switch: int, answered: Callable[[FlowDump], None], first: bytes = b""
    ) -> None:
        """Ask a switch for its rules, and call `answered` with them, unless it disconnects."""
        with self._lock:
            if not (datapath := self._datapaths.get(switch)):
                return
            self._dumps[switch].append((FlowDump([], [], [], []), answered))
        datapath.send(first + messages.request_flow_dump())

    def dump_under_way(self, switch: int) -> FlowDump:
        """Return the oldest flow dump that a switch has yet to finish, to add to it."""
        return self._dumps[switch][0][0]

    def note_flows(self, switch: int, flows: list[Any], more: bool) -> None:
        """Add flow entries to that dump, and deliver it unless `more` are to come."""
        dump, answered = self._dumps[switch][0]
        dump.flows.extend(flows)
        if not more:
            self._dumps[switch].popleft()
            answered(dump)


class Listener(ABC):
    """A listener hears from the application about switches, which go by datapath id.

    No call may block.
    """

    questions = b""
    """These messages go to a new switch ahead of the request for its rules."""

    @abstractmethod
    def connected(self, switch: int, name: str) -> None:
        """Handle a switch that has connected.

        Its `name` may be empty. Next comes the state of each port, and later the flow dump.
        """

    @abstractmethod
    def flows_dumped(self, switch: int, dump: FlowDump) -> None:
        """Handle the rules that a switch has reported."""

    @abstractmethod
    def disconnected(self, switch: int) -> None:
        """Handle the end of a switch's session."""

    @abstractmethod
    def port_changed(self, switch: int, port: int, alive: bool) -> None:
        """Handle a port's state, which may be the same as before."""

    @abstractmethod
    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None:
        """Handle a packet-in, which the rule with this cookie has sent."""

    @abstractmethod
    def failed(self, message: str, refuser: int | None = None) -> None:
        """Handle a fault. If a switch has refused a rule or a group, it is the `refuser`."""
