"""BEST F-SWAP-LONG of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008), repaired.

As printed, a node scores a candidate over its own subtree only, and may discard the optimum. Here
the broadcast carries each ancestor's enabling information, so that every score is final. With the
convergecast that prepares it, that is at most 3(n - 1) messages and O(n* + n) data items.
"""

from typing import NamedTuple

from .node import Steps
from .objectives import Objective
from .shell import MAIN, Candidate, Enabling, best_candidate, own_enabling, passed_down


class BestFor(NamedTuple):
    ancestor: int
    """Its first number."""
    candidate: Candidate


def search(objective: Objective) -> Steps[Candidate | None]:
    node, (_, parent, children) = objective.node, objective.node.view
    assert parent is not None
    has_ancestors = objective.labels.own.depth.links > 1  # the root is not counted
    enablings = (yield from node.expect_list(parent, Enabling)) if has_ancestors else []
    enablings.append(own_enabling(objective))
    for child in children:
        node.send_list(MAIN, child, Enabling, (passed_down(objective, e, child) for e in enablings))

    answers: dict[int, list[Candidate]] = {enabling.ancestor.first: [] for enabling in enablings}
    for child in children:
        for ancestor, candidate in (yield from node.expect_list(child, BestFor)):
            answers[ancestor].append(candidate)
    *theirs, own = (best_candidate(objective, e, answers[e.ancestor.first]) for e in enablings)
    if has_ancestors:
        found = (BestFor(name, best) for name, best in zip(answers, theirs, strict=False) if best)
        node.send_list(MAIN, parent, BestFor, found)
    return own
