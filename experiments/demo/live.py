"""This module is the demo's side in the sandbox, which fails elements and sends the probes."""

import math
import random
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

from swaplab.controller.planning.distances import distances_without
from swaplab.controller.planning.failures import Failure, dead_links_of
from swaplab.controller.planning.outcomes import Trace
from swaplab.controller.planning.plan import Plan
from swaplab.topologies.errors import InputError
from swaplab.topologies.model import Hop

from ..analysis.outage import analyse_stream, outage_ms, stream_fault
from ..analysis.phases import analyse_phase, link_names, measured_path
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import StreamResult
from ..analysis.verdicts import STORM
from ..probes.packets import TRACE
from ..probes.prober import ProbeTrain
from ..sandboxed.handover import Started, progress_to
from ..sandboxed.probing import ProbeSession
from ..sandboxed.survey import Survey
from ..sandboxed.warm_up import open_session
from ..sandboxed.watching import Watch
from ..spec.experiment import require_fit_for_demands
from ..spec.settings import RunSettings
from ..spec.timeline import Pair
from ..testbed.child import Parent
from ..testbed.controller_log import exceptions_in
from ..testbed.testbed import start_testbed
from .live_traffic import LiveTraffic
from .orders import Change, Observation, Order, Prediction, Sample

_LEAD_S = 0.02  # a stream runs this long, and its own delay, before the change
_LONGEST_STREAM_S = 6  # the page stands still meanwhile


def serve(parent: Parent, plan: Plan, settings: RunSettings) -> None:
    """Start a testbed, and then answer each `Order` with an `Observation`, until ended."""
    progress = progress_to(parent)
    probing = open_session(start_testbed(plan, settings, progress), plan, progress)
    probing.fit_pace()
    follower = _Follower(probing)
    order = parent.hand_over(Started())
    while True:
        order = parent.hand_over(follower.follow(order))


class _Follower:
    """It brings the testbed into the state that is ordered, and probes one pair."""

    def __init__(self, probing: ProbeSession) -> None:
        self._probing, self._testbed, self._settings = probing, probing.testbed, probing.settings
        self._topology = probing.topology
        self._predictor = probing.observer.predictor
        self._survey = probing if isinstance(probing, Survey) else None
        # Each probe asks these again, and the answers seldom change.
        self._loop = lru_cache(4)(self._find_loop)
        self._shortest = lru_cache(4)(self._find_shortest)
        self._path_now = lru_cache(1)(self._predictor.path_now)
        self._failures: tuple[Failure, ...] = ()
        self._avoided: tuple[Failure, ...] = ()
        self._held = self._held_at_rest = self._was_astray = False
        self._rested = True
        self._traffic: LiveTraffic | None = None
        self._working: Pair | None = None
        self._interval_ms = self._settings.interval_ms
        # Nobody knows which way a probe will go, so allow for a long one.
        self._flight_s = 2 * probing.flight_s(list(probing.observer.intact.values()))

    def follow(self, order: Order) -> Observation:
        """Carry out an order, and return what the probes saw.

        It sends one probe, or a fast stream if something fails or comes back.
        """
        testbed, before = self._testbed, self._failures
        if order.held != self._held:
            self._held_at_rest = self._is_at_rest()
            testbed.fabric.hold(order.held)
            self._held = order.held
        traffic_error = self._switch_traffic(order.traffic)
        self._failures, was_dead = order.failures, testbed.dead
        failed = [failure for failure in order.failures if failure not in before]
        restored = [failure for failure in before if failure not in order.failures]
        applied, streamed, was_at_rest = None, False, self._is_at_rest()
        if failed or restored:
            streamed = not any(self._loop(order.pair, down) for down in (before, order.failures))
            applied = None if streamed else testbed.set_failures(order.failures)
        watched = None
        if streamed and self._survey:
            pairs = [*filter(None, [self._survey.observer.intact.get(order.pair)])]
            watched = Watch(self._survey, pairs, (), _LONGEST_STREAM_S).across(
                order.failures, random.random()
            )
            if watched.streams:
                own = watched.streams[0]
                self._interval_ms = max(ms for _, ms in own.get("paces", [[0, own["interval_ms"]]]))
            applied, records = watched.applied, watched.records[0] if pairs else self._probe(order)
        elif streamed:
            records = self._stream_through(order, bool(failed))
            applied = testbed.finish_change()
        else:
            records = self._probe(order)
        self._working = order.pair if records[-1].arrivals_ns else None

        events = testbed.fabric.take_events()
        quality, fault = self._probing.quality(events.ports, applied.overflows if applied else 0)
        expected = Expected(order.pair, None, self._shortest(order.pair, testbed.dead), 0)
        change, reason = None, None
        storm = self._survey.take_storm() if self._survey else set()
        if applied:
            if expected.shortest is None:
                outage, reason = None, "the pair is cut off"
            elif self._shortest(order.pair, was_dead) is None:
                outage, reason = None, "the pair was cut off until now"
            elif storm or (self._survey and self._survey.lasting_storm):
                outage, reason = None, STORM
            elif not streamed:
                outage, reason = None, "no fast stream is sent into a loop"
            else:
                stream = watched.streams[0] if watched and watched.streams else None
                outage, reason = self._outage(records, applied.time_ns, quality["fault"], stream)
            slowed_ms = (
                self._interval_ms if self._interval_ms > self._settings.interval_ms else None
            )
            change = Change(applied.time_ns, failed, restored, outage, reason, slowed_ms)
        samples = list(self._samples(expected, records, applied.time_ns if applied else 0))
        if events.updates:
            self._avoided = max(events.updates, key=lambda update: update.started_ns).failures
        is_steady = was_at_rest and not (applied or events.updates or fault or self._survey)
        prediction = self._prediction(expected, records[-1]) if is_steady else None
        # An update that a quick click has made needless may still be under way for a moment.
        was_astray, self._was_astray = self._was_astray, bool(prediction and not prediction.matches)
        if self._was_astray and not was_astray:
            prediction = None
        connected = expected.shortest is not None
        # Routers report no updates, but come to rest.
        changed = bool(applied or events.updates) or was_at_rest != self._rested
        self._rested = was_at_rest
        load, delays = self._traffic.read(order.pair, changed) if self._traffic else (None, [])
        return Observation(
            order,
            samples,
            connected,
            change,
            events.updates,
            fault,
            prediction,
            load,
            delays,
            traffic_error,
            list(self._troubles(storm)),
        )

    def _troubles(self, storm: set[int]) -> Iterator[str]:
        """Yield what has newly gone wrong under the user's controller. Its death ends the lab."""
        if fabric := self._testbed.outside:
            fabric.require_alive()
            logged = exceptions_in(fabric.log.take().decode(errors="replace"))
            yield from (f"The controller logged {text}" for text in logged)
            if storm:
                yield f"A broadcast storm on {len(storm)} link(s) was contained."

    def _switch_traffic(self, on: bool) -> str | None:
        """Start or stop the background traffic, or return why it cannot start."""
        if on and not self._traffic:
            try:
                require_fit_for_demands(self._topology, self._settings)
                self._traffic = LiveTraffic(self._probing)
            except InputError as error:
                return str(error)
        if self._traffic:
            self._traffic.switch(on)
        return None

    def _is_at_rest(self) -> bool:
        """Return whether the switches know of all failures, and no change of routes is to come."""
        fabric, dead = self._testbed.fabric, self._testbed.dead
        stays = self._held_at_rest if self._held else fabric.has_rerouted(dead)
        return stays and fabric.has_detected(dead)

    def _prediction(self, expected: Expected, record: ProbeRecord) -> Prediction | None:
        topology, pair, taken = self._topology, expected.pair, measured_path(expected, [record])
        if pair not in self._probing.observer.intact or (record.arrivals_ns and not taken):
            return None
        path = self._path_now(*pair.nodes, self._avoided, self._testbed.dead)
        if taken and path:
            matches = self._predictor.allows([*taken], path)
        else:
            loops = self._loop(pair, self._failures) is not None
            matches = not (taken or path) and record.looped == loops
        return Prediction(link_names(topology, path), matches)

    def _find_loop(self, pair: Pair, failures: tuple[Failure, ...]) -> Trace | None:
        """Return the loop that the pair's packets would take, where a stream would swamp us."""
        if self._survey or pair not in self._probing.observer.intact:
            return None
        trace = self._predictor.trace(*pair.nodes, dead_links_of(self._topology, failures))
        return trace if trace.loops else None

    def _find_shortest(self, pair: Pair, dead: frozenset[int]) -> float | None:
        network = self._probing.plan.network
        distance: float = distances_without(network, dead, [pair.target]).item(pair.source)
        return None if math.isinf(distance) else distance

    def _probe(self, order: Order) -> list[ProbeRecord]:
        # On a working path a probe is waited for, so that a busy machine loses none.
        loop = self._loop(order.pair, order.failures)
        hosts = self._testbed.between(order.pair)
        flow = ProbeTrain(hosts, [0.0], self._working == order.pair and not loop, loop)
        return self._probing.digest(
            order.pair, self._probing.prober.send(TRACE, [flow], self._flight_s)[0]
        )

    def _stream_through(self, order: Order, fails: bool) -> list[ProbeRecord]:
        testbed, settings, fabric = self._testbed, self._settings, self._testbed.fabric
        deadline = time.monotonic() + _LONGEST_STREAM_S

        def over() -> bool:
            if not fails or time.monotonic() > deadline:
                return True
            if settings.converges and not order.held:
                return fabric.has_rerouted(testbed.dead)
            return not settings.silent or fabric.has_detected(testbed.dead)

        fabric.expect(dead_links_of(self._topology, order.failures))
        intact = self._probing.observer.intact.get(order.pair)
        sizes = [self._probing.size(intact)] if intact else []
        self._interval_ms = interval_ms = self._probing.pace.interval_ms(
            sizes, settings.interval_ms
        )
        event_s = _LEAD_S + self._flight_s + (1 + random.random()) * interval_ms / 1000
        steps = [(event_s, partial(testbed.begin_change, testbed.wiring(order.failures)))]
        pairs, tail_s = [Expected(order.pair, None, None, 0)], self._probing.hold_s(interval_ms)
        stream = self._probing.stream
        return stream(TRACE, pairs, self._flight_s, steps, over, tail_s, interval_ms)[0]

    def _outage(
        self, records: list[ProbeRecord], at_ns: int, fault: str | None, stream: StreamResult | None
    ) -> tuple[float | None, str | None]:
        stream = stream or analyse_stream(records, self._interval_ms, at_ns, 1000 * self._flight_s)
        self._probing.pace.note_attempt(overloaded=bool(stream_fault({"failure": stream})))
        if not stream["recovered"]:
            later_ms = ((records[-1].sent_ns or at_ns) - at_ns) / 1e6
            return None, fault or f"probes were still being lost {later_ms:.0f} ms later"
        return (None, fault) if fault else outage_ms(stream, met_failure=True)

    def _samples(
        self, expected: Expected, records: list[ProbeRecord], change_ns: int
    ) -> Iterator[Sample]:
        for record in records:
            seen = analyse_phase(self._topology, expected, [record])
            # A probe that arrived by an unknown way is not lost, and has no path to show.
            if record.sent_ns and (seen["links"] or not seen["received"]):
                # The shortest path is that of the network after the change.
                stretch = None if record.sent_ns < change_ns else seen["stretch"]
                ways = ((), ()) if seen["received"] else split_at_loop(record)
                way, loop = (link_names(self._topology, hops) or [] for hops in ways)
                yield Sample(record.sent_ns, seen["delay_ms"], seen["links"], stretch, way, loop)


def split_at_loop(record: ProbeRecord) -> tuple[Sequence[Hop], Sequence[Hop]]:
    """Return a probe's hops before its loop, and one lap of that loop if it went round one."""
    hops = record.hops
    if not record.looped:
        return hops, ()
    # A lap may cross a link twice, with other labels. So take the longest tail that repeats itself.
    laps = []
    for lap in range(1, len(hops)):
        start = len(hops) - lap
        while start and hops[start - 1] == hops[start - 1 + lap]:
            start -= 1
        laps.append((start + lap - len(hops), lap, start))
    _, lap, start = min(laps)
    return hops[:start], hops[start : start + lap]
