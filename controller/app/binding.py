"""Join a plan's nodes and hops to real switches and ports, and run its reconciler."""

import threading
import time
from collections.abc import Callable, Sequence

from ..rules.updates import Batch
from ..rules.wiring import ports
from .dialect import Dialect
from .events import Fault, PortChanged, Report
from .reconciler import Reconciler
from .sessions import Sessions, Survey


class Binding:
    """A `Listener` for a network whose wiring is known."""

    def __init__(
        self,
        sessions: Sessions,
        reconciler: Reconciler,
        switches: Sequence[tuple[int, Dialect]],
        report: Report,
    ) -> None:
        """`switches` has each node's datapath id and dialect."""
        self._sessions, self._reconciler, self._report = sessions, reconciler, report
        self._ids = [switch for switch, _ in switches]
        self._node_of = {switch: node for node, switch in enumerate(self._ids)}
        self._dialects = dict(switches)
        self._hop_at = {
            (switch, dialect.real_port(port)): hop
            for hop, port in ports(reconciler.topology).items()
            for switch, dialect in [switches[hop.tail]]
        }
        self._thread = threading.Thread(target=reconciler.run, args=(self._send,), daemon=True)
        self._thread.start()

    def end(self) -> None:
        """Returns once the update under way, if any, is complete."""
        self._reconciler.stop()
        self._thread.join()

    def connected(self, switch: int, name: str) -> None:
        if switch not in self._node_of:
            self._report(Fault(f"a switch has the datapath id {switch}, which no node has"))

    def surveyed(self, switch: int, survey: Survey) -> None:
        if switch in self._node_of:
            held, removals = self._dialects[switch].decode(survey)
            self._sessions.post(switch, removals)
            self._reconciler.joined(self._node_of[switch], held)

    def disconnected(self, switch: int) -> None:
        if switch in self._node_of:
            self._reconciler.left(self._node_of[switch])

    def port_changed(self, switch: int, port: int, alive: bool) -> None:
        now, hop = time.time_ns(), self._hop_at.get((switch, port))
        if hop is not None and self._reconciler.port_changed(hop, alive):
            self._report(PortChanged(hop, alive, now))

    def frame_arrived(self, switch: int, port: int, frame: bytes, cookie: int) -> None:
        """No compiled rule sends one."""

    def refused(self, switch: int, error: str) -> None:
        self._report(Fault(f"switch {switch} sent {error}"))

    def _send(self, batch: Batch, confirmed: Callable[[], None]) -> None:
        self._sessions.send(
            [self._ids[node] for node in batch],
            lambda switch: self._dialects[switch].encode(batch[self._node_of[switch]]),
            confirmed,
        )
