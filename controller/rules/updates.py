"""Change the rules of running switches in an order that neither loops nor drops.

`docs/forwarding.md` explains the order. Each batch must be confirmed before the next is sent.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from swaplab.topologies.model import Topology

from ..routing import Routing, hop_of
from .builder import Priority, route_flow
from .model import IN_PORT, Change, Flow, Match, Output, Rules, SwitchRules, ToGroup
from .wiring import ports

Batch = dict[int, Change]
"""By node."""

_CLOSED = Flow(int(Priority.CLOSED), Match(single_label=True), ())


class Turn(NamedTuple):
    """A node takes a new next hop to a destination; -1 is none."""

    node: int
    destination: int
    arc: int


def turns_in_rounds(
    topology: Topology, old: Routing, new: Routing, dead: Collection[int]
) -> list[list[Turn]]:
    """A node turns only once all those on its new path have, so that no packet can come back."""
    ends = topology.arrays[0]
    changed = (old != new) & (new >= 0)
    destinations, nodes = np.nonzero(changed)
    round_of = np.zeros(len(nodes), np.int64)
    at, walking = nodes.copy(), np.arange(len(nodes))
    while len(walking):
        at[walking] = ends[new[destinations[walking], at[walking]] ^ 1]
        round_of[walking] += changed[destinations[walking], at[walking]]
        walking = walking[at[walking] != destinations[walking]]
    rounds: defaultdict[int, list[Turn]] = defaultdict(list)
    for number, destination, node in np.column_stack([round_of, destinations, nodes]).tolist():
        rounds[number].append(Turn(node, destination, int(new[destination, node])))
    # What has no way left is dropped at the failure, so that no packet gets a label any more.
    for destination, node in np.argwhere((new < 0) & np.isin(old >> 1, list(dead))).tolist():
        rounds[0].append(Turn(node, destination, -1))
    return [rounds[number] for number in sorted(rounds)]


class Tables:
    """What the switches hold. Each method records a change, and returns it for sending."""

    def __init__(self, topology: Topology, rules: Rules) -> None:
        self._topology = topology
        port = ports(topology)
        self._port = [port[hop_of(topology, arc)] for arc in range(2 * len(topology.links))]
        self._flows = [{flow[:2]: flow for flow in switch.flows} for switch in rules]
        self._groups = [dict(switch.groups) for switch in rules]
        self._reroutes: list[dict[int, list[Flow]]] = [{} for _ in rules]
        self._left_closed: set[int] = set()

    def held_by(self, node: int) -> SwitchRules:
        reroutes = (flow for flows in self._reroutes[node].values() for flow in flows)
        closed = [_CLOSED] if node in self._left_closed else []
        return SwitchRules((*self._flows[node].values(), *reroutes, *closed), self._groups[node])

    def adopt(self, node: int, held: SwitchRules) -> None:
        """Record what a switch was found to hold, perhaps in the middle of an update."""
        self._flows[node], self._groups[node], self._reroutes[node] = {}, held.groups, {}
        self._left_closed.discard(node)
        for flow in sorted(held.flows, key=lambda flow: -flow.priority):
            destination = flow.match.destination
            if flow == _CLOSED:
                self._left_closed.add(node)
            elif flow.priority - Priority.REROUTE in (0, 1) and destination is not None:
                self._reroutes[node].setdefault(destination, []).append(flow)
            else:
                self._flows[node][flow[:2]] = flow

    def reroute(self, turns: Iterable[Turn], reachable: Collection[int]) -> Batch:
        """Lay flows over the routes and the node repairs, but under the detours."""
        added: defaultdict[int, list[Flow]] = defaultdict(list)
        stale: defaultdict[int, list[Flow]] = defaultdict(list)
        for node, destination, arc in turns:
            if node not in reachable:
                continue
            match, priority = Match(destination=destination), int(Priority.REROUTE)
            flows = [Flow(priority, match, ())]
            if arc >= 0:
                # The new next hop may have sent packets here, before it turned.
                back = match._replace(in_port=self._port[arc])
                flows = [
                    Flow(priority + 1, back, (Output(IN_PORT),)),
                    Flow(priority, match, (Output(self._port[arc]),)),
                ]
            replaced = [flow[:2] for flow in flows]
            earlier = self._reroutes[node].get(destination, [])
            stale[node] += [flow for flow in earlier if flow[:2] not in replaced]
            added[node] += flows
            self._reroutes[node][destination] = flows
        return {n: Change(add_flows=added[n], delete_flows=stale[n]) for n in added}

    def overwrite(self, old: Routing, new: Routing, reachable: Collection[int]) -> Batch:
        """Change plain routes all at once, which is fastest, and may loop until all have."""
        batch: defaultdict[int, tuple[list[Flow], list[Flow]]] = defaultdict(lambda: ([], []))
        differs = old != new
        places, arcs = np.argwhere(differs).tolist(), new[differs].tolist()
        for (destination, node), arc in zip(places, arcs, strict=True):
            if node in reachable:
                flow = route_flow(destination, self._port[max(arc, 0)])  # a deletion ignores it
                batch[node][arc < 0].append(flow)
                if arc < 0:
                    self._flows[node].pop(flow[:2], None)
                else:
                    self._flows[node][flow[:2]] = flow
        return {n: Change(add_flows=add, delete_flows=drop) for n, (add, drop) in batch.items()}

    def replace(self, rules: Rules, reachable: Collection[int]) -> list[Batch]:
        """Bring in `rules`, whose routes are those already in use, and lift the reroutes.

        Old and new labels do not go together. So the switches that change drop labelled
        packets meanwhile, of which there are none unless something else has just failed.
        """
        cleared = {n: self._clear_groups(n) for n in reachable if self._groups_clash(n, rules)}
        changes = {node: self._difference(node, rules) for node in reachable}
        changes = {node: change for node, change in changes.items() if change.size}
        has_labels = any(switch.groups for switch in rules) or any(
            change.delete_groups for change in changes.values()
        )
        closed = list(changes) if has_labels else []
        lifted = {node: [_CLOSED] for node in {*closed, *self._left_closed} if node in reachable}
        self._left_closed.difference_update(reachable)
        for node in reachable:
            for flows in self._reroutes[node].values():
                # The variant goes last, or the flow under it would send to the ingress port.
                lifted.setdefault(node, []).extend(reversed(flows))
            self._reroutes[node].clear()
        batches = [
            {node: Change(add_flows=[_CLOSED]) for node in closed},
            cleared,
            changes,
            {node: Change(delete_flows=flows) for node, flows in lifted.items()},
        ]
        return [batch for batch in batches if batch]

    def _groups_clash(self, node: int, rules: Rules) -> bool:
        """Only with groups that an earlier controller has numbered."""
        wanted = rules[node].groups
        return any(wanted.get(group, old) != old for group, old in self._groups[node].items())

    def _clear_groups(self, node: int) -> Change:
        flows, groups = self._flows[node], list(self._groups[node])
        users = [f for f in flows.values() if any(isinstance(a, ToGroup) for a in f.actions)]
        for flow in users:
            del flows[flow[:2]]
        self._groups[node] = {}
        return Change(delete_flows=users, delete_groups=groups)

    def _difference(self, node: int, rules: Rules) -> Change:
        old_flows, old_groups = self._flows[node], self._groups[node]
        self._flows[node] = flows = {flow[:2]: flow for flow in rules[node].flows}
        self._groups[node] = groups = rules[node].groups
        return Change(
            add_groups=[entry for entry in groups.items() if entry[0] not in old_groups],
            add_flows=[flow for key, flow in flows.items() if old_flows.get(key) != flow],
            delete_flows=[flow for key, flow in old_flows.items() if key not in flows],
            delete_groups=[group for group in old_groups if group not in groups],
        )
