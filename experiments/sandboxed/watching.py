"""Streaming across a failure or a return for as long as the probes say that it is not over."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from swaplab.controller.planning.failures import Failure

from ..analysis.control import Messages
from ..analysis.floods import without_held
from ..analysis.outage import analyse_stream
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import StreamResult
from ..probes.adaptive import SLOWEST_MS, AdaptiveStream
from ..probes.packets import TRACE
from ..probes.prober import END, ProbeTrain, Step
from ..testbed.wires import Applied
from .survey import GRACE_S, Survey
from .warm_up import DISCOVERY_S

_LEAD_S = 0.02
_POLL_S = 0.01
_PATIENCE_S = 0.05  # beyond its flight, before a probe is taken for lost while the stream runs
_QUIET_S = 0.5
_LONGEST_UNQUIET_S = 3  # some controllers never stop sending rules
# In a long outage the other pairs show where their packets end, before their hosts give up on ARP.
_OTHERS_S, _OTHERS_GAP_S = 1, 0.005
_MS_PER_PACKET_IN = 2
_BURDEN, _BURDEN_S = 100, 0.25  # so many packet-ins or looping frames in this time halve the rate
_ARP_RETRY_MS = 1000


class Watched(NamedTuple):
    """What was seen across one change, with the streams in the order of their pairs."""

    applied: Applied
    records: list[list[ProbeRecord]]
    streams: list[StreamResult]
    messages: list[Messages]
    deadline: float
    """Until then, on the monotonic clock, the other pairs may take to be delivered."""


class Watch:
    """One change of the links, under traced streams for `pairs` and a trickle for the `others`."""

    def __init__(
        self,
        survey: Survey,
        pairs: Sequence[Expected],
        others: Sequence[Expected] = (),
        longest_s: float | None = None,
    ) -> None:
        self._survey, self._pairs, self._others = survey, pairs, others
        self._longest_s = longest_s or survey.settings.settle_s
        self._quiet_s = max(_QUIET_S, survey.settings.hold_ms / 1000)
        self._flight_s = survey.flight_s(pairs)

    def across(
        self, failures: Sequence[Failure], offset: float, awaits_rules: bool = False
    ) -> Watched:
        """Make exactly these the failed elements, at the share `offset` of the probes' interval.

        `awaits_rules` allows for a controller that lets some time pass before it reacts.
        """
        survey, testbed = self._survey, self._survey.testbed
        interval_ms, was_dead = self._interval_ms(), testbed.dead
        count = len(self._pairs)
        self._streams = [
            AdaptiveStream(interval_ms, i / count * interval_ms / 1000) for i in range(count)
        ]
        self._event_s = self._flight_s + _LEAD_S + (2 + offset) * interval_ms / 1000
        first_s, period_s = (
            self._event_s + _OTHERS_S,
            max(_OTHERS_S, len(self._others) * _OTHERS_GAP_S),
        )
        trains = [
            *(
                self._train(e, stream.offsets())
                for e, stream in zip(self._pairs, self._streams, strict=True)
            ),
            *(
                self._train(e, itertools.count(first_s + i * _OTHERS_GAP_S, period_s))
                for i, e in enumerate(self._others)
            ),
            *(survey.answers_to(expected.pair) for expected in self._pairs),
        ]
        survey.channel.take()
        survey.last_probes.clear()
        asked, began = survey.packet_ins(), time.monotonic()
        change = partial(testbed.begin_change, testbed.wiring(failures))
        steps = self._steps(change, was_dead, awaits_rules)
        sent = survey.prober.send(TRACE, trains, self._flight_s, also=steps)
        applied, messages = testbed.finish_change(), survey.channel.take()
        everyone = [*self._pairs, *self._others]
        records = [survey.digest(e.pair, own) for e, own in zip(everyone, sent, strict=False)]
        streams = []
        for position, stream in enumerate(self._streams):
            probes, held = records[position], 0
            lost_ms = sum(not probe.arrivals_ns for probe in probes) * interval_ms
            # Otherwise only the machine can have held a probe up, which is a fault of the trial.
            if survey.packet_ins() > asked or len(stream.paces) > 1 or lost_ms > _ARP_RETRY_MS:
                probes, held = without_held(survey.topology, probes)
            result = analyse_stream(
                probes, interval_ms, applied.time_ns, 1000 * self._flight_s, stream.paces
            )
            streams.append(result | {"held": held})
        return Watched(
            applied, records[:count], streams, messages, began + self._event_s + self._longest_s
        )

    def _interval_ms(self) -> float:
        """Return an interval that the machine carries, and a controller that sees every probe."""
        survey = self._survey
        interval_ms = survey.stream_interval_ms((pair, pair) for pair in self._pairs)
        asked = survey.packet_ins()
        survey.glance([pair._replace(path=None) for pair in self._pairs])
        if survey.packet_ins() > asked:
            asked = survey.packet_ins()
            survey.glance([pair._replace(path=None) for pair in self._pairs])
            needed_ms = min((survey.packet_ins() - asked) * _MS_PER_PACKET_IN, SLOWEST_MS)
            while interval_ms < needed_ms:
                interval_ms *= 2
        return interval_ms

    def _train(self, expected: Expected, offsets: Iterator[float]) -> ProbeTrain:
        return ProbeTrain(self._survey.testbed.between(expected.pair), offsets, False)

    def _steps(
        self, change: Callable[[], None], was_dead: frozenset[int], awaits_rules: bool
    ) -> Iterator[Step]:
        """Yield the change, and then a pause after each look at whether it is over."""
        survey, channel, now_s = self._survey, self._survey.channel, self._event_s
        yield now_s, change
        event_ns, give_up_s = time.time_ns(), now_s + self._longest_s
        burden, counted_s = survey.burden(), now_s
        returned = [
            hop for hop in channel.discovered_ns if hop.link in was_dead - survey.testbed.dead
        ]
        known_s = ruled_s = now_s  # when the controller could first know, and when it last acted
        last_rule_ns, has_reacted = channel.last_rule_ns, not awaits_rules
        while now_s < give_up_s:
            now_s += _POLL_S
            yield now_s, lambda: None
            if survey.is_hopeless():
                give_up_s = min(give_up_s, now_s + GRACE_S)
            is_heavy = survey.burden() > burden + _BURDEN
            if is_heavy or now_s > counted_s + _BURDEN_S:
                burden, counted_s = survey.burden(), now_s
            for stream in self._streams if is_heavy else ():
                stream.ease_off()
            returned = [hop for hop in returned if channel.discovered_ns[hop] < event_ns]
            if returned and survey.rediscovers:
                known_s = now_s
                survey.rediscovers = now_s < self._event_s + DISCOVERY_S
            if channel.last_rule_ns > last_rule_ns:
                last_rule_ns, ruled_s, has_reacted = channel.last_rule_ns, now_s, True
            is_quiet = has_reacted and now_s > max(known_s, ruled_s) + self._quiet_s
            needed_s = self._quiet_s if is_quiet else max(self._quiet_s, _LONGEST_UNQUIET_S)
            if self._delivering_s(now_s) > needed_s and now_s > known_s + needed_s:
                break
        yield END

    def _delivering_s(self, now_s: float) -> float:
        """Return for how long since the change all the streams are known to have lost nothing."""
        prober, until_s = self._survey.prober, now_s - self._flight_s - _PATIENCE_S
        prober.take_arrivals(len(self._streams))
        for number, stream in enumerate(self._streams):
            stream.check(until_s, partial(prober.has_arrived, number))
        return until_s - max([self._event_s, *(stream.lost_s for stream in self._streams)])
