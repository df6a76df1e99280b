"""This module takes a failure through its phases once more, under background traffic.

Paths and outages are measured before that, on an idle network, so that no queue distorts them.
"""

import time
from collections.abc import Callable, Collection

import numpy as np

from swaplab.controller.algorithms.compiled import Ints
from swaplab.controller.planning.failures import INTACT, AnyFailure
from swaplab.controller.schemes import predictor

from ..analysis.background import Upset, Window, analyse_load, losses_by_cause
from ..analysis.load_results import Losses, PhaseLoad
from ..analysis.outage import STALL_MS
from ..analysis.queues import Forecast, forecast
from ..analysis.results import Phase
from ..probes.background import Background
from ..probes.traffic_sender import Sent
from ..testbed.linux import set_priority
from .probing import ProbeSession
from .scaling import limit_links

_SHARE_OF_MACHINE = 0.5
_ATTEMPTS = 3
_MARGIN_S = 0.05
_LONGEST_FILLING_S = 2
_GATHER_S = 0.05
_OWN_DROPS_TOLERATED = 0.005
_BURST_PACKETS = 2  # on the busiest link; the schedule itself may put two side by side


class LoadSession:
    """A load session limits the links of a running testbed, and measures traffic on them."""

    def __init__(self, probing: ProbeSession, failures: Collection[AnyFailure]) -> None:
        """Scale the traffic so that the machine carries it under each of these failures."""
        self._probing, self._testbed, self._settings = probing, probing.testbed, probing.settings
        self._queues, self.scaling = limit_links(probing, failures, _SHARE_OF_MACHINE)
        self._background = Background(self._testbed)
        self._intact = self._forecast(INTACT)
        self._latest_intact: PhaseLoad | None = None

    def measure(self, failure: AnyFailure) -> dict[Phase, PhaseLoad]:
        """Return each phase's traffic. One that was spoiled is measured again, in another pass."""
        testbed, fabric = self._testbed, self._testbed.fabric
        dead, activates = failure.dead_links(testbed.topology), self._settings.activates

        def fail() -> None:
            fabric.hold(activates)
            fabric.expect(dead)
            testbed.set_failures(failure.members)
            if activates:
                testbed.wait_until(lambda: fabric.has_detected(dead))
            else:
                testbed.await_convergence()

        def activate() -> None:
            fabric.hold(False)
            testbed.await_convergence()

        repair = self._forecast(dead)
        swapped = self._forecast(dead, "swapped") if activates else None
        found: dict[Phase, PhaseLoad] = {}
        if self._latest_intact:
            found["before"] = self._latest_intact | {"reused": True}

        def phase(
            name: Phase, old: Forecast, new: Forecast, event: Callable[[], None] | None = None
        ) -> None:
            if (earlier := found.get(name)) is None or earlier["fault"]:
                found[name] = self._phase(old, new, event)
                if earlier and earlier["fault"]:
                    discarded = [*earlier["discarded_attempts"], earlier["fault"]]
                    found[name]["discarded_attempts"] = discarded
            elif event:
                event()

        for _ in range(_ATTEMPTS):
            phase("before", self._intact, self._intact)
            self._probing.await_bfd()
            phase("repair", self._intact, repair, fail)
            if swapped:
                phase("swapped", repair, swapped, activate)
            fabric.expect(INTACT)
            testbed.set_failures([])
            testbed.await_convergence()
            phase("restored", self._intact, self._intact)
            if not any(own["fault"] for own in found.values()):
                break
        fabric.take_events()  # or the next trial would take them for its own
        self._latest_intact = None if found["restored"]["fault"] else found["restored"]
        return found

    def close(self) -> None:
        """Close the captures."""
        self._background.close()

    def _forecast(self, dead: frozenset[int], phase: predictor.Phase = "repair") -> Forecast:
        return forecast(self._probing.predictor, self._queues, dead, phase)

    def _phase(self, old: Forecast, new: Forecast, event: Callable[[], None] | None) -> PhaseLoad:
        """Send traffic across any event, and measure a window once the queues have settled."""
        testbed, queues, background = self._testbed, self._queues, self._background
        rates = dict(zip(new.traces, queues.packets_per_s(new.mbit_per_s).tolist(), strict=True))
        earlier_drops = testbed.queue_drops()
        busiest = max(1, queues.packets_per_s(new.offered * new.passed).max())
        with self._probing.prober.undisturbed(times_outage=False):
            set_priority(0, 0)  # reading the captures must not hold up the packets
            background.start(rates, _BURST_PACKETS / busiest)
            if event:
                self._gather_for(_flight_s(old))
                event()
            self._gather_for(self._settings.hold_ms / 1000)
            upset = Upset(old, time.time_ns() if event else 0)
            self._gather_for(self._filling_s(new) + _flight_s(new))
            start_ns = time.time_ns()
            window = Window(start_ns, start_ns + round(self._settings.window_ms * 1e6))
            self._gather_for(window.seconds + _flight_s(new))
            sent = background.stop()
            while self._gather_for(self._silence_s(old, new)):
                pass
        quality, fault = self._probing.quality(testbed.fabric.take_events().ports, 0)
        if drops := background.take_drops():
            fault = fault or f"the capture dropped {drops} frame(s)"
        journeys = None if fault else list(background.journeys())
        result = analyse_load(testbed.topology, queues, new, journeys, window)
        if journeys is not None:
            in_queues = testbed.queue_drops() - earlier_drops
            losses = losses_by_cause(testbed.topology, new, upset, journeys, in_queues)
            losses["testbed"] += sent.unsent
            unforeseen = _unforeseen_drops(in_queues, old, new)
            result["losses"], fault = losses, _overload(losses, unforeseen, sent, len(journeys))
        result["fault"] = fault or quality["fault"]
        return result

    def _gather_for(self, seconds: float) -> int:
        """Wait, and return how many sightings were gathered meanwhile."""
        end, count = time.monotonic() + seconds, 0
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _GATHER_S))
            count += self._background.gather()
            self._testbed.fabric.listen()
        return count

    def _filling_s(self, expected: Forecast) -> float:
        """Return how long the overloaded queues take to fill."""
        queues, is_full = self._queues, expected.queueing_ms > 0
        excess = queues.packets_per_s(expected.offered - queues.capacities)[is_full]
        return min(_LONGEST_FILLING_S, float((queues.packets / excess).max(initial=0)))

    def _silence_s(self, *states: Forecast) -> float:
        """Return the longest time for which a packet that is still under way can go unseen."""
        is_used = np.any([state.offered for state in states], axis=0)
        service_ms = self._queues.full_ms[is_used].max(initial=0) / self._queues.packets
        longest_ms = max(link.delay_ms for link in self._testbed.topology.links)
        return float(service_ms + longest_ms) / 1000 + _MARGIN_S


def _flight_s(expected: Forecast) -> float:
    return float(expected.delay_ms.max(initial=0)) / 1000 + _MARGIN_S


def _unforeseen_drops(in_queues: Ints, old: Forecast, new: Forecast) -> int:
    """Count the drops on links that are overloaded neither before the event nor after it."""
    return int(in_queues[(old.queueing_ms == 0) & (new.queueing_ms == 0)].sum())


def _overload(losses: Losses, unforeseen: int, sent: Sent, packets: int) -> str | None:
    """Return a complaint if the machine did not keep up with the traffic.

    Stalls that are too short to count singly can still fill a queue. A short queue also overflows
    by chance, so `unforeseen` drops are a result as long as the sender kept to its schedule.
    """
    if losses["testbed"] > _OWN_DROPS_TOLERATED * packets:
        return f"the testbed itself dropped {losses['testbed']} of {packets} packets"
    if sent.late_ms > STALL_MS:
        return f"the sender was {sent.late_ms:.0f} ms off its schedule"
    if min(unforeseen, sent.in_bursts) > _OWN_DROPS_TOLERATED * packets:
        return (
            f"the sender stalled and sent {sent.in_bursts} of {packets} packets in bursts, "
            f"and links that were not overloaded dropped {unforeseen}"
        )
    return None
