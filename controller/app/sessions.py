"""The connections to switches: sending, confirming, and asking a switch what it holds."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol

from . import messages


class FlowDump(NamedTuple):
    """A switch's flows and groups, as the framework parses them."""

    flows: list[Any]
    groups: list[Any]


class Sessions:
    """By datapath id. What is sent to a switch that has gone counts as confirmed.

    Nothing is lost by that, because a switch is surveyed whenever it connects.
    """

    def __init__(self) -> None:
        self._datapaths: dict[int, Any] = {}
        self._xids = itertools.count(1)
        self._awaited: dict[int, tuple[set[int], Callable[[], None]]] = {}
        self._dumps: dict[int, deque[tuple[FlowDump, Callable[[FlowDump], None]]]] = {}
        self._lock = threading.Lock()

    def open(self, datapath: Any) -> None:
        with self._lock:
            self._datapaths[datapath.id], self._dumps[datapath.id] = datapath, deque()

    def close(self, switch: int) -> None:
        with self._lock:
            del self._datapaths[switch], self._dumps[switch]
            unanswered = list(self._awaited)
        for xid in unanswered:
            self.confirm(switch, xid)

    def datapath(self, switch: int) -> Any:
        return self._datapaths.get(switch)

    def post(self, switch: int, message: bytes) -> None:
        if message and (datapath := self._datapaths.get(switch)):
            datapath.send(message)

    def send(
        self,
        switches: Collection[int],
        message_for: Callable[[int], bytes],
        confirmed: Callable[[], None],
    ) -> int:
        """Send each message as soon as it is made, and return the request's id.

        The call comes once all are confirmed.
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
        if xid in self._awaited:
            waiting, confirmed = self._awaited[xid]
            waiting.discard(switch)
            if not waiting:
                del self._awaited[xid]
                confirmed()

    def dump_flows(self, switch: int, answered: Callable[[FlowDump], None]) -> None:
        """There is no answer if the switch goes."""
        with self._lock:
            if not (datapath := self._datapaths.get(switch)):
                return
            self._dumps[switch].append((FlowDump([], []), answered))
        datapath.send(messages.ask_for_rules())

    def note_groups(self, switch: int, groups: list[Any]) -> None:
        self._dumps[switch][0][0].groups.extend(groups)

    def note_flows(self, switch: int, flows: list[Any], more: bool) -> None:
        dump, answered = self._dumps[switch][0]
        dump.flows.extend(flows)
        if not more:
            self._dumps[switch].popleft()
            answered(dump)


class Listener(Protocol):
    def connected(self, switch: int, name: str) -> None:
        """Next comes the state of each port, and later the survey. `name` may be empty."""

    def flows_dumped(self, switch: int, dump: FlowDump) -> None: ...

    def disconnected(self, switch: int) -> None: ...

    def port_changed(self, switch: int, port: int, alive: bool) -> None: ...

    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None: ...

    def failed(self, message: str) -> None:
        """A switch has refused a message, or has been refused itself."""
