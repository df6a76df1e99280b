"""This module chooses link swaps for the lowest peak utilisation, which is the objective `load`.

A failed link needs one swap for each destination whose tree uses it, and all of them load the same
links. Choosing them together is a packing problem, so this is a local search from the swaps of
`dist`. A swap also shapes its swap tree, and the way to the repair of a failed node. No move may
lift the peak of either above that of `dist`.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from swaplab.topologies.errors import InputError, option
from swaplab.topologies.model import Hop, Topology

from ..algorithms.compiled import Floats, Ints, Mask
from ..algorithms.trees.flows import carry
from ..algorithms.trees.ratios import ratio
from .distances import components_without
from .failures import INTACT, Failure
from .loads import demands_of, require_capacities
from .next_hops import arc_of, arcs_along
from .plan import Balance, Plan, round_significant
from .progress import Progress
from .routes import Routes, all_routes

MAX_NODES, MAX_LINKS = 500, 2_000
# A move lowers the sum of the utilisations to such a power. A low one makes room on all busy links.
_POWERS = (4, 16, 64, 512)
_MOST_PASSES = 6
_RIVALS = 30  # a large subtree can have hundreds of swaps, most of them far too long
_NEGLIGIBLE = 1e-3  # of the peak's own term in that sum
_ROUNDING = 1 + 1e-11


@dataclass(eq=False)
class _Case:
    """A case is one phase of one failure, with the utilisation of each arc under today's swaps."""

    dead: frozenset[int]
    utilisation: Floats
    floor: float
    """The peak without the rerouted traffic. No choice of swaps gets below it."""
    ceiling: float
    """No move may lift the peak above this."""
    users: list[tuple["_Choice", NDArray[np.int16]]] = field(default_factory=list)
    """These choices reroute traffic here, heaviest first. Each has the arcs of its first swap."""


class _Effect(NamedTuple):
    """What each candidate of a choice adds to the utilisation of some arcs in one case."""

    case: _Case
    arcs: Ints
    added: Floats

    def outcomes(self, chosen: int) -> Floats:
        """Return the utilisation of the arcs with each candidate in the place of the chosen one."""
        after: Floats = self.case.utilisation[self.arcs] - self.added[chosen] + self.added
        return after


class _Choice:
    """A choice is the swap for one link of one destination's tree, among all that would do."""

    def __init__(self, search: "_Search", routes: Routes, node: int, mbit_per_s: float) -> None:
        self.routes, self.node, self.mbit_per_s, self._search = routes, node, mbit_per_s, search
        self.chosen = 0
        self._effects: dict[_Case, _Effect] = {}

    @cached_property
    def candidates(self) -> list[Hop]:
        """The swaps. That of `dist` is first, and the shortest others follow."""
        tree, first = self.routes.tree, self.routes.protected.link_swap(self.node)
        assert first
        below, used = tree.subtree(self.node), (tree.up[self.node], *first.hops)
        inside, leaving = set(below), (hop for node in below for hop in tree.topology.hops[node])
        others = (hop for hop in leaving if hop.head not in inside and hop not in used)
        return [*first.hops, *heapq.nsmallest(_RIVALS, others, lambda h: (self.length(h), h))]

    def length(self, swap: Hop) -> float:
        """Return the length of the repair path that takes a swap."""
        distance = self._search.distances[self.routes.destination]
        weight = self.routes.tree.topology.links[swap.link].weight
        return distance[swap.tail] - distance[self.node] + weight + distance[swap.head]

    def effects(self) -> list[_Effect]:
        """Return its effects on the repair, on the swap tree, and perhaps on a node's repair."""
        search, routes = self._search, self.routes
        failed = routes.tree.up[self.node]
        repair, swapped = search.link_cases(failed.link)
        if swapped not in self._effects:
            _, arcs, added = self.effect_on(repair)
            turned = [search.turned(routes, self.node, swap) for swap in self.candidates]
            spared = np.array(turned) / search.capacities
            # The way back up of the traffic that doubles back is on no candidate's path.
            both = np.union1d(arcs, np.flatnonzero(spared.any(axis=0)))
            left = -spared[:, both]
            left[:, np.searchsorted(both, arcs)] += added
            self._effects[swapped] = _Effect(swapped, both, left)
            if routes.protected.repair(self.node):
                self.effect_on(search.node_case(failed.head))
        return list(self._effects.values())

    def effect_on(self, repair: _Case) -> _Effect:
        """Return its effect on the repair of its link, or of the node at that link's far end."""
        if repair not in self._effects:
            paths = [self.routes.follow(self.node, repair.dead, s)[0] for s in self.candidates]
            taken = arcs_along(self.routes.tree.topology, chain.from_iterable(paths))
            arcs, columns = np.unique(taken, return_inverse=True)
            added = np.zeros((len(paths), len(arcs)))
            np.add.at(added, (np.repeat(range(len(paths)), list(map(len, paths))), columns), 1)
            added *= self.mbit_per_s / self._search.capacities[arcs]
            self._effects[repair] = _Effect(repair, arcs, added)
        return self._effects[repair]

    def forget(self) -> None:
        """Free the memory of its effects, unless it has moved and so will need them again."""
        if not self.chosen:
            self._effects.clear()

    def allowed(self, but: _Case | None = None) -> Mask:
        """Return which candidates would keep every case, `but` this one, under its ceiling."""
        allowed = np.ones(len(self.candidates), np.bool_)
        for effect in self.effects():
            if effect.case is not but:
                peaks = effect.outcomes(self.chosen).max(axis=1, initial=0)
                allowed &= peaks <= effect.case.ceiling * _ROUNDING
        allowed[self.chosen] = True
        return allowed

    def take(self, candidate: int) -> bool:
        """Choose a candidate, and return whether that is a change."""
        if candidate == self.chosen:
            return False
        for effect in self.effects():
            effect.case.utilisation[effect.arcs] = effect.outcomes(self.chosen)[candidate]
        self.chosen = candidate
        return True


class _Search:
    """The search holds the cases and the choices. Each is worked out when it is first needed."""

    def __init__(self, plan: Plan, capacities: Floats) -> None:
        self._topology, self._routes, self.capacities = plan.topology, all_routes(plan), capacities
        self._plan, self._ups = plan, plan.routing[plan.destinations]
        self._rates = demands_of(plan.topology).mbit_per_s[plan.destinations]
        self.intact_peak = self._peak(self._carry(INTACT)[0])
        self.choices: dict[tuple[int, int], _Choice] = {}
        self.distances: dict[int, dict[int, float]] = {}
        self._of_links: dict[int, tuple[_Case, _Case]] = {}
        self._of_nodes: dict[int, _Case] = {}
        self._volumes: dict[int, defaultdict[int, float]] = {}
        for (destination, routes), rates in zip(
            self._routes.items(), self._rates.tolist(), strict=True
        ):
            volume = self._volumes[destination] = defaultdict(float, enumerate(rates))
            distance = self.distances[destination] = {destination: 0.0}
            for node, hop in routes.tree.up.items():
                distance[node] = distance[hop.head] + plan.topology.links[hop.link].weight
            for node, hop in reversed(routes.tree.up.items()):
                volume[hop.head] += volume[node]
                self.choices[destination, node] = _Choice(self, routes, node, volume[node])

    def link_cases(self, link: int) -> tuple[_Case, _Case]:
        """Return the cases of a link's repair and of its swap trees."""
        if link not in self._of_links:
            repair = self._case(Failure("link", link))
            swapped = repair.utilisation.copy()
            for choice, _ in repair.users:
                swap = choice.routes.protected.link_swap(choice.node)
                assert swap
                swapped -= self.turned(choice.routes, choice.node, *swap.hops) / self.capacities
            self._of_links[link] = repair, _Case(repair.dead, swapped, 0, swapped.max())
        return self._of_links[link]

    def node_case(self, node: int) -> _Case:
        """Return the case of a node's repair."""
        if node not in self._of_nodes:
            self._of_nodes[node] = self._case(Failure("node", node))
        return self._of_nodes[node]

    def turned(self, routes: Routes, node: int, swap: Hop) -> Floats:
        """Return the load of the traffic that doubles back, which the swap tree spares."""
        loads, volume = np.zeros(len(self.capacities)), self._volumes[routes.destination]
        below = swap.tail
        while below != node:
            hop = routes.tree.up[below]
            loads[2 * hop.link] = loads[2 * hop.link + 1] = volume[below]
            below = hop.head
        return loads

    def _case(self, failure: Failure) -> _Case:
        dead = failure.dead_links(self._topology)
        fixed, stopped = self._carry(dead)
        stops = sorted(np.argwhere(stopped).tolist(), key=lambda stop: -stopped.item(*stop))
        users = [self.choices[self._plan.destinations[row], node] for row, node in stops]
        paths = [choice.routes.follow(choice.node, dead)[0] for choice in users]
        sizes = np.array(list(map(len, paths)), np.int64)
        taken = arcs_along(self._topology, chain.from_iterable(paths))
        rates = np.repeat([choice.mbit_per_s for choice in users], sizes)
        loads = fixed + np.bincount(taken, rates, len(fixed))
        arcs = np.split(taken.astype(np.int16), sizes.cumsum())  # all cases keep theirs
        peaks = self._peak(fixed), self._peak(loads)
        return _Case(dead, loads / self.capacities, *peaks, list(zip(users, arcs, strict=False)))

    def _carry(self, dead: frozenset[int]) -> tuple[Floats, Floats]:
        """Return what `carry` does for the demands that still have a path."""
        network, parts = self._plan.network, components_without(self._plan.network, dead)
        sent = self._rates * (parts[self._plan.destinations, None] == parts)
        return carry(network, self._ups, sent, network.mask(list(dead)))

    def _peak(self, loads: Floats) -> float:
        return float((loads / self.capacities).max())


def require_balanceable(topology: Topology) -> Floats:
    """Return what to divide each arc's load by, or raise an `InputError` if `load` cannot run."""
    purpose = option("objective", "load")
    if topology.demands is None:
        raise InputError(f"{purpose} needs demands; add {option('demands', 'gravity')}, or a file")
    if len(topology.nodes) > MAX_NODES or len(topology.links) > MAX_LINKS:
        raise InputError(f"{purpose} takes at most {MAX_NODES} nodes and {MAX_LINKS:,} links")
    if any(link.capacity for link in topology.links):
        return require_capacities(topology, purpose)
    return np.ones(2 * len(topology.links))


def balance(plan: Plan, progress: Progress) -> Plan:
    """Return a plan that has the swaps of `dist`, with others wherever they lower a peak."""
    topology = plan.topology
    search = _Search(plan, require_balanceable(topology))
    repairs = []
    for link in range(len(topology.links)):
        progress("Summing loads", link, len(topology.links))
        repairs.append(search.link_cases(link)[0])
    before = [case.ceiling for case in repairs]
    # The worst failure goes first, while the cases that it shares with others have most room.
    for done, case in enumerate(sorted(repairs, key=lambda case: -case.ceiling)):
        progress("Balancing link repairs", done, len(repairs))
        _lower(case, case.floor)
    for node in range(len(topology.nodes)) if plan.options.protect == "all" else ():
        progress("Balancing node repairs", node, len(topology.nodes))
        case = search.node_case(node)
        _lower(case, max(case.floor, search.intact_peak))  # less is not worth a longer link repair
    moved = [choice for choice in search.choices.values() if choice.chosen]
    moved.sort(key=lambda choice: -choice.mbit_per_s)
    while sum(choice.take(int(choice.allowed().argmax())) for choice in moved):
        pass  # each takes its shortest swap that fits, which may make room for another's
    return _with_swaps(plan, search, repairs, before)


def _lower(case: _Case, enough: float) -> None:
    """Lower a case's peak towards `enough`, and keep it from rising again."""
    choices = [choice for choice, _ in case.users]
    start = best = [choice.chosen for choice in choices]
    lowest = first = float(case.utilisation.max())
    # A high power moves little and is often enough. A low one leads further, but may lose its way.
    for powers in (_POWERS[-2:], _POWERS):
        _take_all(choices, start if lowest > enough * _ROUNDING else best)
        for power in powers:
            for _ in range(_MOST_PASSES):
                if lowest <= enough * _ROUNDING or not _improve(case, power, enough):
                    break
                if (peak := float(case.utilisation.max())) * _ROUNDING < lowest:
                    lowest, best = peak, [choice.chosen for choice in choices]
    _take_all(choices, best)
    for choice in choices:
        choice.forget()
    case.ceiling = min(first, max(lowest, enough))


def _improve(case: _Case, power: int, enough: float) -> bool:
    """Give each choice on a busy arc its best swap in turn, and return whether any has moved."""
    moves = 0
    for choice, arcs in case.users:
        if (peak := case.utilisation.max()) <= enough * _ROUNDING:
            break
        busy = peak * _NEGLIGIBLE ** (1 / power)
        is_idle = not choice.chosen and case.utilisation[arcs].max() < busy
        if is_idle or len(choice.candidates) == 1:
            continue
        # Without the cap, a high power would overflow.
        outcomes = np.minimum(choice.effect_on(case).outcomes(choice.chosen) / peak, 2)
        costs = (outcomes**power).sum(axis=1)
        is_better = costs * (1 + 1e-6) < costs[choice.chosen]
        if is_better.any() and (is_better := is_better & choice.allowed(but=case)).any():
            moves += choice.take(int(np.where(is_better, costs, np.inf).argmin()))
    return moves > 0


def _take_all(choices: list[_Choice], candidates: list[int]) -> None:
    for choice, candidate in zip(choices, candidates, strict=True):
        choice.take(candidate)


def _with_swaps(plan: Plan, search: _Search, repairs: list[_Case], before: list[float]) -> Plan:
    """Return the plan with the chosen swaps, and with what they gain and cost."""
    rows = [row._replace(swap=row.swap.copy(), value=row.value.copy()) for row in plan.rows]
    used = [choice for case in repairs for choice, _ in case.users]
    stretches = np.ones(len(used))
    for position, choice in enumerate(used):
        if choice.chosen:
            row = rows[choice.routes.destination - plan.destinations.start]
            length = choice.length(swap := choice.candidates[choice.chosen])
            stretches[position] = ratio(length, row.value[choice.node])
            row.swap[choice.node], row.value[choice.node] = arc_of(plan.topology, swap), length

    def over_intact(peaks: list[float]) -> tuple[float | None, float | None]:
        if not search.intact_peak:
            return None, None
        ratios = np.array(peaks) / search.intact_peak
        return round_significant(ratios.max()), round_significant(ratios.mean())

    worst, mean = over_intact([case.utilisation.max() for case in repairs])
    worst_before, mean_before = over_intact(before)
    rates = np.array([choice.mbit_per_s for choice in used])[np.isfinite(stretches)]
    stretches = stretches[np.isfinite(stretches)]
    gain = Balance(
        swaps_changed=sum(choice.chosen > 0 for choice in used),
        worst_peak=worst,
        mean_peak=mean,
        worst_peak_of_dist=worst_before,
        mean_peak_of_dist=mean_before,
        mean_stretch=round_significant(np.average(stretches, weights=rates)) if len(rates) else 1.0,
        worst_stretch=round_significant(stretches.max(initial=1)),
    )
    return replace(plan, rows=tuple(rows), balance=gain)
