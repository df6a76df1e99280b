"""Making sense of a probe that a controller may have flooded, sent in circles or held back."""

import itertools
from collections import Counter
from collections.abc import Sequence

from swaplab.topologies.model import Hop, Topology

from ..spec.timeline import Pair
from .outage import STALL_MS
from .records import ProbeRecord

_JITTER_MS = 2


def untangle(record: ProbeRecord, pair: Pair) -> ProbeRecord:
    """Return the record with the hops of one copy: the first to arrive, or the furthest."""
    hops, looped = record.hops, _has_looped(record)
    if _is_walk(hops, pair.source) and not (
        record.arrivals_ns and hops and hops[-1].head != pair.target
    ):
        return record._replace(looped=looped)
    if looped and not record.arrivals_ns:  # the copy that was seen last has been round the loop
        backwards = [hops[-1]]
        for hop in hops[-2::-1]:
            if hop.head == backwards[-1].tail and hop != backwards[-1].reverse():
                backwards.append(hop)
        if backwards[-1].tail == pair.source:
            return record._replace(hops=tuple(reversed(backwards)), looped=True)
    ways: dict[int, tuple[Hop, ...]] = {pair.source: ()}
    for hop in hops:
        if hop.tail in ways:
            ways.setdefault(hop.head, (*ways[hop.tail], hop))
    way = ways.get(pair.target, ()) if record.arrivals_ns else max(ways.values(), key=len)
    return record._replace(hops=way, looped=looped)


def has_multiplied(record: ProbeRecord, pair: Pair) -> bool:
    """Return whether a probe went in circles and was copied on the way, as in a storm."""
    return _has_looped(record) and not _is_walk(record.hops, pair.source)


def without_held(topology: Topology, records: list[ProbeRecord]) -> tuple[list[ProbeRecord], int]:
    """Return a stream in which the probes that waited out an outage are lost, and their number.

    RFC 6413 counts an excessive delay as loss. Here that is each run of slow probes of which one
    took far longer than its own path explains.
    """

    def per_switch_ms(record: ProbeRecord) -> float | None:
        if not (record.arrivals_ns and record.sent_ns):
            return None
        delay_ms = (record.arrivals_ns[0] - record.sent_ns) / 1e6
        return (delay_ms - topology.delay_of(record.hops)) / (len(record.hops) + 1)

    overheads = list(map(per_switch_ms, records))
    known = [ms for ms in overheads if ms is not None]
    usual_ms = min(known[:3], default=0) + min(known[-3:], default=0)
    waits = [
        None if ms is None else (ms - usual_ms) * (len(record.hops) + 1)
        for record, ms in zip(records, overheads, strict=True)
    ]
    kept: list[ProbeRecord] = []
    held, both = 0, zip(records, waits, strict=True)
    for _, run in itertools.groupby(both, lambda e: e[1] is None or e[1] > _JITTER_MS):
        probes, own = zip(*run, strict=True)
        if max(wait or 0 for wait in own) > STALL_MS:
            held += sum(wait is not None for wait in own)
            probes = tuple(probe._replace(arrivals_ns=()) for probe in probes)
        kept += probes
    return kept, held


def _is_walk(hops: Sequence[Hop], start: int) -> bool:
    return all(
        hop.tail == at for hop, at in zip(hops, [start, *(h.head for h in hops)], strict=False)
    )


def _has_looped(record: ProbeRecord) -> bool:
    """Return whether it came back to a hop. A second copy that follows the first has not."""
    hops = record.hops
    for hop, count in Counter(hops).items():
        # With other tags a detour may use a hop twice, but no more often.
        if count > (1 if record.looped else 2):
            reached = {hop.head}
            for later in hops[hops.index(hop) + 1 :]:
                if later == hop and hop.tail in reached:
                    return True
                if later.tail in reached:
                    reached.add(later.head)
    return False
