"""This module finds a stream's outage: the probes lost times the sending interval (RFC 6413)."""

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence

from .records import ProbeRecord
from .results import PairResult, StreamResult, TrialEvent, to_microsecond

STALL_MS = 25
NEVER = math.inf
"""The outage of a pair that did not come back."""
NOT_RECOVERED = "the stream had not recovered when it ended"
_TOLERATED_SHARE = 0.05  # of an outage; what the testbed may add to its error


def analyse_stream(
    records: list[ProbeRecord],
    interval_ms: float,
    event_ns: int,
    flight_ms: float,
    paces: Sequence[list[float]] = (),
) -> StreamResult:
    """Return the counts and delays of one pair's stream across an event.

    `event_ns` is the time of the failure or restoration, and `flight_ms` the path's delay before
    it. `paces` has each interval after the number of its first probe, if the interval changed.
    """
    arrivals = sorted(
        (record.arrivals_ns[0], sequence)
        for sequence, record in enumerate(records)
        if record.arrivals_ns
    )
    newest = itertools.accumulate((sequence for _, sequence in arrivals), max)
    gaps_ns = [later[0] - earlier[0] for earlier, later in itertools.pairwise(arrivals)]
    recovered = bool(records[-1].arrivals_ns)
    # A gap that is still open at either end of the stream has no known length.
    bounded = recovered and records[0].arrivals_ns and gaps_ns
    due_ms = due_times_ms(len(records), interval_ms, paces)
    stream = StreamResult(
        interval_ms=interval_ms,
        sent=len(records),
        lost=len(records) - len(arrivals),
        duplicates=sum(len(record.arrivals_ns[1:]) for record in records),
        reordered=sum(sequence < top for (_, sequence), top in zip(arrivals, newest, strict=True)),
        looped=sum(r.looped for r in records) if any(r.hops for r in records) else None,
        received_after_event=sum(
            (record.sent_ns or 0) > event_ns for record in records if record.arrivals_ns
        ),
        recovered=recovered,
        longest_gap_ms=to_microsecond(max(gaps_ns) / 1e6) if bounded else None,
        pacing_error_ms=_pacing_error_ms(records, due_ms, event_ns, flight_ms),
        event_at_ns=event_ns,
        first_sent_ms=_between(event_ns, records[0].sent_ns),
        delays_ms=[_between(r.sent_ns, min(r.arrivals_ns, default=None)) for r in records],
    )
    return stream | {"paces": list(paces)} if paces[1:] else stream


def due_times_ms(count: int, interval_ms: float, paces: Sequence[list[float]] = ()) -> list[float]:
    """Return when each probe of a stream was to leave, from the first on, and then the next one."""
    changes = {int(first): ms for first, ms in paces}
    intervals = itertools.accumulate(
        range(count), lambda ms, i: changes.get(i, ms), initial=interval_ms
    )
    return list(itertools.accumulate(itertools.islice(intervals, 1, None), initial=0.0))


def failure_streams(flow: PairResult) -> list[StreamResult]:
    """Return all of a pair's streams across its trial's failure."""
    further = flow.get("further_streams", [])
    return [flow["streams"]["failure"], *further] if flow["streams"] else []


def pacing_fault(stream: StreamResult) -> str | None:
    """Return a complaint if the probes left so unevenly that their count measures no time."""
    if stream["recovered"] and (error_ms := stream["pacing_error_ms"]) > _coarsest_ms(stream):
        return f"the sender was {error_ms:g} ms off its schedule during the outage"
    return None


def stall_fault(stream: StreamResult, met_failure: bool = False) -> str | None:
    """Return a complaint if a switch stood still, and so may have dropped probes by itself.

    If the stream met a failure, the stall may also have saved probes that would have been lost.
    """
    if stall_ms := _stall_ms(stream, met_failure):
        return f"the testbed stalled, and held a probe for {stall_ms:.0f} ms"
    return None


def stream_fault(streams: Mapping[TrialEvent, StreamResult]) -> str | None:
    """Return a complaint if the machine did not keep up with one pair's streams in a trial."""
    stalls = (stall_fault(stream) for event, stream in streams.items() if event != "failure")
    return _timing_fault(streams["failure"], True) or next(filter(None, stalls), None)


def outage_ms(
    stream: StreamResult | None, met_failure: bool = False
) -> tuple[float | None, str | None]:
    """Return the outage and None, or None and the reason why it cannot be told."""
    if stream is None:
        return None, "this pair had no fast stream"
    if not stream["recovered"]:
        return None, NOT_RECOVERED
    if stream["longest_gap_ms"] is None:
        return None, "the stream was not getting through before the failure"
    if fault := _timing_fault(stream, met_failure):
        return None, fault
    return to_microsecond(_lost_ms(stream)), None


def outage_error_ms(stream: StreamResult, met_failure: bool = False) -> float:
    """Return by how much a stream's outage may be off: an interval, and the testbed's lapses."""
    return to_microsecond(_coarsest_ms(stream) + _lapses_ms(stream, met_failure))


def _lost_ms(stream: StreamResult) -> float:
    return (
        sum(_intervals_lost(stream))
        if "paces" in stream
        else stream["lost"] * stream["interval_ms"]
    )


def _coarsest_ms(stream: StreamResult) -> float:
    return max([stream["interval_ms"], *(_intervals_lost(stream) if "paces" in stream else ())])


def _intervals_lost(stream: StreamResult) -> list[float]:
    """Return the interval after each probe that was lost."""
    due = itertools.pairwise(due_times_ms(stream["sent"], stream["interval_ms"], stream["paces"]))
    spans = zip(due, stream["delays_ms"], strict=True)
    return [end - start for (start, end), delay in spans if delay is None]


def _timing_fault(stream: StreamResult, met_failure: bool) -> str | None:
    """Return a complaint of the testbed's lapses, unless the outage is far longer than they."""
    if _lapses_ms(stream, met_failure) <= _TOLERATED_SHARE * _lost_ms(stream):
        return None
    return pacing_fault(stream) or stall_fault(stream, met_failure)


def _lapses_ms(stream: StreamResult, met_failure: bool) -> float:
    return stream["pacing_error_ms"] + _stall_ms(stream, met_failure)


def _stall_ms(stream: StreamResult, met_failure: bool) -> float:
    """Return the longest delay if only a stall explains it and it may matter, and else 0."""
    delays = [delay for delay in stream["delays_ms"] if delay is not None]
    # Any path between the first and the last is made of parts of those two, there and back.
    matters = delays and (stream["lost"] or met_failure)
    return max(delays) if matters and max(delays) > 2 * (delays[0] + delays[-1]) + STALL_MS else 0


def _between(start_ns: int | None, end_ns: int | None) -> float | None:
    return None if start_ns is None or end_ns is None else to_microsecond((end_ns - start_ns) / 1e6)


def _pacing_error_ms(
    records: list[ProbeRecord], due_ms: list[float], event_ns: int, flight_ms: float
) -> float:
    """Return the worst departure from the schedule around the event and the ends of the gaps.

    A probe in the middle of a gap is lost whenever it leaves.
    """
    sent_ms = {i: (r.sent_ns - event_ns) / 1e6 for i, r in enumerate(records) if r.sent_ns}
    if not sent_ms:
        return 0.0
    offset = {i: at - due_ms[i] for i, at in sent_ms.items()}
    on_time = statistics.median(offset.values())
    cleared = max((i for i, at in sent_ms.items() if at < -flight_ms), default=0)
    following = min((i for i, at in sent_ms.items() if at > 0), default=0)
    affected = set(range(cleared - 1, following + 2))
    for i, (one, other) in enumerate(itertools.pairwise(records)):
        if bool(one.arrivals_ns) != bool(other.arrivals_ns):
            affected.update(range(i - 1, i + 3))
    return to_microsecond(
        max((abs(offset[i] - on_time) for i in affected if i in offset), default=0)
    )
