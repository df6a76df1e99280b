"""What the short-message and the long-message protocol have in common."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .labelling import Order
from .node import Finding, Steps
from .objectives import Facts, Objective

MAIN = "main"


class Enabling(NamedTuple):
    """About the failure of the link above one ancestor."""

    ancestor: Order
    facts: Facts


class Candidate(NamedTuple):
    """The least is the best; ties go to the link that is listed first."""

    score: float
    arc: int


Shell = Callable[[Objective], Steps[Candidate | None]]
"""Takes part in the search for every ancestor, and returns the swap of the node's own link."""


def own_enabling(objective: Objective) -> Enabling:
    return Enabling(objective.labels.own.order, objective.own_facts())


def passed_down(objective: Objective, enabling: Enabling, child: int) -> Enabling:
    return Enabling(enabling.ancestor, objective.facts_for(child, enabling.facts))


def best_candidate(
    objective: Objective, enabling: Enabling, from_children: Iterable[Candidate]
) -> Candidate | None:
    own = (
        Candidate(objective.score(port, enabling.facts), port)
        for port, far_end in objective.labels.across.items()
        if not enabling.ancestor.holds(far_end.order)
    )
    return min([*own, *from_children], default=None)


def find_link_swap(shell: Shell, objective: Objective) -> Steps[tuple[int, ...]]:
    """Returns the swap's arc, or none for a bridge or the root."""
    if objective.node.view.parent is None:
        return ()
    best = yield from shell(objective)
    arcs = (best.arc,) if best else ()
    value = objective.value(best.score) if best else None
    objective.node.findings.append(Finding("link", arcs, value))
    return arcs
