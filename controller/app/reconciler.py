"""The reconciler keeps the switches' rules in step with the network. It does no I/O."""

import math
import time
from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from swaplab.topologies.model import Hop

from ..planning.failures import Failure, diagnose
from ..planning.next_hops import Routing
from ..rules.builder import plain_rules
from ..rules.model import Change, SwitchRules
from ..rules.shadow_tables import ROUTES, Changes, ShadowTables, in_order
from ..rules.updates import Update
from ..schemes.fabrics import Recovery, Switches
from .events import Installed, Report, ReportQueue, Updated
from .liveness import Liveness, SwitchPresence, Timers

_SWITCHING_MS = 0.5
_DRAIN_MARGIN_S = 0.02
_LONGEST_REVALIDATION_S = 0.25
_MOST_INTERRUPTIONS = 3  # in a row; each leaves temporary rules until an update is completed


class Clock(Protocol):
    """A clock is the module `time`, or a simulation that stands in for it."""

    def monotonic(self) -> float:
        """Return the seconds on a clock that is never set, for timers."""

    def time_ns(self) -> int:
        """Return the wall clock's nanoseconds, for reports."""


class Send(NamedTuple):
    """This step sends a batch, and ends when each of its switches has confirmed it or gone."""

    batch: Changes
    confirmed: Callable[[], None] | None = None
    """If there is this function to call on confirmation, the step ends at once."""


class Wait(NamedTuple):
    """This step ends with any event, and at the latest at `until` on the monotonic clock."""

    until: float | None


Steps = Generator[Send | Wait, None, None]
_GoesOn = Generator[Send | Wait, None, bool]


class Reconciler:
    """The reconciler decides what to send to the switches, as ports and switches come and go.

    One thread carries out its `steps`, and calls its other methods between two of them.
    """

    def __init__(
        self, switches: Switches, timers: Timers | None, report: Report, clock: Clock = time
    ) -> None:
        """Compute the rules of the intact network. Without `timers`, failures change no rules."""
        self._switches = switches
        self.topology, self._protect = switches.topology, switches.plan.options.protect
        self._report, self._updates, self._clock = report, ReportQueue(report), clock
        self._reroutes = timers is not None and switches.recovery is not Recovery.PROTECTION
        self._repairs_locally = switches.recovery.is_local
        timers = timers or Timers(0, 0)
        self._liveness = Liveness(
            self.topology, timers if self._repairs_locally else timers._replace(settle_s=0)
        )
        self.intact = switches.rules_to_update(yield_to_threads)
        self.delays_ms = [link.delay_ms for link in self.topology.links]
        self._held, self._stopped = self._reroutes, False
        self._tables = ShadowTables(self.topology, self.intact, switches.plan.routing)
        self._presence = SwitchPresence(self.topology)

        # What the last update aimed at.
        self._unused: frozenset[int] = frozenset()
        self._failures: tuple[Failure, ...] = ()
        self._reported_routing = switches.plan.routing
        self._unfinished = False
        self._out_of_sync: set[int] = set()  # they came with other rules than those on record
        self._departures = self._interruptions = self._turning_rules = self._protection_rules = 0
        self._revalidation_s, self._quickest_answer_s = timers.revalidation_s, math.inf
        if self._reroutes:  # so that no code runs for the first time when traffic waits for it
            switches.rehearse()
            self._rehearse()

    def port_changed(self, hop: Hop, alive: bool, now: float) -> None:
        """Record that the port by which `hop` leaves is alive or dead."""
        self._liveness.note(hop, alive, now)

    def joined(self, node: int, installed: SwitchRules, now: float) -> None:
        """Record that a switch has connected, and which rules it came with."""
        self._presence.join(node, installed, now)

    def left(self, node: int, now: float) -> None:
        """Record that a switch has disconnected. Now only its neighbours can report its links."""
        self._presence.leave(node)
        for hop in self.topology.hops[node]:
            self._liveness.note(hop, True, now)

    def hold(self, held: bool) -> None:
        """Hold back new updates, or allow them again. A reconciler that reroutes begins held."""
        self._held = held

    def stop(self) -> None:
        """Let the steps end with the update that is under way."""
        self._stopped = True

    def steps(self) -> Steps:
        """Yield what to do next, until stopped: send a batch, or wait for an event."""
        while not self._stopped:
            if self._presence.arrivals:
                yield from self._admit(*self._presence.admit())
                continue
            unused, again = self._links_to_avoid()
            if unused is None:
                yield Wait(again)
            elif self._out_of_sync and self._needs_no_order():
                yield from self._install()
            elif not self._held and (unused != self._unused or self._is_due(unused)):
                yield from self._reroute(unused)
            else:
                yield Wait(again)

    def _rehearse(self) -> None:
        tables = ShadowTables(self.topology, self.intact, self._tables.intact_routing)
        failures = diagnose(self.topology, frozenset({0}), self._protect)
        tables.overwrite(self._switches.routing_after(failures), {0}, [0])

    def _admit(self, node: int, installed: SwitchRules, was_known: bool) -> Steps:
        table = self._tables.of[node]
        if not was_known or not (table.holds(installed) or _is_empty(installed)):
            self._tables.adopt(node, installed)
            self._out_of_sync.add(node)
            self._unfinished = True
            return
        flows, groups = table.rules
        lost = in_order(Change(list(groups.items()), flows)) if _is_empty(installed) else Change()
        yield Send({node: lost})
        if node not in self._out_of_sync:
            self._report(Installed(node))

    def _links_to_avoid(self) -> tuple[frozenset[int] | None, float | None]:
        """Return the links to do without, and when to ask again.

        There is no verdict while an absent switch may be forwarding. Its rules cannot be changed,
        and they work only with those that the others hold.
        """
        now, of_absent = self._clock.monotonic(), self._presence.links_of_absent()
        unmonitored, again = self._presence.unmonitored_links(now)
        unused = self._unused
        if self._reroutes:
            unused, due = self._liveness.links_to_avoid(
                unused, unmonitored | of_absent & unused, now
            )
            again = min((at for at in (again, due) if at is not None), default=None)
        return unused if of_absent <= unused else None, again

    def _is_due(self, unused: frozenset[int]) -> bool:
        """Return whether an update is left to finish, and no dead port is about to outdate it."""
        return self._unfinished and (not self._reroutes or self._liveness.dead_links <= unused)

    def _needs_no_order(self) -> bool:
        """Return whether the switches hold no rules, or none but those of the intact network."""
        tables = ((self._tables.of[node], self.intact[node]) for node in self._presence.present)
        is_fixed = self._switches.recovery is Recovery.PROTECTION
        return is_fixed or all(_is_empty(table.rules) or table.holds(own) for table, own in tables)

    def _install(self) -> Steps:
        self._departures, nodes = self._presence.departures, set(self._presence.present)
        for batch in self._tables.replace(self.intact, self._tables.intact_routing, nodes):
            if batch:
                yield Send(batch)
            if self._has_lost_a_switch():
                return
        self._unused, self._failures, self._unfinished = frozenset(), (), False
        self._report_in_sync()

    def _reroute(self, unused: frozenset[int]) -> Steps:
        """Install the rules that avoid these links, unless a later event interrupts that."""
        started_ns, tables = self._clock.time_ns(), self._tables
        only_losses, was_finished = unused > self._unused, not self._unfinished
        lost = unused - self._unused
        self._unused, self._unfinished, self._departures = unused, True, self._presence.departures
        self._failures = failures = diagnose(self.topology, unused, self._protect, self._failures)
        # A switch with no link left may be dead, so nothing is sent to it.
        nodes = {
            node
            for node, hops in enumerate(self.topology.hops)
            if any(hop.link not in unused for hop in hops)
        }
        if only_losses and not self._repairs_locally:
            yield from self._overwrite(nodes, lost, was_finished, started_ns)
            return

        routing, rounds = self._switches.routing_after(failures), 0
        rerouted_ns = protected_ns = None
        delays_ms = [delay + _SWITCHING_MS for delay in self.delays_ms]
        # A takeover first clears away the labels that it finds, and then is an update as any other.
        for takes_over in (True, False) if tables.needs_takeover(nodes) else (False,):
            renewal = self._switches.renewal(failures, tables, takes_over, delays_ms)
            update = Update(tables, routing, renewal, nodes)
            if not (yield from self._send(update.turn(), turns=True)):
                break
            rounds, turned = rounds + update.rounds, self._clock.monotonic()
            rerouted_ns = rerouted_ns or self._clock.time_ns()
            if not (yield from self._send(update.renew(yield_to_threads), turns=False)):
                break
            protected_ns = protected_ns or (renewal and self._clock.time_ns())
            if not (yield from self._clear_away(update, turned, delays_ms)):
                break
        else:
            self._unfinished, self._interruptions = False, 0
        if rerouted_ns:
            self._conclude(update.routing, rounds, started_ns)(rerouted_ns, protected_ns)
        if not self._unfinished:
            self._report_in_sync()

    def _clear_away(self, update: Update, turned: float, delays_ms: list[float]) -> _GoesOn:
        """Delete the rules that an update has outdated, once no packet can meet them."""
        flight_s = (flight_ms := update.flight_ms(delays_ms)) and flight_ms / 1000 + _DRAIN_MARGIN_S
        # A packet without a label needs an old rule only at the far end of the link that it is on.
        crossed = turned + max(delays_ms) / 1000 + _DRAIN_MARGIN_S
        if not (yield from self._drain(max(crossed, self._clock.monotonic() + flight_s))):
            return False
        sent = self._protection_rules
        if not (yield from self._send(update.close(), turns=False)):
            return False
        # Packets may still be on the ways that were just closed.
        until = self._clock.monotonic() + flight_s * (self._protection_rules > sent)
        if not (yield from self._drain(until)):
            return False
        return (yield from self._send(update.collect(), turns=True))

    def _overwrite(
        self, nodes: set[int], lost: frozenset[int], was_finished: bool, started_ns: int
    ) -> Steps:
        """Replace the routes at once, since traffic is being lost.

        The next update does not wait for this one's confirmation.
        """
        routing = self._switches.routing_after(self._failures)
        if was_finished:
            batch = self._tables.overwrite(routing, nodes, lost)
        else:  # temporary rules stand in the way
            wanted = plain_rules(self.topology, routing, self._switches.plan.destinations)
            *cleared, batch = self._tables.replace(wanted, routing, nodes)
            yield from map(Send, filter(None, cleared))
        self._unfinished, self._interruptions = False, 0
        self._turning_rules += _size(batch)
        yield Send(batch, self._conclude(routing, 1, started_ns))
        self._report_in_sync()

    def _send(self, batches: Iterable[Changes], turns: bool) -> _GoesOn:
        """Send batches one after the other, and return whether the update goes on.

        If it `turns`, the rules of routes count as the cost of that, and not of the protection.
        """
        yield Wait(self._clock.monotonic())  # for the events that came while it was computing
        if self._is_interrupted():
            return False
        for batch in filter(None, batches):
            flows = (flow for own in batch.values() for flow in (*own.add_flows, *own.delete_flows))
            turning = sum(flow.priority in ROUTES for flow in flows) if turns else 0
            turning = turning if self._repairs_locally else _size(batch)
            self._turning_rules += turning
            self._protection_rules += _size(batch) - turning
            sent = self._clock.monotonic()
            yield Send(batch)
            yield from self._await_caches(self._clock.monotonic() - sent)
            if self._is_interrupted():
                return False
        return True

    def _await_caches(self, answer_s: float) -> Steps:
        """Wait for cached flows to follow a batch, which a barrier does not vouch for.

        Switches that were slow to answer are taken to be as slow with their caches.
        """
        if self._revalidation_s:
            self._quickest_answer_s = min(self._quickest_answer_s, answer_s)
            wait_s = self._revalidation_s + answer_s - self._quickest_answer_s
            until = self._clock.monotonic() + min(wait_s, _LONGEST_REVALIDATION_S)
            while self._clock.monotonic() < until:
                yield Wait(until)

    def _drain(self, until: float) -> _GoesOn:
        """Wait for packets to arrive, and return whether the update goes on."""
        while self._clock.monotonic() < until:
            _, again = self._links_to_avoid()
            yield Wait(until if again is None else min(until, again))
            if self._is_interrupted():
                return False
        return True

    def _has_lost_a_switch(self) -> bool:
        return self._presence.departures != self._departures

    def _is_interrupted(self) -> bool:
        if self._has_lost_a_switch():
            return True
        if self._held or self._stopped or self._interruptions >= _MOST_INTERRUPTIONS:
            return False
        is_outdated = self._links_to_avoid()[0] not in (None, self._unused)
        self._interruptions += is_outdated
        return is_outdated

    def _conclude(self, routing: Routing, rounds: int, started_ns: int) -> Callable[..., None]:
        """Return the function that reports this update as ended now, and as rerouted when told."""
        report, old, failures = self._updates.reserve(), self._reported_routing, self._failures
        rules, self._reported_routing = (self._turning_rules, self._protection_rules), routing
        self._turning_rules = self._protection_rules = 0

        def conclude(rerouted_ns: int | None = None, protected_ns: int | None = None) -> None:
            now, routes = self._clock.time_ns(), np.count_nonzero((old != routing) & (routing >= 0))
            times = started_ns, rerouted_ns or now, protected_ns, now
            report(Updated(failures, *times, int(routes), rounds, *rules))

        return conclude

    def _report_in_sync(self) -> None:
        while self._out_of_sync:
            self._report(Installed(self._out_of_sync.pop()))


def yield_to_threads(*_progress: object) -> None:
    """Let the other threads run, as the progress callback of a long computation.

    Ryu's threads are never preempted, and a switch disconnects if its echoes go unanswered.
    """
    time.sleep(0)


def _is_empty(rules: SwitchRules) -> bool:
    return not rules.flows and not rules.groups


def _size(batch: Changes) -> int:
    return sum(change.size for change in batch.values())
