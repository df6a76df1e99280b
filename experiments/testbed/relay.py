"""This module emulates the links in userspace: one process carries frames between tap devices."""

import gc
import heapq
import itertools
import os
import select
import time
from collections import deque

from swaplab.topologies.model import Hop

from .child import Child, Parent
from .linux import Device, network_of, open_tap, wake_on_time
from .loop_guard import Guarded, LoopGuard
from .wires import TRAFFIC, Applied, Limits, Wires, Wiring

_MAX_FRAME = 2048
_MAX_IN_FLIGHT = 50_000
_TRAFFIC = TRAFFIC.to_bytes(4)
_TIMEOUT_S = 60

Tap = tuple[int, Device]
"""A tap is the descriptor for a port's frames, and the port's interface."""


class RelayWires(Wires):
    """These wires are tap devices, between which the relay process delays the frames."""

    def __init__(self) -> None:
        self._taps: dict[Hop, Tap] = {}

    def add_port(self, hop: Hop, name: str, pid: int) -> None:
        with network_of(pid):
            self._taps[hop] = open_tap(name), Device.named(name)

    def start(self, delays_ms: dict[Hop, float], guarded: Guarded | None = None) -> None:
        fds = [fd for tap, port in self._taps.values() for fd in (tap, port.netlink_fd)]
        fds += [guarded.ring] if guarded else []
        function = f"{__name__}:carry_frames"
        self.emulator = Child("relay", function, self._taps, delays_ms, guarded, share_fds=fds)

    def limit(self, limits: Limits) -> None:
        self.emulator.send(limits)

    def queue_drops(self) -> dict[Hop, int]:
        self.emulator.send("drops")
        drops: dict[Hop, int] = self.emulator.receive(_TIMEOUT_S)
        return drops


def carry_frames(
    parent: Parent, taps: dict[Hop, Tap], delays_ms: dict[Hop, float], guarded: Guarded | None
) -> None:
    """Be the relay: deliver each frame after its hop's delay, and apply each `Wiring`, for ever."""
    wake_on_time()
    gc.disable()
    _Relay(taps, delays_ms, guarded and LoopGuard(guarded)).run(parent)


class _Queue:
    """A queue lets frames onto its hop at the hop's rate, and drops those that find it full."""

    def __init__(self, bits_per_s: float, packets: int) -> None:
        self._byte_s, self._packets = 8 / bits_per_s, packets
        self._departures: deque[float] = deque()
        self._free_at = 0.0
        self.drops = 0

    def admit(self, now: float, size: int) -> float | None:
        """Return when a frame that comes now will leave, or None if it is dropped."""
        while self._departures and self._departures[0] <= now:
            self._departures.popleft()
        if len(self._departures) >= self._packets:
            self.drops += 1
            return None
        self._departures.append(leaves := max(now, self._free_at))
        self._free_at = leaves + size * self._byte_s
        return leaves


class _Relay:
    """The relay keeps the frames in flight in a heap, by the time at which they are due."""

    def __init__(
        self, taps: dict[Hop, Tap], delays_ms: dict[Hop, float], guard: LoopGuard | None
    ) -> None:
        self._guard = guard
        self._ports = {hop: port for hop, (_, port) in taps.items()}
        self._wires = {
            fd: (hop, taps[hop.reverse()][0], delays_ms[hop] / 1000)
            for hop, (fd, _) in taps.items()
        }
        self._wiring = Wiring()
        self._closed: frozenset[Hop] = frozenset()
        self._in_flight: list[tuple[float, int, Hop, int, bytes]] = []
        self._order = itertools.count()
        self._overflows = 0
        self._queues: dict[Hop, _Queue] = {}

    def run(self, parent: Parent) -> None:
        """Wait for a frame, a command or the next delivery, and handle it, for ever."""
        commands = parent.connection.fileno()
        poller = select.epoll()
        for fd in (commands, *self._wires):
            poller.register(fd, select.EPOLLIN)
        while True:
            # epoll waits in whole milliseconds; select on the epoll object waits in microseconds.
            if select.select([poller], [], [], self._deliver_due())[0]:
                for fd, _ in poller.poll(0):
                    if fd == commands:
                        self._obey(parent)
                    else:
                        self._accept(fd)

    def _obey(self, parent: Parent) -> None:
        match parent.connection.recv():
            case Wiring() as wiring:
                parent(self._apply(wiring))
            case Limits(bits_per_s, packets):
                self._queues = {hop: _Queue(rate, packets) for hop, rate in bits_per_s.items()}
            case "drops":
                parent({hop: queue.drops for hop, queue in self._queues.items()})

    def _accept(self, fd: int) -> None:
        leaves: float | None
        leaves = time.monotonic()
        frame = os.read(fd, _MAX_FRAME)
        hop, far_end, delay = self._wires[fd]
        if hop in self._closed or (self._guard and self._guard.stops(hop, frame)):
            return
        if len(self._in_flight) >= _MAX_IN_FLIGHT:
            self._overflows += 1
            return
        if self._queues and frame.endswith(_TRAFFIC):
            leaves = self._queues[hop].admit(leaves, len(frame))
        if leaves is not None:
            heapq.heappush(
                self._in_flight, (leaves + delay, next(self._order), hop, far_end, frame)
            )

    def _deliver_due(self) -> float | None:
        """Deliver the frames that are due, and return the seconds until the next one, if any."""
        while self._in_flight:
            wait = self._in_flight[0][0] - time.monotonic()
            if wait > 0:
                return wait
            *_, far_end, frame = heapq.heappop(self._in_flight)
            try:
                os.write(far_end, frame)
            except OSError:  # the port is down, as after Mininet's own `link ... down`
                self._overflows += not self._guard  # a user's controller may take a port down
        return None

    def _apply(self, wiring: Wiring) -> Applied:
        self._deliver_due()
        now = time.time_ns()
        self._closed = wiring.broken | wiring.muted
        self._in_flight = [entry for entry in self._in_flight if entry[2] not in wiring.broken]
        heapq.heapify(self._in_flight)
        for hop in sorted(wiring.dead_ports ^ self._wiring.dead_ports):
            self._ports[hop].set_running(hop not in wiring.dead_ports)
        self._wiring = wiring
        overflows, self._overflows = self._overflows, 0
        return Applied(now, overflows, time.time_ns())
