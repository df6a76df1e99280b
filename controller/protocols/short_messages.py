"""BEST F-SWAP of Flocchini, Pagli, Prencipe, Santoro and Widmayer (2008): exactly 2n* messages.

Each node x starts a run of BSE for its own link: enabling information goes down every link of its
subtree, and the best candidate comes back up. The runs go on side by side, numbered by the depth
of x.
"""

from .node import Steps
from .objectives import Objective
from .shell import MAIN, Candidate, Enabling, best_candidate, own_enabling, passed_down


def search(objective: Objective) -> Steps[Candidate | None]:
    depth = objective.labels.own.depth.links
    for run in range(1, depth):
        objective.node.spawn(_serve_ancestor(objective, run))
    return (yield from _search_subtree(objective, own_enabling(objective), depth))


def _serve_ancestor(objective: Objective, run: int) -> Steps[None]:
    node, parent = objective.node, objective.node.view.parent
    assert parent is not None
    enabling = yield from node.expect(parent, Enabling, run)
    best = yield from _search_subtree(objective, enabling, run)
    node.send_list(MAIN, parent, Candidate, [best] if best else [], run=run)


def _search_subtree(objective: Objective, enabling: Enabling, run: int) -> Steps[Candidate | None]:
    node, answers = objective.node, []
    for child in node.view.children:
        node.send(MAIN, child, passed_down(objective, enabling, child), run)
    for child in node.view.children:
        answers += yield from node.expect_list(child, Candidate, run)
    return best_candidate(objective, enabling, answers)
