"""This module plays a timeline inside the sandbox."""

import bisect
from functools import partial

from ..analysis.control import Kind, analyse_control
from ..analysis.floods import without_held
from ..analysis.results import TimelineResult
from ..analysis.sampling import choose_for_timeline
from ..analysis.timeline_streams import analyse_timeline
from ..analysis.verdicts import STORM
from ..probes.packets import TRACE
from ..probes.prober import Step
from ..probes.transfers import TcpTransfer
from ..spec.timeline import Timeline
from ..testbed.controller_log import exceptions_in
from .probing import ProbeSession
from .survey import Survey


def play_timeline(probing: ProbeSession, timeline: Timeline) -> TimelineResult:
    """Apply each event at its time, under traced streams, and return what was measured."""
    testbed = probing.testbed
    if timeline.pairs_are_guessed:
        chosen = choose_for_timeline(
            probing.topology, probing.observer.routed, timeline.events, probing.settings
        )
        timeline = timeline._replace(pairs=tuple(chosen))
    transfers = [TcpTransfer(testbed, *entry) for entry in enumerate(timeline.transfers)]
    applied = []

    def change(position: int) -> None:
        if position:  # long since answered; answers left unread would fill the channel
            applied.append(testbed.finish_change())
        testbed.begin_change(wirings[position])

    wirings = [testbed.wiring(event.down) for event in timeline.events]
    steps: list[Step] = [
        *((e.at_ms / 1000, partial(change, i)) for i, e in enumerate(timeline.events)),
        *((t.wanted.at_ms / 1000, t.start) for t in transfers),
        # The controller would stall if nobody took its reports.
        *((ms / 1000, testbed.fabric.listen) for ms in range(50, int(timeline.duration_ms), 50)),
        (timeline.duration_ms / 1000, lambda: None),
    ]
    steps.sort(key=lambda step: step[0])
    # A pair may end up cut off, so there is no telling which probes should arrive.
    pairs = [probing.observer.intact[pair]._replace(path=None) for pair in timeline.pairs]
    flight_s = min(2, sum(link.delay_ms for link in probing.topology.links) / 500)
    sizes = probing.timeline_sizes(timeline.pairs, timeline.events)
    interval_ms = probing.pace.interval_ms(sizes, probing.settings.interval_ms)
    if probing.settings.caches_flows:
        testbed.fabric.empty_caches()
        probing.glance([probing.observer.intact[pair] for pair in timeline.pairs])
    outside = testbed.outside
    answered = []
    if outside:
        outside.log.read()
        probing.glance(pairs)
        answered = [expected.pair for expected in pairs]
    records = probing.stream(TRACE, pairs, flight_s, steps, lambda: True, 0, interval_ms, answered)
    if timeline.events:
        applied.append(testbed.finish_change())

    news = testbed.fabric.take_events()
    overflows = sum(answer.overflows for answer in applied)
    quality, fault = probing.quality(news.ports, overflows, alarms_spoil=False)
    start_ns = probing.prober.started_ns
    times_ns = [answer.time_ns for answer in applied]
    messages = testbed.fabric.channel_log.take() if testbed.fabric.channel_log else None
    if isinstance(probing, Survey):
        fault = fault or (STORM if probing.take_storm() or probing.lasting_storm else None)
        quality["fault"] = fault or quality["fault"]
        if any(m.kind == Kind.PACKET_IN and m.time_ns > start_ns for m in messages or ()):
            records = [without_held(probing.topology, own)[0] for own in records]
    result: TimelineResult = {
        **analyse_timeline(  # type: ignore[typeddict-item]
            probing.topology,
            timeline,
            interval_ms,
            (start_ns, times_ns),
            records,
            news.updates,
            fault,
        ),
        "tcp": [transfer.finish(probing.topology, start_ns) for transfer in transfers],
        "quality": quality,
    }
    if messages is not None:
        messages.sort()
        starts = [*(bisect.bisect_left(messages, (at_ns,)) for at_ns in times_ns), len(messages)]
        for at, event in enumerate(result["events"]):
            event["control"] = analyse_control(messages[starts[at] : starts[at + 1]], times_ns[at])
    if outside:
        result["exceptions"] = exceptions_in(outside.log.read())
        if not quality["controller_alive"]:
            result["crash"] = str(outside.death())
    return result
