"""Probing a network of which nothing is predicted: who is delivered, by which path, and when."""

import time
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from swaplab.controller.planning.distances import distances_without
from swaplab.controller.planning.plan import LinkName, Plan
from swaplab.topologies.model import Hop

from ..analysis.control import Kind
from ..analysis.control_results import LostPair
from ..analysis.floods import has_multiplied, untangle
from ..analysis.phases import is_fully_traced
from ..analysis.records import Expected, ProbeRecord
from ..analysis.results import Calibration
from ..probes.neighbours import MOST_HOSTS_UNPINNED, pin_neighbours
from ..probes.packets import TRACE
from ..probes.prober import ProbeTrain
from ..spec.timeline import Event, Pair
from ..testbed.channel_log import ChannelLog
from ..testbed.loop_guard import BROADCAST
from ..testbed.testbed import Testbed
from .probing import ProbeSession

_COLD_GAP_S = 0.005  # after a probe that may go to the controller at every switch
_PAIRS_PER_BATCH = 200
_DELIVERIES = 2  # the first may only have set up the path
_MOST_DELIVERIES = 4  # waited for, of a pair whose probes take different paths or none at all
_LONGEST_FLIGHT_S = 2
_LONGEST_PAUSE_S = 1
_BUSY_S, _LONGEST_BACKLOG_S = 0.2, 5
_CALM_SURVEYS = 2
GRACE_S = 2
"""Once it is hopeless, the network has this long to deliver by itself."""

Paths = dict[Pair, list[Hop] | None]


class Survey(ProbeSession):
    """A probe session in which `observer.intact` has the paths that were last seen."""

    def __init__(self, testbed: Testbed, plan: Plan) -> None:
        super().__init__(testbed, plan)
        intact = self.observer.intact
        intact |= {pair: e._replace(path=None, is_predicted=False) for pair, e in intact.items()}
        self.channel = testbed.fabric.channel_log or ChannelLog(plan.topology)
        self.is_starting = True
        self.lasting_storm: set[int] = set()
        """The links on which any broadcast goes in circles, even while nothing has failed."""
        self.undelivered: list[LostPair] = []
        self._storm_links: set[int] = set()
        self._stopped_frames = 0
        self.last_probes: dict[Pair, ProbeRecord] = {}
        """The last probe of each pair that left its host since the last change."""
        self.links_used: dict[Pair, set[int]] = {}
        """The links of each pair's last deliveries, which may have been spread over paths."""
        self.reverts = self.rediscovers = True
        """Whether the controller may yet prove to send rules, and to probe, when a link returns."""
        self.last_outage_s = 0.0
        self._sizes: dict[Pair, int] = {}
        self._calm_surveys = 0
        delays_ms = sorted(link.delay_ms for link in self.topology.links)
        self._longest_path_s = sum(delays_ms[1 - len(self.topology.nodes) :]) / 1000

    @property
    def lasting_storm_names(self) -> list[LinkName]:
        """The links of `lasting_storm` by name, in the topology's order."""
        return [*map(self.topology.link_name, sorted(self.lasting_storm))]

    def calibrate(self) -> Calibration:
        calibration = super().calibrate()
        if self.undelivered:
            calibration["undelivered"] = self.undelivered
        if self.lasting_storm:
            calibration["storm"] = self.lasting_storm_names
        return calibration

    def await_delivery(self, pairs: Sequence[Pair], deadline: float) -> Paths:
        """Trace these pairs until all arrive steadily or the time is up, and return their paths."""
        paths: Paths = dict.fromkeys(pairs)
        deliveries: Counter[Pair] = Counter()
        waiting, began, asked, rounds = list(pairs), time.monotonic(), self.packet_ins(), 0
        while waiting:
            is_cold = self._calm_surveys < _CALM_SURVEYS and not all(deliveries[p] for p in waiting)
            unsteady = []
            for pair, record in zip(waiting, self._once(waiting, is_cold), strict=True):
                arrived = record.arrivals_ns and not record.looped
                path = list(record.hops) if arrived and is_fully_traced(record, pair) else None
                deliveries[pair] = deliveries[pair] + 1 if arrived else 0
                earlier = self.links_used.get(pair, set()) if deliveries[pair] > 1 else set()
                self.links_used[pair] = earlier | {hop.link for hop in path or ()}
                needed = _DELIVERIES if path and path == paths[pair] else _MOST_DELIVERIES
                unsteady += [pair] * (deliveries[pair] < needed)
                paths[pair] = path
            waiting, now, rounds = unsteady, time.monotonic(), rounds + 1
            self.testbed.check_health()
            if self.is_hopeless():
                deadline = min(deadline, now + GRACE_S)
            if not all(deliveries[pair] for pair in waiting):
                self._let_controller_catch_up()
            if waiting and not any(deliveries[pair] for pair in waiting):
                if now > deadline and rounds > 1:
                    break
                time.sleep(min(_LONGEST_PAUSE_S, (now - began) / 8))
            elif now > deadline + GRACE_S and rounds > 2 * _MOST_DELIVERIES:
                break
        self._calm_surveys = self._calm_surveys + 1 if self.packet_ins() == asked else 0
        return paths

    def note_intact(self, paths: Paths) -> None:
        """Take these for the pairs' paths while nothing has failed."""
        intact = self.observer.intact
        intact |= {pair: intact[pair]._replace(path=path) for pair, path in paths.items()}

    def under(self, dead: Collection[int]) -> dict[Pair, Expected]:
        """Return the delivered pairs, with their shortest distances while these links are dead."""
        targets = self.plan.destinations
        left = distances_without(self.plan.network, dead, targets).tolist()
        found = {}
        for expected in sorted(self.observer.routed):
            distance = left[targets.index(expected.pair.target)][expected.pair.source]
            found[expected.pair] = expected._replace(
                shortest=None if distance == float("inf") else distance
            )
        return found

    def trace(self, pairs: Sequence[Expected]) -> list[list[ProbeRecord]]:
        """Trace these pairs. If a host has since given up on ARP, its last loss stands in."""
        records = super().trace(pairs)
        for expected, own in zip(pairs, records, strict=True):
            last = self.last_probes.get(expected.pair)
            if last and not last.arrivals_ns and not any(record.left for record in own):
                own.append(last)
        return records

    def digest(self, pair: Pair, records: list[ProbeRecord]) -> list[ProbeRecord]:
        untangled = [untangle(record, pair) for record in records]
        for raw, record in zip(records, untangled, strict=True):
            if record.looped and has_multiplied(raw, pair):
                self._storm_links.update(h.link for h, n in Counter(raw.hops).items() if n > 1)
            if record.arrivals_ns:
                self._sizes[pair] = len(raw.hops) + 1
            if record.left:
                self.last_probes[pair] = record
        return untangled

    def take_storm(self) -> set[int]:
        """Return the links on which frames have multiplied since the last call."""
        self.burden()
        links, self._storm_links = self._storm_links, set()
        return links

    def is_hopeless(self) -> bool:
        """Return whether the controller is dead, or storms without end. It is quick."""
        self.burden()
        is_storming = self.lasting_storm or (self.is_starting and self._storm_links)
        return bool(is_storming) or not self.testbed.fabric.controller_alive()

    def burden(self) -> int:
        """Return how many frames have gone to the controller or in circles so far. It is quick."""
        for _, kind, _, link, _ in self.testbed.stopped_frames.take():
            self._stopped_frames += 1
            if kind == BROADCAST:
                self._storm_links.add(link)
        return self._stopped_frames + self.packet_ins()

    def packet_ins(self) -> int:
        """Return how many of the hosts' frames have gone to the controller so far."""
        self.channel.update()
        return self.channel.counts[Kind.PACKET_IN]

    def size(self, expected: Expected) -> int:
        return self._sizes.get(expected.pair, min(len(self.topology.nodes), 8))

    def flight_s(self, pairs: Sequence[Expected]) -> float:
        """Allow for any path, on which every switch asks the controller."""
        each_s = self.pace.switch_s + self.pace.miss_s + self.settings.control_delay_ms / 500
        switches = 2 * max(map(self.size, pairs), default=0)
        return min(self._longest_path_s, _LONGEST_FLIGHT_S) + switches * each_s

    def timeline_sizes(self, pairs: Sequence[Pair], events: Sequence[Event]) -> list[int]:
        return [2 * self.size(self.observer.intact[pair]) for pair in pairs]

    def _let_controller_catch_up(self) -> None:
        """Wait a while if it is still sending rules. More probes would only add to its backlog."""
        deadline = time.monotonic() + _LONGEST_BACKLOG_S
        while time.monotonic() < deadline:
            self.channel.update()
            if time.time_ns() > self.channel.last_rule_ns + _BUSY_S * 1e9:
                return
            time.sleep(_BUSY_S)

    def _once(self, pairs: Sequence[Pair], is_cold: bool) -> Iterable[ProbeRecord]:
        """Send one trace between each of these pairs, and wait for none that is lost."""
        for start in range(0, len(pairs), _PAIRS_PER_BATCH):
            batch = [self.observer.intact[pair] for pair in pairs[start:][:_PAIRS_PER_BATCH]]
            trains, at_s = [], 0.0
            for expected in batch:
                trains.append(ProbeTrain(self.testbed.between(expected.pair), [at_s], False))
                at_s += max(self.pace.gap_s(self.size(expected), True), _COLD_GAP_S * is_cold)
            records = self.prober.send(TRACE, trains, self.flight_s(batch))
            if len(self.testbed.hosts) > MOST_HOSTS_UNPINNED:
                for host in {host for train in trains for host in train.pair}:
                    pin_neighbours(self.testbed.interface_of(host))
            for expected, own in zip(batch, records, strict=True):
                yield from self.digest(expected.pair, own)
