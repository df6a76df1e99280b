"""Keep the switches' routes in step with the network, on a thread of its own."""

import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from swaplab.topologies.model import Hop

from ..failures import Failure, choose_failures, diagnose
from ..routing import Routing, longest_path, no_routing
from ..rules.model import Change, Rules, SwitchRules
from ..rules.updates import Batch, Tables, Turn, turns_in_rounds
from ..schemes.scheme import Controlled, Scheme
from .events import Installed, Report, Updated
from .in_order import InOrder
from .liveness import Liveness, Timers
from .roll import Roll

Send = Callable[[Batch, Callable[[], None]], None]
"""Sends a batch, and makes the call once every switch has confirmed it."""

_PATIENCE_S = 60
_SWITCHING_MS = 0.5
_LEGS = 4  # to the failure, to the swap, back to the dead node, and around it
_LEGS_UNREPAIRED = 2  # on the old route, and on the new
_DRAIN_MARGIN_S = 0.02


class Reconciler:
    def __init__(self, scheme: Scheme, timers: Timers | None, report: Report) -> None:
        """Without `timers`, failures change no rules."""
        self._scheme = scheme if isinstance(scheme, Controlled) else _Fixed(scheme)
        self.topology, self._report = scheme.topology, report
        self._updates = InOrder(report)
        self._follows = timers is not None and self._scheme is scheme
        timers = timers or Timers(0, 0)
        self._liveness = Liveness(
            timers if scheme.repairs_in_rules else timers._replace(settle_s=0)
        )
        self._news = threading.Condition()
        self._held, self._stopped = self._follows, False
        self._tables = Tables(self.topology, scheme.rules())
        self.delays_ms = np.array([link.delay_ms for link in self.topology.links], float)
        self._roll = Roll(self.topology)
        self._unused: frozenset[int] = frozenset()
        self._failures: tuple[Failure, ...] = ()
        self._routing = scheme.plan.routing
        self._prepared: dict[tuple[Failure, ...], list[list[Turn]]] = {}
        if self._follows:
            self._prepare()

    def port_changed(self, hop: Hop, alive: bool) -> bool:
        """Returns whether this is news."""
        with self._news:
            self._news.notify()
            return self._liveness.note(hop, alive, time.monotonic())

    def joined(self, node: int, held: SwitchRules) -> None:
        with self._news:
            self._roll.join(node, held, time.monotonic())
            self._news.notify()

    def left(self, node: int) -> None:
        with self._news:
            self._roll.leave(node)

    def hold(self, held: bool) -> None:
        """While held, it starts no update. That is how it begins."""
        with self._news:
            self._held = held
            self._news.notify()

    def stop(self) -> None:
        with self._news:
            self._stopped = True
            self._news.notify()

    def run(self, send: Send) -> None:
        def send_to_present(batch: Batch, confirmed: Callable[[], None]) -> None:
            if not self._roll.in_step.issuperset(batch):
                batch = {n: change for n, change in batch.items() if n in self._roll.in_step}
            send(batch, confirmed)

        while job := self._next_job():
            job(send_to_present)

    def _next_job(self) -> Callable[[Send], None] | None:
        with self._news:
            while not self._stopped:
                if self._roll.arrivals:
                    return partial(self._equip, *self._roll.admit(self._tables))
                now, unused, wait_s = time.monotonic(), self._unused, None
                if self._follows:
                    unused, wait_s = self._liveness.verdict(unused, now)
                if absent_s := self._roll.wait_s(self._liveness.dead_links, now):
                    wait_s = absent_s
                elif not self._held and (
                    unused != self._unused or (self._roll.strays and wait_s is None)
                ):
                    return partial(self._follow, unused, self._roll.take_strays(self._tables))
                self._news.wait(wait_s)
        return None

    def _equip(self, node: int, change: Change | None, send: Send) -> None:
        if change is not None:
            send({node: change}, partial(self._report, Installed(node)))

    def _prepare(self) -> None:
        """Work out the activations ahead, and run the code that a failure will need."""
        scheme, protect = self._scheme, self._scheme.plan.options.protect
        for failure in choose_failures(self.topology, protect):
            time.sleep(0)  # Ryu's threads are never preempted
            dead = failure.dead_links(self.topology)
            failures = diagnose(self.topology, dead, protect)
            new = scheme.routing_after(failures)
            if scheme.repairs_in_rules:
                self._prepared[failures] = turns_in_rounds(self.topology, self._routing, new, dead)
        scheme.rules_after((Failure("link", 0),))

    def _follow(self, unused: frozenset[int], strays: list[int], send: Send) -> None:
        """Nothing is assumed of the routes of `strays`, so with any, every node takes a turn."""
        started_ns, topology = time.time_ns(), self.topology
        only_losses, was_intact = unused > self._unused, not self._unused
        legs = _LEGS_UNREPAIRED if unused < self._unused and not strays else _LEGS
        self._unused, old = unused, self._routing
        self._failures = diagnose(
            topology, unused, self._scheme.plan.options.protect, self._failures
        )
        # A switch with no link left may be dead, so nothing is sent to it.
        reachable = {
            node
            for node, hops in enumerate(topology.hops)
            if any(h.link not in unused for h in hops)
        }
        rounds = self._prepared.get(self._failures) if was_intact and not strays else None
        if rounds is None:
            self._routing = self._scheme.routing_after(self._failures)
            if only_losses and not strays and not self._scheme.repairs_in_rules:
                self._overwrite(old, reachable, started_ns, send)
                return
            known = no_routing(len(topology.nodes)) if strays else old
            rounds = turns_in_rounds(topology, known, self._routing, unused)
        batches = [self._tables.reroute(turns, reachable) for turns in rounds]
        _confirm_in_turn(batches, send)
        rerouted_ns, rerouted = time.time_ns(), time.monotonic()

        self._routing = self._scheme.routing_after(self._failures)
        rules = self._scheme.rules_after(self._failures)
        time.sleep(max(0, rerouted + self._drain_s(old, legs) - time.monotonic()))
        later = self._tables.replace(rules, reachable)
        _confirm_in_turn(later, send)
        self._updates.reserve()(
            Updated(
                self._failures,
                started_ns,
                rerouted_ns,
                time.time_ns(),
                _routes_changed(old, self._routing),
                len(batches),
                _size([*batches, *later]),
            )
        )
        for node in strays:
            self._report(Installed(node))

    def _overwrite(self, old: Routing, reachable: set[int], started_ns: int, send: Send) -> None:
        """Traffic is being lost, so the next update must not wait for this one's confirmation."""
        batch = self._tables.overwrite(old, self._routing, reachable)
        report = self._updates.reserve()

        def confirmed(failures: tuple[Failure, ...], new: Routing) -> None:
            now, changed = time.time_ns(), _routes_changed(old, new)
            report(Updated(failures, started_ns, now, now, changed, 1, _size([batch])))

        send(batch, partial(confirmed, self._failures, self._routing))

    def _drain_s(self, old: Routing, legs: int) -> float:
        """Long enough for every packet that the old rules have sent on its way to arrive."""
        delays_ms = self.delays_ms + _SWITCHING_MS
        longest_ms = max(longest_path(self.topology, r, delays_ms) for r in (old, self._routing))
        return legs * max(longest_ms, float(delays_ms.max())) / 1000 + _DRAIN_MARGIN_S


class _Fixed(Controlled):
    def __init__(self, scheme: Scheme) -> None:
        super().__init__(scheme.plan)
        self._rules = scheme.rules

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        return self.plan.routing

    def rules_after(self, failures: tuple[Failure, ...]) -> Rules:
        return self._rules()


def _confirm_in_turn(batches: list[Batch], send: Send) -> None:
    for batch in batches:
        confirmed = threading.Event()
        send(batch, confirmed.set)
        if not confirmed.wait(_PATIENCE_S):
            raise TimeoutError(f"a switch did not confirm an update within {_PATIENCE_S} s")


def _routes_changed(old: Routing, new: Routing) -> int:
    return int(np.count_nonzero((old != new) & (new >= 0)))


def _size(batches: list[Batch]) -> int:
    return sum(change.size for batch in batches for change in batch.values())
