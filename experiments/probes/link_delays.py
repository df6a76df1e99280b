"""This module checks that every link has its delay, since probes cross only those on a route."""

import math
import statistics
import struct
import time

from swaplab.topologies.model import Hop

from ..spec.errors import ExperimentError
from ..testbed.testbed import Testbed
from .capture import Capture, close_all, drain_all

_KIND = 0x5357444C  # "SWDL"
_ETHERTYPE = 0x88B5  # for local experiments; no switch or router forwards it
_HEADER = bytes.fromhex(f"{'02ffffffffff' * 2}{_ETHERTYPE:x}").ljust(60, b"\0")
_TRAILER = struct.Struct("!qI")
_SPACING_S = 0.0002  # a frame that queued behind others could hide a missing delay
_LEAST_ROUNDS = 3
_TIMEOUT_S = 20
_EARLY_MS = 0.002  # rounding
_LATE_MS = 5
_LATE_SENDS = 20  # more on a slow machine, which shows in how long sending takes


def check_link_delays(testbed: Testbed) -> list[float]:
    """Time frames from port to port, and return for each hop how many ms late the fastest was.

    A link that is too fast, or stays too slow, raises an `ExperimentError`.
    """
    links = testbed.topology.links
    hop_into = {name: hop.reverse() for hop, name in testbed.outlets.items()}
    captures = [Capture(switch.pid, [_KIND], outgoing=False) for switch in testbed.net.switches]
    excess_ms, sends_ms = dict.fromkeys(testbed.outlets, math.inf), []

    def time_frames(hops: list[Hop]) -> None:
        with testbed.prioritised():
            for hop in hops:
                time.sleep(_SPACING_S)
                now_ns = time.time_ns()
                frame = _HEADER + _TRAILER.pack(now_ns, _KIND)
                captures[hop.tail].send(frame, testbed.outlets[hop])
                sends_ms.append((time.time_ns() - now_ns) / 1e6)
            time.sleep((max(links[hop.link].delay_ms for hop in hops) + _LATE_MS) / 1000)
        for seen in drain_all(captures):
            hop = hop_into[seen.interface]
            sent_ns, _ = _TRAILER.unpack_from(seen.data, len(_HEADER))
            late_ms = (seen.time_ns - sent_ns) / 1e6 - links[hop.link].delay_ms
            excess_ms[hop] = min(excess_ms[hop], late_ms)

    doubtful = list(excess_ms)
    for _ in range(_LEAST_ROUNDS):
        time_frames(doubtful)
    slack_ms = _LATE_MS + _LATE_SENDS * statistics.median(sends_ms)
    deadline = time.monotonic() + _TIMEOUT_S
    # A busy machine only makes frames later, so one that is on time settles it.
    while doubtful := [hop for hop in doubtful if excess_ms[hop] > slack_ms]:
        if time.monotonic() > deadline:
            raise _fault(testbed, doubtful[0], excess_ms[doubtful[0]])
        time_frames(doubtful)
    close_all(captures)
    for hop, least_ms in excess_ms.items():
        if least_ms < -_EARLY_MS:
            raise _fault(testbed, hop, least_ms)
    return list(excess_ms.values())


def _fault(testbed: Testbed, hop: Hop, excess_ms: float) -> ExperimentError:
    topology = testbed.topology
    delay_ms = topology.links[hop.link].delay_ms
    seen = f"a frame crossed it in {delay_ms + excess_ms:.3f} ms"
    if excess_ms > 0:
        seen = "no frame crossed it" if math.isinf(excess_ms) else f"{seen} at best"
    return ExperimentError(
        f"the link from {topology.nodes[hop.tail]!r} to {topology.nodes[hop.head]!r} should have "
        f"a delay of {delay_ms:g} ms, but {seen}; try an idle machine, or the other datapath"
    )
