"""This module plays a timeline inside the sandbox."""

from functools import partial

from ..analysis.results import TimelineResult
from ..analysis.timeline_streams import analyse_timeline
from ..probes.packets import TRACE
from ..probes.prober import Step
from ..probes.transfers import TcpTransfer
from ..spec.timeline import Timeline
from .probing import ProbeSession


def play_timeline(probing: ProbeSession, timeline: Timeline) -> TimelineResult:
    """Apply each event at its time, under traced streams, and return what was measured."""
    testbed = probing.testbed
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
    sizes = [hops + 1 for hops in probing.observer.most_hops(timeline.pairs, timeline.events)]
    interval_ms = probing.pace.interval_ms(sizes, probing.settings.interval_ms)
    if probing.settings.caches_flows:
        testbed.fabric.empty_caches()
        probing.glance([probing.observer.intact[pair] for pair in timeline.pairs])
    records = probing.stream(TRACE, pairs, flight_s, steps, lambda: True, 0, interval_ms)
    if timeline.events:
        applied.append(testbed.finish_change())

    news = testbed.fabric.take_events()
    overflows = sum(answer.overflows for answer in applied)
    quality, fault = probing.quality(news.ports, overflows, alarms_spoil=False)
    start_ns = probing.prober.started_ns
    times_ns = [answer.time_ns for answer in applied]
    return {
        **analyse_timeline(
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
