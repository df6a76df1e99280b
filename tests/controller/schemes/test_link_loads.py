"""Predicted loads equal a sum over each demand's whole path, as the compiled rules give it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import add_demands, make_plan
from swaplab.controller.planning.failures import Failure, FailureSet, choose_failures, diagnose
from swaplab.controller.planning.next_hops import path_in
from swaplab.controller.rules.walker import Walker
from swaplab.controller.schemes.link_loads import LinkLoads
from swaplab.topologies import load
from tests.support.graphs import parse
from tests.support.loads import PROTOTYPE, loaded_networks, sum_over_paths
from tests.support.own_schemes import random_failover, random_segments
from tests.support.plans import PROBLEMS
from tests.support.schemes import predictor_of, switches_of


def check(plan, name, failures):
    switches, topology, names = switches_of(name, plan), plan.topology, plan.topology.nodes
    walker, model = Walker(topology, switches.rules()), LinkLoads(predictor_of(name, plan))
    failures = [FailureSet(()), *failures]
    together = list(model.under(failures))
    assert list(model.intact.mbit_per_s) == approx(together[0]["repair"].mbit_per_s)
    for failure, phases in zip(failures, together, strict=True):
        dead, (alone,) = failure.dead_links(topology), model.under([failure])

        def walked(source, target, dead=dead):
            trace = walker.walk(source, target, dead)
            return trace.hops, trace.outcome.name.lower()

        routing = switches.routing_after(diagnose(topology, dead, plan.options.protect))

        def routed(source, target, routing=routing):
            path = path_in(topology, routing[target], source, target)
            return path or [], "delivered" if path else "dropped"

        assert list(phases) == ["repair", "swapped"][: 2 if name == "swap" else 1]
        for phase in phases:
            way_of = walked if phase == "repair" and switches.recovery.is_local else routed
            loads, users, lost = sum_over_paths(plan, dead, way_of)
            for found in (phases[phase], alone[phase]):
                assert found[1:] == approx((lost["cut_off"], lost["dropped"], lost["looped"]))
                # Past what it tolerates, such a plan may carry a packet one hop further.
                is_exact = not found.looped and not (found.dropped and plan.options.tolerate > 1)
                if is_exact:
                    assert list(found.mbit_per_s) == approx(loads), (failure, phase)
                    assert list(found.mbit_per_s == 0) == [load == 0 for load in loads]
            if is_exact:
                arc = loads.index(max(loads))
                listed = {(names[a], names[b]): r for a, b, r in model.crossing(arc, dead, phase)}
                assert listed == approx(dict(users[topology.arcs[arc]]))


@given(
    loaded_networks(connected=False),
    st.sampled_from([*PROBLEMS, *[("spt", "load")] * 3]),
    st.sampled_from(["all", "all", "links"]),
    st.sampled_from([1, 1, 1, 2]),
)
def test_swap_under_every_single_failure(topology, problem, protect, tolerate):
    tree, objective = problem
    plan = make_plan(topology, tree=tree, objective=objective, protect=protect, tolerate=tolerate)
    check(plan, "swap", choose_failures(topology, protect, "all"))


@settings(max_examples=60)
@given(
    loaded_networks(most_nodes=7, connected=False),
    st.sampled_from(["none", "reactive", "lfa", "remote-lfa", "ti-lfa", "arborescences"])
    | st.builds(random_failover, st.integers(0, 99))
    | st.builds(random_segments, st.integers(0, 99)),
)
def test_other_schemes_also_where_they_drop_and_loop(topology, scheme):
    check(make_plan(topology), scheme, choose_failures(topology, "all"))


@settings(max_examples=40)
@given(loaded_networks(), st.sampled_from(["dist", "load"]), st.integers(1, 2), st.data())
def test_sets_of_failures_and_a_single_root(topology, objective, tolerate, data):
    links = st.sets(st.integers(0, len(topology.links) - 1), min_size=1, max_size=3)
    sets = [FailureSet(tuple(Failure("link", link) for link in data.draw(links))) for _ in "123"]
    root = data.draw(st.none() | st.sampled_from(topology.nodes))
    plan = make_plan(topology, objective=objective, tolerate=tolerate, root=root)
    check(plan, "swap", [*sets, *choose_failures(topology, "all")[::3]])


def test_a_packet_that_doubles_back_loads_a_link_both_ways(write):
    demands = write("source,target,mbit_per_s\n2,0,5\n")
    topology = add_demands(parse("01 12 23:5 03:5"), demands)
    (phases,) = LinkLoads(predictor_of("swap", make_plan(topology))).under([Failure("link", 0)])

    def loaded(phase):
        loads = enumerate(phases[phase].mbit_per_s)
        return {"".join(topology.arc_name(arc)): load for arc, load in loads if load}

    assert loaded("repair") == {"21": 5, "12": 5, "23": 5, "30": 5}
    assert loaded("swapped") == {"23": 5, "30": 5}


def test_a_loop_counts_once_round(write):
    topology = add_demands(parse("01 12 13 23 04:9 24:20"), write("from,to,Mbps\n2,0,5\n"))
    model = LinkLoads(predictor_of("lfa", make_plan(topology, protect="links")))
    loads = next(model.under([Failure("node", 1)]))["repair"]
    carried = {"".join(topology.arc_name(arc)) for arc in loads.mbit_per_s.nonzero()[0]}
    assert (carried, loads.mbit_per_s.max(), loads.looped) == ({"23", "32"}, 5, 5)


@pytest.mark.compiled
@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * ("geant" not in n)) for n in PROTOTYPE]
)
def test_real_networks_with_their_own_demands(name):
    topology = add_demands(load(name), "catalogue")
    check(make_plan(topology), "swap", choose_failures(topology, "all"))
