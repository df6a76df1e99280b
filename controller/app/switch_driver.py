"""This module maps a plan's nodes and hops to real switches and ports, and runs its reconciler."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..rules.wiring import ports
from .codec import RuleCodec
from .events import Fault, PortChanged, Report
from .reconciler import Reconciler, Send, Wait
from .sessions import FlowDump, Listener, Sessions

_CONFIRMATION_TIMEOUT_S = 60


class DrivenSwitch(NamedTuple):
    """This is the real switch of a node."""

    datapath_id: int
    codec: RuleCodec
    host_flows: Sequence[bytes] = ()
    """These messages add the rules that it holds around the compiled ones."""


class SwitchDriver(Listener):
    """A driver carries out a reconciler's steps on a network whose wiring is known.

    It has a thread of its own, and any thread may call it.
    """

    def __init__(
        self,
        sessions: Sessions,
        reconciler: Reconciler,
        switches: Sequence[DrivenSwitch],
        report: Report,
    ) -> None:
        """Start the thread. `switches` go by node."""
        self._sessions, self._reconciler, self._report = sessions, reconciler, report
        self._ids = [switch.datapath_id for switch in switches]
        self._node_of = {switch: node for node, switch in enumerate(self._ids)}
        self._switches = {switch.datapath_id: switch for switch in switches}
        self._hop_at = {
            (switch, codec.real_port(port)): hop
            for hop, port in ports(reconciler.topology).items()
            for switch, codec, _ in [switches[hop.tail]]
        }
        self._dead_ports: set[Hop] = set()
        self._tasks: queue.Queue[Callable[[], None]] = queue.Queue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def hold(self, held: bool) -> None:
        """Tell the reconciler to hold back new updates, or to allow them again."""
        self._tasks.put(partial(self._reconciler.hold, held))

    def end(self) -> None:
        """Stop the reconciler, and return once the update under way, if any, is over."""
        self._tasks.put(self._reconciler.stop)
        self._thread.join()

    def connected(self, switch: int, name: str) -> None:
        if switch not in self._node_of:
            self._report(Fault(f"a switch has the datapath id {switch}, which no node has"))

    def flows_dumped(self, switch: int, dump: FlowDump) -> None:
        if switch in self._node_of:
            _, codec, host_flows = self._switches[switch]
            installed, removals = codec.decode(dump)
            self._sessions.post(switch, removals + b"".join(host_flows))
            self._tell(self._reconciler.joined, self._node_of[switch], installed)

    def disconnected(self, switch: int) -> None:
        if switch in self._node_of:
            self._tell(self._reconciler.left, self._node_of[switch])

    def port_changed(self, switch: int, port: int, alive: bool) -> None:
        now, hop = time.time_ns(), self._hop_at.get((switch, port))
        if hop is None:
            return
        self._tell(self._reconciler.port_changed, hop, alive)
        if alive == (hop in self._dead_ports):
            self._dead_ports ^= {hop}
            self._report(PortChanged(hop, alive, now))

    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None:
        """Ignore the frame, since no compiled rule sends one to the controller."""

    def failed(self, message: str, refuser: int | None = None) -> None:
        self._report(Fault(message))

    def _tell(self, method: Callable[..., None], *arguments: object) -> None:
        self._tasks.put(partial(method, *arguments, time.monotonic()))

    def _run(self) -> None:
        for step in self._reconciler.steps():
            match step:
                case Send():
                    self._send(step)
                case Wait(until):
                    timeout = None if until is None else max(0, until - time.monotonic())
                    with suppress(queue.Empty):
                        self._tasks.get(timeout=timeout)()
            while not self._tasks.empty():
                self._tasks.get()()

    def _send(self, step: Send) -> None:
        confirmed = threading.Event()
        request = self._sessions.send(
            [self._ids[node] for node in step.batch],
            lambda switch: self._switches[switch].codec.encode(step.batch[self._node_of[switch]]),
            step.confirmed or confirmed.set,
        )
        if step.confirmed or confirmed.wait(_CONFIRMATION_TIMEOUT_S):
            return
        for switch in self._sessions.disconnect_unconfirmed(request):
            self.disconnected(switch)
            name = self._reconciler.topology.nodes[self._node_of[switch]]
            self.failed(f"{name} did not confirm an update within {_CONFIRMATION_TIMEOUT_S} s")
