"""What crossed the control channel after a failure, and where an outage's time went."""

import itertools
import statistics
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Final, NamedTuple

from swaplab.topologies.model import Hop, Topology

from .control_results import Control, OutageParts
from .outage import failure_streams
from .results import PairResult, to_microsecond

PARTS: Final = "under_way_ms", "detection_ms", "thinking_ms", "installing_ms"
_SLACK_MS = 1
_PAUSE_MS = 10  # between two rules; a shorter gap is the pace at which they are sent


class Kind(IntEnum):
    """What the control channel has seen."""

    PACKET_IN, PACKET_OUT, FLOW_MOD, GROUP_MOD, PORT_STATUS, PORT_MOD = range(6)
    DISCOVERY = 6
    """A packet-in of LLDP or a spanning tree, by which a controller learns of a link."""
    ACCEPTED, REFUSED, JOINED = range(7, 10)
    """A switch's connection to the controller, and its answer to the request for its features."""


RULES = frozenset({Kind.FLOW_MOD, Kind.GROUP_MOD, Kind.PORT_MOD})


class Messages(NamedTuple):
    """So many messages of one kind, which were at the controller's end at this time."""

    time_ns: int
    kind: int
    times: int


def analyse_control(messages: Sequence[Messages], cut_ns: int) -> Control:
    """Return the times and the counts of those of these messages that followed a cut."""

    def count(*kinds: Kind) -> int:
        return sum(m.times for m in messages if m.kind in kinds and m.time_ns >= cut_ns)

    heard, rules = (
        _times_ms(messages, cut_ns, [Kind.PORT_STATUS]),
        _times_ms(messages, cut_ns, RULES),
    )
    return {
        "port_status_ms": min(heard, default=None),
        "first_rule_ms": min(rules, default=None),
        "last_rule_ms": max(rules, default=None),
        "messages": {
            "packet_in": count(Kind.PACKET_IN, Kind.DISCOVERY),
            "packet_out": count(Kind.PACKET_OUT),
            "flow_mod": count(Kind.FLOW_MOD),
            "group_mod": count(Kind.GROUP_MOD),
            "port_status": count(Kind.PORT_STATUS),
        },
    }


def delay_into_cut_ms(
    topology: Topology, old: Sequence[Hop], new: Sequence[Hop], dead: Iterable[int]
) -> float:
    """Return the delay from where the new path leaves the old one, to the far end of the cut.

    What is on that stretch is lost, even if the repair takes no time.
    """
    shared = sum(1 for _ in itertools.takewhile(lambda hops: hops[0] == hops[1], zip(old, new)))  # noqa: B905
    gone = set(dead)
    cut = next((at for at, hop in enumerate(old) if hop.link in gone), -1)
    return topology.delay_of(old[shared : cut + 1])


def split_outage(
    outage_ms: float,
    error_ms: float,
    under_way_ms: float,
    messages: Sequence[Messages],
    cut_ns: int,
    control_delay_ms: float,
) -> OutageParts:
    """Return the parts of an outage, which add up to it. `docs/measuring.md` defines them."""
    under_way_ms = min(under_way_ms, outage_ms)
    repair_ms = outage_ms - under_way_ms
    rules = _times_ms(messages, cut_ns, RULES)
    # The rule that ended the outage may seem late by its error, and by the testbed's own delays.
    rules = [
        min(ms, repair_ms)
        for ms in rules
        if ms + control_delay_ms <= repair_ms + error_ms + _SLACK_MS
    ]
    detection_ms, thinking_ms = repair_ms, 0.0
    if rules:
        detection_ms = min([rules[0], *_times_ms(messages, cut_ns, [Kind.PORT_STATUS])])
        gaps = (later - earlier for earlier, later in itertools.pairwise(rules))
        pauses = (gap for gap in gaps if gap > _PAUSE_MS + 2 * control_delay_ms)
        thinking_ms = rules[0] - detection_ms + sum(pauses)
    return _parts([under_way_ms, detection_ms, thinking_ms, repair_ms - detection_ms - thinking_ms])


def parts_of(flow: PairResult) -> OutageParts | None:
    """Return the parts of a pair's outage: like that, the mean over its streams."""
    known = [stream["parts"] for stream in failure_streams(flow) if "parts" in stream]
    if flow["outage_ms"] is None or not known:
        return None
    return _parts([statistics.fmean(parts[name] for parts in known) for name in PARTS])


def _parts(values: list[float]) -> OutageParts:
    under_way, detection, thinking, installing = (to_microsecond(max(0, ms)) for ms in values)
    return OutageParts(
        under_way_ms=under_way,
        detection_ms=detection,
        thinking_ms=thinking,
        installing_ms=installing,
    )


def _times_ms(messages: Sequence[Messages], cut_ns: int, kinds: Iterable[int]) -> list[float]:
    wanted = set(kinds)
    times_ns = (m.time_ns - cut_ns for m in messages if m.kind in wanted and m.time_ns >= cut_ns)
    return sorted(to_microsecond(ns / 1e6) for ns in times_ns)
