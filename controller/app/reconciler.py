"""Keep the switches' routes in step with the network, on a thread of its own."""

import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from swaplab.topologies.model import Hop

from ..failures import Failure, choose_failures, diagnose
from ..routing import Routing, longest_path
from ..rules.updates import Batch, Tables, Turn, turns_in_rounds
from ..schemes.scheme import Controlled
from .events import Report, Updated
from .liveness import Liveness, Timers

Send = Callable[[Batch, Callable[[], None]], None]
"""Sends a batch, and makes the call once every switch has confirmed it."""

_PATIENCE_S = 60
_SWITCHING_MS = 0.5
_LEGS = 4  # to the failure, to the swap, back to the dead node, and around it
_DRAIN_MARGIN_S = 0.02


class Reconciler:
    def __init__(self, scheme: Controlled, timers: Timers, report: Report) -> None:
        self._scheme, self._topology, self._report = scheme, scheme.topology, report
        self._liveness = Liveness(
            timers if scheme.repairs_in_rules else timers._replace(settle_s=0)
        )
        self._news = threading.Condition()
        self._held = True
        self._tables = Tables(self._topology, scheme.rules())
        self._unused: frozenset[int] = frozenset()
        self._failures: tuple[Failure, ...] = ()
        self._routing = scheme.plan.routing
        self._prepared: dict[tuple[Failure, ...], list[list[Turn]]] = {}
        self._prepare()

    def port_changed(self, hop: Hop, alive: bool) -> bool:
        """Returns whether this is news."""
        with self._news:
            self._news.notify()
            return self._liveness.note(hop, alive, time.monotonic())

    def hold(self, held: bool) -> None:
        """While held, it starts no update. That is how it begins."""
        with self._news:
            self._held = held
            self._news.notify()

    def run(self, send: Send) -> None:
        while True:
            with self._news:
                while True:
                    unused, wait_s = self._liveness.verdict(self._unused, time.monotonic())
                    if unused != self._unused and not self._held:
                        break
                    self._news.wait(wait_s)
            self._follow(unused, send)

    def _prepare(self) -> None:
        """Work out the activations ahead, and run the code that a failure will need."""
        scheme, protect = self._scheme, self._scheme.plan.options.protect
        for failure in choose_failures(self._topology, protect):
            dead = failure.dead_links(self._topology)
            failures = diagnose(self._topology, dead, protect)
            new = scheme.routing_after(failures)
            if scheme.repairs_in_rules:
                self._prepared[failures] = turns_in_rounds(self._topology, self._routing, new, dead)
        scheme.rules_after((Failure("link", 0),))

    def _follow(self, unused: frozenset[int], send: Send) -> None:
        started_ns, topology = time.time_ns(), self._topology
        only_losses, was_intact = unused > self._unused, not self._unused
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
        rounds = self._prepared.get(self._failures) if was_intact else None
        if rounds is None:
            self._routing = self._scheme.routing_after(self._failures)
            if only_losses and not self._scheme.repairs_in_rules:
                self._overwrite(old, reachable, started_ns, send)
                return
            rounds = turns_in_rounds(topology, old, self._routing, unused)
        batches = [self._tables.reroute(turns, reachable) for turns in rounds]
        _confirm_in_turn(batches, send)
        rerouted_ns, rerouted = time.time_ns(), time.monotonic()

        self._routing = self._scheme.routing_after(self._failures)
        rules = self._scheme.rules_after(self._failures)
        time.sleep(max(0, rerouted + self._drain_s(old) - time.monotonic()))
        later = self._tables.replace(rules, reachable)
        _confirm_in_turn(later, send)
        self._report(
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

    def _overwrite(self, old: Routing, reachable: set[int], started_ns: int, send: Send) -> None:
        """Traffic is being lost, so the next update must not wait for this one's confirmation."""
        batch = self._tables.overwrite(old, self._routing, reachable)

        def confirmed(failures: tuple[Failure, ...], new: Routing) -> None:
            now, changed = time.time_ns(), _routes_changed(old, new)
            self._report(Updated(failures, started_ns, now, now, changed, 1, _size([batch])))

        send(batch, partial(confirmed, self._failures, self._routing))

    def _drain_s(self, old: Routing) -> float:
        """Long enough for every packet that the old rules have sent on its way to arrive."""
        delays_ms = np.array([link.delay_ms + _SWITCHING_MS for link in self._topology.links])
        longest_ms = max(longest_path(self._topology, r, delays_ms) for r in (old, self._routing))
        return _LEGS * max(longest_ms, float(delays_ms.max())) / 1000 + _DRAIN_MARGIN_S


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
