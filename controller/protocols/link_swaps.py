"""These protocols find the best swap of every tree link, with short or with long messages.

Their source is Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008), sections 3 and 4. Each is a
*shell*, into which an `Objective` is plugged.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .labelling import Order
from .node import Finding, Steps
from .objectives import Facts, Objective

MAIN = "main"


class Enabling(NamedTuple):
    """This is what a node needs to score its links for the failure above one ancestor."""

    ancestor: Order
    facts: Facts


class Candidate(NamedTuple):
    """A candidate is a scored swap. The least is best, and ties go to the link listed first."""

    score: float
    arc: int
    remarks: Facts = ()


Shell = Callable[[Objective], Steps[Candidate | None]]
"""A shell takes part in the search for every ancestor, and returns the node's own swap."""


def _own_enabling(objective: Objective) -> Enabling:
    return Enabling(objective.labels.own.order, objective.own_facts())


def _passed_down(objective: Objective, enabling: Enabling, child: int) -> Enabling:
    return Enabling(enabling.ancestor, objective.facts_for(child, enabling.facts))


def _best_candidate(
    objective: Objective, enabling: Enabling, from_children: Iterable[Candidate]
) -> Candidate | None:
    facts = enabling.facts
    own = (
        Candidate(objective.score(port, facts), port, objective.remarks(port, facts))
        for port, far_end in objective.labels.across.items()
        if not enabling.ancestor.is_ancestor_of(far_end.order)
    )
    return min([*own, *from_children], default=None)


def find_link_swap(shell: Shell, objective: Objective) -> Steps[tuple[int, ...]]:
    """Run a shell, record its finding, and return the swap's arc, or none at a bridge or root."""
    if objective.node.view.parent is None:
        return ()
    best = yield from shell(objective)
    arcs = (best.arc,) if best else ()
    value = objective.value(best.score, best.remarks) if best else None
    objective.node.findings.append(Finding("link", arcs, value))
    return arcs


def search_short(objective: Objective) -> Steps[Candidate | None]:
    """Return the best swap of the node's own link, by BEST F-SWAP (2008, sections 3.1 to 3.3).

    It takes exactly 2n* messages. Each node x starts a run of BSE for its own link: enabling
    information goes down every link of its subtree, and the best candidate comes back up. The runs
    go on side by side, numbered by the depth of x.
    """
    depth = objective.labels.own.depth.links
    for run in range(1, depth):
        objective.node.spawn(_serve_ancestor(objective, run))
    return (yield from _search_subtree(objective, _own_enabling(objective), depth))


def _serve_ancestor(objective: Objective, run: int) -> Steps[None]:
    node, parent = objective.node, objective.node.view.parent
    assert parent is not None
    enabling = yield from node.expect(parent, Enabling, run)
    best = yield from _search_subtree(objective, enabling, run)
    node.send_list(MAIN, parent, Candidate, [best] if best else [], run=run)


def _search_subtree(objective: Objective, enabling: Enabling, run: int) -> Steps[Candidate | None]:
    node, answers = objective.node, []
    for child in node.view.children:
        node.send(MAIN, child, _passed_down(objective, enabling, child), run)
    for child in node.view.children:
        answers += yield from node.expect_list(child, Candidate, run)
    return _best_candidate(objective, enabling, answers)


class BestFor(NamedTuple):
    """This record of a long message is a subtree's best candidate for one ancestor."""

    ancestor: int
    """The ancestor goes by its first number."""
    candidate: Candidate


def search_long(objective: Objective) -> Steps[Candidate | None]:
    """Return the best swap of the node's own link, by BEST F-SWAP-LONG (2008, section 4).

    With the convergecast that prepares it, it takes at most 3(n - 1) messages and O(n* + n) data
    items. As printed, a node scores a candidate over its own subtree only, and may discard the
    optimum. Here the broadcast carries each ancestor's enabling information, so that every score is
    final.
    """
    node, (_, parent, children) = objective.node, objective.node.view
    assert parent is not None
    has_ancestors = objective.labels.own.depth.links > 1  # the root is not counted
    enablings = (yield from node.expect_list(parent, Enabling)) if has_ancestors else []
    enablings.append(_own_enabling(objective))
    for child in children:
        node.send_list(
            MAIN, child, Enabling, (_passed_down(objective, e, child) for e in enablings)
        )

    answers: dict[int, list[Candidate]] = {enabling.ancestor.first: [] for enabling in enablings}
    for child in children:
        for ancestor, candidate in (yield from node.expect_list(child, BestFor)):
            answers[ancestor].append(candidate)
    *theirs, own = (_best_candidate(objective, e, answers[e.ancestor.first]) for e in enablings)
    if has_ancestors:
        found = (BestFor(name, best) for name, best in zip(answers, theirs, strict=False) if best)
        node.send_list(MAIN, parent, BestFor, found)
    return own
