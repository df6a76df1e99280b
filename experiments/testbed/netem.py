"""This module emulates the links inside the kernel, for the kernel datapath.

A switch's port is a veth whose peer, the far end, lies in the sandbox's own namespace. What comes
out of one far end is redirected into the other, through netem. On the port itself Open vSwitch
would remove the queue.

Background packets first take a loop through one more veth pair, whose token bucket is the link's
rate and queue. netem's own limit would count the frames in flight as well.
"""

import gc
import json
import select
import socket
import struct
import time
from pathlib import Path
from typing import NamedTuple

from swaplab.topologies.model import Hop

from ..spec.settings import FRAME_BYTES
from .child import Child, Parent
from .linux import (
    ETH_P_ALL,
    PACKET_IGNORE_OUTGOING,
    SOL_PACKET,
    Device,
    attribute,
    call,
    ip_commands,
    network_of,
)
from .loop_guard import Guarded, LoopGuard
from .prerequisites import queue_commands
from .wires import TRAFFIC, Applied, Limits, Wires, Wiring

_MTU = 1600  # the switches' ports set the limit, and these interfaces must not
_MAX_IN_FLIGHT = 1_000_000  # per hop; a hundred times what probes can put there
_RTM_NEWQDISC = 36
_NLM_F_CREATE_REPLACE = 0x500
_TCA_KIND, _TCA_OPTIONS = 1, 2
_TCA_NETEM_LATENCY64 = 10
_FIRST_BAND = 0x10001
_ALWAYS = 2**32 - 1
_TX_DROPS_COLUMN = 12
_LABELLED_BYTES = FRAME_BYTES + 12
_IN_THE_FILLING = 64  # this many bytes after the Ethernet header, whatever labels there are
_BREAK_S = 0.005
_BURST_FRAMES = 2  # with one, each late timer would cost some of the rate


class Wire(NamedTuple):
    """A wire is one direction of a link: the port that it leaves by, its outlet and its delay."""

    port: Device
    outlet: Device
    """This is the far end of the port that the hop arrives at."""
    delay_ms: float


class NetemWires(Wires):
    """These wires are veth pairs with a netem queue for each direction."""

    def __init__(self) -> None:
        self._ports: dict[Hop, Device] = {}
        self._far_ends: dict[Hop, str] = {}
        self._drops = 0

    def add_port(self, hop: Hop, name: str, pid: int) -> None:
        far_end = self._far_ends[hop] = f"wire{len(self._far_ends)}"
        ip_commands([f"link add {far_end} up mtu {_MTU} type veth peer name {name} netns {pid}"])
        with network_of(pid):
            self._ports[hop] = Device.named(name)

    def start(self, delays_ms: dict[Hop, float], guarded: Guarded | None) -> None:
        ends = self._far_ends
        commands = (line for hop in ends for line in queue_commands(ends[hop], ends[hop.reverse()]))
        call("tc", "-batch", "-", text="\n".join(commands) + "\n")
        wires = {
            hop: Wire(port, Device.named(ends[hop.reverse()]), delays_ms[hop])
            for hop, port in self._ports.items()
        }
        fds = [device.netlink_fd for wire in wires.values() for device in (wire.port, wire.outlet)]
        fds += [guarded.ring] if guarded else []
        function = f"{__name__}:control_queues"
        self.emulator = Child("link emulator", function, wires, guarded, share_fds=fds)
        self.emulator.receive()
        self._drops = _count_drops()

    def limit(self, limits: Limits) -> None:
        ends, commands = self._far_ends, []
        ip_commands(
            line
            for end in ends.values()
            for line in (
                f"link add {end}in up mtu {_MTU} type veth peer name {end}out mtu {_MTU}",
                f"link set {end}out up",
            )
        )
        for hop, end in ends.items():
            onward, room = "action mirred egress redirect dev", limits.packets * _LABELLED_BYTES
            commands += [
                f"qdisc add dev {end}in root tbf rate {max(round(limits.bits_per_s[hop]), 8)}bit"
                f" burst {_BURST_FRAMES * _LABELLED_BYTES} limit {room}",
                f"qdisc add dev {end}out ingress",
                f"filter add dev {end}out ingress protocol all u32 match u32 0 0"
                f" {onward} {ends[hop.reverse()]}",
                f"filter add dev {end} ingress pref 1 protocol all u32"
                f" match u32 {TRAFFIC:#x} 0xffffffff at {_IN_THE_FILLING} {onward} {end}in",
            ]
        call("tc", "-batch", "-", text="\n".join(commands) + "\n")

    def queue_drops(self) -> dict[Hop, int]:
        queues = json.loads(call("tc", "-json", "-statistics", "qdisc", "show"))
        drops = {queue["dev"]: queue["drops"] for queue in queues if queue["kind"] == "tbf"}
        return {hop: drops[f"{end}in"] for hop, end in self._far_ends.items()}

    def await_change(self, timeout_s: float) -> Applied:
        """Wait for the change, and count the drops here.

        The emulator would count them while the switches need the processor.
        """
        applied, earlier = super().await_change(timeout_s), self._drops
        self._drops = _count_drops()
        return applied._replace(overflows=self._drops - earlier)


def control_queues(parent: Parent, wires: dict[Hop, Wire], guarded: Guarded | None) -> None:
    """Set up the queues, and then apply each `Wiring` that the parent sends, for ever."""
    gc.disable()
    queues, old = {hop: _Queue(wire) for hop, wire in wires.items()}, Wiring()
    watch = guarded and _LoopWatch(wires, queues, LoopGuard(guarded))
    parent("ready")
    while True:
        if watch:
            watch.until_readable(parent.connection.fileno(), old.broken | old.muted)
        new: Wiring = parent.receive()
        now, closed = time.time_ns(), new.broken | new.muted
        cut = new.broken - old.broken
        for hop in cut:
            queues[hop].cut()
        for hop in (closed ^ (old.broken | old.muted)) - cut:
            queues[hop].set_open(hop not in closed)
        for hop in sorted(new.dead_ports ^ old.dead_ports):
            wires[hop].port.set_running(hop not in new.dead_ports)
        old = new
        parent(Applied(now, 0, time.time_ns()))


class _Queue:
    """This is the netem queue of one wire, which delays frames, or drops all while it is closed."""

    def __init__(self, wire: Wire) -> None:
        self._outlet, self._delay_ns = wire.outlet, round(wire.delay_ms * 1e6)
        self._handle = 2
        self.set_open(True)

    def cut(self) -> None:
        """Close the queue and lose its frames, by replacing it with one under another handle."""
        self._handle ^= 1
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        """Let new frames in, or drop them all. Those in the queue still arrive."""
        options = struct.pack("=4xII12x", _MAX_IN_FLIGHT, 0 if is_open else _ALWAYS)
        options += attribute(_TCA_NETEM_LATENCY64, struct.pack("=q", self._delay_ns))
        place = struct.pack("=4xiII4x", self._outlet.ifindex, self._handle << 16, _FIRST_BAND)
        queue = attribute(_TCA_KIND, b"netem\0") + attribute(_TCA_OPTIONS, options)
        self._outlet.request(_RTM_NEWQDISC, place + queue, _NLM_F_CREATE_REPLACE)


class _LoopWatch:
    """The kernel carries the frames, so a loop is broken by closing a hop for a moment."""

    def __init__(self, wires: dict[Hop, Wire], queues: dict[Hop, _Queue], guard: LoopGuard) -> None:
        self._queues, self._guard = queues, guard
        # The outlet of one direction is where the frames of the other come in.
        names = {hop: socket.if_indextoname(wire.outlet.ifindex) for hop, wire in wires.items()}
        self._hop_from = {name: hop.reverse() for hop, name in names.items()}
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ETH_P_ALL))
        self._socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, True)
        self._opens_at: dict[Hop, float] = {}

    def until_readable(self, descriptor: int, closed: frozenset[Hop]) -> None:
        """Watch the frames until a command waits. The `closed` hops stay as they are."""
        while True:
            wait_s = _BREAK_S if self._opens_at else None
            ready = select.select([descriptor, self._socket.fileno()], [], [], wait_s)[0]
            for broken, at in list(self._opens_at.items()):
                if descriptor in ready or at < time.monotonic():
                    self._queues[broken].set_open(True)
                    del self._opens_at[broken]
            if descriptor in ready:
                return
            if ready:
                frame, (name, *_) = self._socket.recvfrom(2 * _MTU)
                hop = self._hop_from.get(name)
                if hop and hop not in closed and self._guard.stops(hop, frame):
                    if hop not in self._opens_at:
                        self._queues[hop].cut()
                    self._opens_at[hop] = time.monotonic() + _BREAK_S


def _count_drops() -> int:
    """Count the frames that left a queue and that the port could not take."""
    rows = Path("/proc/thread-self/net/dev").read_text().splitlines()[2:]
    return sum(int(row.replace(":", " ").split()[_TX_DROPS_COLUMN]) for row in rows)
