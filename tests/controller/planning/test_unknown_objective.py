"""What is added to the table of trees is refused by each module that does not know it."""

from dataclasses import replace

import numpy as np
import pytest

from swaplab.controller import compare_recompute, make_plan
from swaplab.controller.algorithms.tree_kinds import TREE_KINDS
from swaplab.controller.planning.failures import Failure
from swaplab.controller.protocols.bounds import Shape, claims
from swaplab.controller.protocols.node import View
from swaplab.controller.protocols.programs import PROTOCOLS, Job, make_node
from swaplab.topologies import InputError, load
from tests.support.graphs import parse
from tests.support.schemes import switches_of


@pytest.mark.parametrize("links", ["01 12 23 03", "01 12"], ids=["ring", "no swaps"])
@pytest.mark.parametrize("tree", TREE_KINDS)
def test_no_module_computes_another_objective_in_its_place(monkeypatch, tree, links):
    kind, plan = TREE_KINDS[tree], make_plan(parse(links), tree=tree)
    monkeypatch.setitem(TREE_KINDS, tree, kind._replace(objectives=(*kind.objectives, "cost")))
    arguments = plan.network, plan.rows[0].up[None], "cost"
    job = Job(tree, "cost", PROTOCOLS[tree].algorithms[0], replaces_nodes=False)

    def refused(function, *arguments, **keywords):
        with pytest.raises(InputError, match="unknown objective 'cost'"):
            function(*arguments, **keywords)

    refused(make_plan, plan.topology, tree=tree, objective="cost")
    for algorithm in kind.algorithms.values():
        refused(algorithm.solve, *arguments)
    refused(kind.node_repairs, *arguments)
    refused(compare_recompute, replace(plan, options=replace(plan.options, objective="cost")))
    refused(make_node, job, View({}, None, ()))
    refused(claims, job, Shape(4, 4, 1, 3))


def test_a_new_kind_of_tree_is_built_by_its_own_function(monkeypatch):
    topology = load("waxman:8", metric="hops")
    spanner = make_plan(topology, tree="spanner", objective="stretch")
    mst = make_plan(topology, tree="mst")
    assert not np.array_equal(spanner.routing, mst.routing)
    failures = (Failure("link", int(mst.rows[0].up.max()) >> 1),)
    for name, known in (("mst", mst), ("spanner", spanner)):
        monkeypatch.setitem(TREE_KINDS, "new", TREE_KINDS[name])
        new = make_plan(topology, tree="new")
        assert np.array_equal(new.routing, known.routing)
        assert compare_recompute(new) == compare_recompute(known)
        after = (switches_of("reactive", plan).routing_after(failures) for plan in (new, known))
        assert np.array_equal(*after)
    with pytest.raises(InputError, match="unknown tree 'new'"):
        claims(Job("new", "dist", "short", replaces_nodes=False), Shape(4, 4, 1, 3))
