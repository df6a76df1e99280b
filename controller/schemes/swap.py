"""The scheme that repairs with the plan's best swap edges."""

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np

from swaplab.topologies.model import Hop

from ..algorithms.compiled import MOST_NODES_INTERPRETED, Ints
from ..algorithms.swaps.arrays import Chains
from ..algorithms.swaps.spt_nodes import detour
from ..algorithms.swaps.swap_turns import Protected, swap_turns
from ..algorithms.trees.steps import ARRIVES, IS_DROPPED, Stops, Turns, stops
from ..planning.batches import Batch
from ..planning.failures import Failure
from ..planning.next_hops import Routing
from ..planning.plan import Plan
from ..planning.progress import Progress, no_progress
from ..planning.repaired_trees import BorrowingRepairer, Repairer
from ..planning.replanning import Activations
from ..planning.routes import Routes
from ..rules.builder import Numbering
from ..rules.compiler import Protection, compile_rules
from ..rules.model import Rules
from ..rules.renewal import Renewal
from ..rules.shadow_tables import ShadowTables
from .fabrics import Promise, Recovery, Switches
from .predictor import Method, Phase, Predictor, Repair

_CACHED_RULES = 2**17  # a failure leaves most routes as they were


class SwapSwitches(Switches):
    """The switches repair a failure alone, and the controller then activates the swap trees."""

    recovery: ClassVar = Recovery.ACTIVATION
    pushes_tags: ClassVar = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._numbering, self._activations = Numbering(cache_size=_CACHED_RULES), Activations(plan)
        self._intact: dict[int, Protection] = {}

    @property
    def promise(self) -> Promise:
        return Promise(self.plan.options.tolerate, self.plan.options.protect == "all", True)

    def rules(self, progress: Progress = no_progress) -> Rules:
        return compile_rules(self.plan, progress)

    def rules_to_update(self, progress: Progress = no_progress) -> Rules:
        def keep(protection: Protection) -> None:
            self._intact[protection.routes.destination] = protection

        return compile_rules(self.plan, progress, self._numbering, keep)

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        return self._activations.routing_after(failures)

    def renewal(
        self,
        failures: tuple[Failure, ...],
        tables: ShadowTables,
        takes_over: bool,
        delays_ms: Sequence[float],
    ) -> Renewal:
        degraded = self._activations.after(failures)
        numbering = Numbering(tables.unused_group()) if takes_over else self._numbering
        copier = BorrowingRepairer(self.plan) if takes_over else None
        return Renewal(tables, degraded, self._intact, numbering, delays_ms, copier)

    def rehearse(self) -> None:
        plan, intact = self.plan, self._activations.after(())
        if len(self.topology.nodes) <= MOST_NODES_INTERPRETED:
            return
        for failure in self._failures_to_rehearse():
            intact.after(failure)
        if plan.per_destination and plan.options.protect == "all":
            # Only some failures need a detour, and only for a few destinations.
            routes = intact.routes[plan.destinations[0]]
            for hop in routes.tree.up.values():
                if hop.head != routes.destination:
                    detour(plan.network, routes.protected.row.up, hop.tail, hop.head)
                    break


class SwapPredictor(Predictor):
    """The paths of the local repair, and those of the swap trees."""

    phases: ClassVar[tuple[Phase, ...]] = "repair", "swapped"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._activations, self._met = Activations(plan), lru_cache(1)(self._meet)
        self._repairer_after = lru_cache(2)(lambda own: Repairer(self._activations.after(own).plan))

    def path_now(
        self, source: int, destination: int, avoided: tuple[Failure, ...], dead: frozenset[int]
    ) -> list[Hop] | None:
        degraded, intact = self._activations.after(avoided), self._activations.after(())
        routes, usual = degraded.routes[destination], intact.routes[destination]
        if source not in usual.tree.up:
            return None
        # A node that the controller takes for cut off has its intact route.
        path, node, hop_for = [], source, degraded.intact_hop
        while node != destination:
            hop = hop_for[routes.tree.up[node]] if node in routes.tree.up else usual.tree.up[node]
            if hop.link in dead:
                break
            path.append(hop)
            node = hop.head
        if node == destination or degraded.keeps_repair(node, usual):
            rest, arrives = self._follow(usual, node, dead)
        else:
            still_dead = frozenset(own.link for own, hop in hop_for.items() if hop.link in dead)
            rest, arrives = self._repairer_after(avoided).follow(routes, node, still_dead)
            rest = [hop_for[hop] for hop in rest]
        return path + rest if arrives else None

    def routing_after(self, failures: tuple[Failure, ...]) -> Routing:
        return self._activations.routing_after(failures)

    def _method(self, kind: str, phase: Phase) -> Method:
        options, is_repair = self.plan.options, phase == "repair"
        # A packet that tolerates more failures tries more links before it takes a node for dead.
        has_node_repair = options.protect == "all" and (options.tolerate == 1 or not is_repair)
        if kind == "link" or (kind == "node" and has_node_repair):
            return self._repair_singles if is_repair else self._activate_singles
        return self._repair_each if is_repair else self._reroute

    def _repair(self, destination: int) -> Repair:
        routes, nodes = self._activations.after(()).routes[destination], self.routes(destination)

        def repair(step: int, dead: frozenset[int], _: list[int]) -> tuple[list[Hop], int]:
            hops, arrives = self._follow(routes, nodes.source.item(step), dead)
            return hops, ARRIVES if arrives else IS_DROPPED

        return repair

    def _follow(self, routes: Routes, source: int, dead: frozenset[int]) -> tuple[list[Hop], bool]:
        """Return a packet's hops under the intact network's rules, and whether it arrives."""
        if self.plan.options.tolerate == 1:
            return routes.follow(source, dead)
        return self._repairer_after(()).follow(routes, source, dead)

    def _repair_singles(self, destination: int, batch: Batch, activated: bool = False) -> Turns:
        return swap_turns(self.plan.network, *self._met(destination, batch), activated)

    def _activate_singles(self, destination: int, batch: Batch) -> Turns:
        return self._repair_singles(destination, batch, activated=True)

    def _meet(self, destination: int, batch: Batch) -> tuple[Protected, Stops, Ints]:
        plan, up, none = self.plan, self.plan.up_to(destination), np.empty(0, np.int32)
        row = plan.rows[destination - plan.destinations.start if plan.per_destination else 0]
        # Where the plan's tree has another root, a link and its swap are crossed the other way.
        backwards = row.swap[plan.network.graph.ends[up ^ 1]]
        swap = np.where(row.up == up, row.swap, backwards ^ 1)
        repairs = row.repairs or Chains(none, none, none)
        routes, dead_node = self.routes(destination), np.full(batch.size, -1)
        dead_node[batch.dead_nodes[0]] = batch.dead_nodes[1]
        protected = Protected(up, routes.tree, swap, repairs, not plan.per_destination)
        return protected, stops(routes, batch.dead, plan.network.links), dead_node
