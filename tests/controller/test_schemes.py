"""The rival schemes against their definitions, and their rules against their predictions."""

import itertools

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.failures import choose_failures
from swaplab.controller.rules.walker import Fate, Walker
from swaplab.controller.schemes import make_scheme
from swaplab.topologies import InputError, load
from tests.graphs import TREES, networks, parse, surviving

protections = st.sampled_from(["all", "links"])


def distances(topology, dead=()):
    return dict(nx.all_pairs_dijkstra_path_length(surviving(topology, dead)))


@given(networks(connected=False), st.sampled_from(["none", "lfa", "ti-lfa"]), protections)
def test_the_rules_do_what_is_predicted(topology, name, protect):
    scheme = make_scheme(name, make_plan(topology, protect=protect))
    walker, intact = Walker(topology, scheme.rules()), distances(topology)
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        for pair in ((a, b) for a in intact for b in intact[a] if a != b):
            walk = walker.walk(*pair, dead)
            assert scheme.during(*pair, dead) == (
                walk.path if walk.fate is Fate.DELIVERED else None
            )
            assert scheme.loops(*pair, dead) == (walk.fate is Fate.LOOPED)


@given(networks(weights=[1, 2, 3, 7]))
def test_lfa_takes_an_alternate_wherever_the_rfc_allows_one(topology):
    scheme, d = make_scheme("lfa", make_plan(topology)), distances(topology)
    for target, routes in scheme.routes.items():
        for source, primary in routes.tree.up.items():
            others = [hop.head for hop in topology.hops[source] if hop != primary]
            loop_free = [n for n in others if d[n][target] < d[n][source] + d[source][target]]
            e = primary.head
            guards_node = [n for n in loop_free if d[n][target] < d[n][e] + d[e][target]]
            backup = scheme.backups(target).get(source)
            assert backup.first.head in (guards_node or loop_free) if backup else not loop_free


@given(networks(), protections)
def test_ti_lfa_takes_the_path_after_convergence(topology, protect):
    scheme = make_scheme("ti-lfa", make_plan(topology, protect=protect))
    for failure in choose_failures(
        topology, "all", "all-nodes" if protect == "all" else "all-links"
    ):
        dead = failure.dead_links(topology)
        d = distances(topology, dead)
        for target, routes in scheme.routes.items():
            for source, primary in routes.tree.up.items():
                if primary.link in dead and target in d[source]:
                    path = scheme.during(source, target, dead)
                    assert topology.weight_of(path) == approx(d[source][target])


@settings(max_examples=40)
@given(networks(most_nodes=6, connected=False), st.sampled_from(TREES))
def test_reactive_reconnects_every_pair(topology, tree):
    scheme = make_scheme("reactive", make_plan(topology, tree=tree))
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        d = distances(topology, dead)
        for source, target in itertools.permutations(d, 2):
            path = scheme.during(source, target, dead)
            assert (path is not None) == (target in d[source])
            assert dead.isdisjoint(hop.link for hop in path or ())
            if path and tree == "spt":
                assert topology.weight_of(path) == approx(d[source][target])


def test_coverage_and_label_depth():
    ring = make_plan(load("ring:7"), protect="links")
    # Only the farthest node has a neighbour that goes the other way: 2 of the 12 hops to a target.
    lfa, ti_lfa, swap = (verify(ring, scheme=name) for name in ("lfa", "ti-lfa", "swap"))
    assert (lfa.coverage, lfa.label_depth) == (round(2 / 12, 4), 0)
    assert (ti_lfa.coverage, ti_lfa.label_depth) == (swap.coverage, swap.label_depth) == (1, 1)
    # The heavy link is on no shortest path, so it takes a label to get there and one to cross.
    assert verify(make_plan(parse("01 12 23 34 45 05:9")), scheme="ti-lfa").label_depth == 2


@pytest.mark.parametrize("name", ["lfa", "ti-lfa", "frr"])
def test_a_scheme_of_shortest_paths_refuses_other_trees(name):
    with pytest.raises(InputError, match="use --tree spt"):
        make_scheme(name, make_plan(load("ring:4"), tree="mst"))
