"""The rival schemes against their definitions, and their rules against their predictions."""

import itertools
import math
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.planning.routes import all_routes
from swaplab.controller.rules.model import count_flows, count_groups, label_depth
from swaplab.controller.rules.walker import Walker
from swaplab.topologies import InputError, catalogue, load
from tests.support.graphs import TREES, network, networks, parse, surviving
from tests.support.schemes import assert_same_trace, predictor_of, switches_of, tracer

protections = st.sampled_from(["all", "links"])


def distances(topology, dead=()):
    return dict(nx.all_pairs_dijkstra_path_length(surviving(topology, dead)))


def backups(scheme, target):
    table = scheme.plan.answers.tables[target]
    return {node: hops[1] for (node, _), hops in table.items() if len(hops) > 1}


@given(
    networks(connected=False), st.sampled_from(["none", "lfa", "remote-lfa", "ti-lfa"]), protections
)
def test_the_rules_do_what_is_predicted(topology, name, protect):
    plan = make_plan(topology, protect=protect)
    walker, intact = Walker(topology, switches_of(name, plan).rules()), distances(topology)
    trace = tracer(predictor_of(name, plan))
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        for pair in ((a, b) for a in intact for b in intact[a] if a != b):
            assert_same_trace(trace(*pair, dead), walker.walk(*pair, dead))


@given(networks(weights=[1, 2, 3, 7]))
def test_lfa_takes_an_alternate_wherever_the_rfc_allows_one(topology):
    scheme, d = predictor_of("lfa", make_plan(topology)), distances(topology)
    for target, routes in all_routes(scheme.plan).items():
        for source, primary in routes.tree.up.items():
            others = [hop.head for hop in topology.hops[source] if hop != primary]
            loop_free = [n for n in others if d[n][target] < d[n][source] + d[source][target]]
            e = primary.head
            guards_node = [n for n in loop_free if d[n][target] < d[n][e] + d[e][target]]
            backup = backups(scheme, target).get(source)
            assert backup.first.head in (guards_node or loop_free) if backup else not loop_free


@given(networks(), protections)
def test_ti_lfa_takes_the_path_after_convergence(topology, protect):
    scheme = predictor_of("ti-lfa", make_plan(topology, protect=protect))
    trace = tracer(scheme)
    for failure in choose_failures(
        topology, "all", "all-nodes" if protect == "all" else "all-links"
    ):
        dead = failure.dead_links(topology)
        d = distances(topology, dead)
        for target, routes in all_routes(scheme.plan).items():
            for source, primary in routes.tree.up.items():
                if primary.link in dead and target in d[source]:
                    path = trace(source, target, dead).path
                    assert topology.weight_of(path) == approx(d[source][target])


def exact_graph(topology, dead=()):
    """This graph keys each link by its number, and 0.1 + 0.2 ties with 0.3 in it."""
    graph = nx.empty_graph(len(topology.nodes), nx.MultiGraph)
    for number, link in enumerate(topology.links):
        if number not in dead:
            graph.add_edge(link.a, link.b, number, weight=Fraction(str(link.weight)))
    return graph


def links_of_all_shortest_paths(graph, source, target):
    used = set()
    for path in nx.all_shortest_paths(graph, source, target, "weight"):
        for a, b in itertools.pairwise(path):
            weights = {number: link["weight"] for number, link in graph[a][b].items()}
            used |= {number for number in weights if weights[number] == min(weights.values())}
    return used


@given(networks(connected=False), protections)
@example(parse("01 01 12"), "links")
@example(parse("01:.1 12:.2 23:.3 03:.6 04:.1 34:.7"), "links")
@example(parse("01:.1 02:.1 12:.2 23:.3 13:.1"), "all")
def test_ti_lfa_avoids_the_failure_on_every_equal_cost_path(topology, protect):
    scheme, graph = (
        predictor_of("ti-lfa", make_plan(topology, protect=protect)),
        exact_graph(topology),
    )
    used = {
        (a, b): links_of_all_shortest_paths(graph, a, b)
        for a in graph
        for b in nx.node_connected_component(graph, a)
    }
    for target, routes in all_routes(scheme.plan).items():
        for source, primary in routes.tree.up.items():
            dead = {number for *_, number in graph.edges(primary.head, keys=True)}
            if protect == "links" or not nx.has_path(exact_graph(topology, dead), source, target):
                dead = {primary.link}
            backup = backups(scheme, target).get(source)
            assert bool(backup) == nx.has_path(exact_graph(topology, dead), source, target)
            if backup is None:
                continue
            assert dead.isdisjoint(hop.link for hop in backup.path)
            assert dead.isdisjoint(used[backup.path[-1].head, target])
            for hops, is_adjacency in backup.segments:
                assert is_adjacency or dead.isdisjoint(used[hops[0].tail, hops[-1].head])

            # No shorter stack would do: a label leads over one link, or along a safe stretch.
            nodes = [hop.head for hop in scheme.trace(source, target, frozenset(dead)).path]
            labels = nx.path_graph(nodes, nx.DiGraph)
            labels.add_edges_from(
                ends for ends in itertools.combinations(nodes, 2) if dead.isdisjoint(used[ends])
            )
            needed = nx.shortest_path_length(labels, nodes[0])
            q_space = [node for node in nodes if dead.isdisjoint(used[node, target])]
            assert len(backup.segments) == min(needed[node] for node in q_space)


@pytest.mark.parametrize("protect", ["links", "all"])
def test_ti_lfa_needs_labels_for_the_ties_of_a_grid(protect):
    scheme = predictor_of("ti-lfa", make_plan(load("grid:4x4"), protect=protect))
    found = [backup for target in range(16) for backup in backups(scheme, target).values()]
    assert len(found) == 16 * 15
    assert sum(bool(backup.segments) for backup in found) == 96


@given(networks(connected=False))
@example(parse("01 12 23 34 45 50"))
@example(parse("01 12 23:4 34 45 50"))
@example(parse("01 01:9 12 23 30"))
def test_remote_lfa_equals_a_brute_force_from_the_definitions(topology):
    plan, graph = make_plan(topology, protect="links"), exact_graph(topology)
    scheme, local = predictor_of("remote-lfa", plan), predictor_of("lfa", plan)
    d = dict(nx.all_pairs_dijkstra_path_length(graph))

    for target, routes in all_routes(scheme.plan).items():
        for source, primary in routes.tree.up.items():
            backup = backups(scheme, target).get(source)
            if alternate := backups(local, target).get(source):
                assert backup == alternate
                continue
            # The extended P-space is what another neighbour reaches without the link, and the
            # Q-space is what reaches the link's far end without it.
            tunnels = {
                (hop, end): graph.edges[hop]["weight"] + d[hop.head][end]
                for hop in topology.hops[source]
                for end in d[source]
                if hop.head != primary.head
                if primary.link not in links_of_all_shortest_paths(graph, end, primary.head)
                if primary.link not in links_of_all_shortest_paths(graph, hop.head, end)
            }
            assert bool(backup) == bool(tunnels)
            if backup:
                assert [is_adjacency for _, is_adjacency in backup.segments] == [False]
                assert tunnels[backup.first, backup.path[-1].head] == min(tunnels.values())
                assert scheme.trace(source, target, frozenset([primary.link])).path


@given(networks(connected=False))
@example(parse("01 12 23 34 45 50 16 27"))  # the two topologies of RFC 8102, section 2.1
@example(parse("01 12 23 34 45 50 16 27 51"))
@example(parse("01 01 12 23 34 45 50"))
@example(parse("01 12 23:2 34 45:3 50 26 64:2 57 73:4"))
def test_remote_lfa_protects_the_next_node_wherever_rfc_8102_can(topology):
    graph, plan = exact_graph(topology), make_plan(topology)
    scheme, local = predictor_of("remote-lfa", plan), predictor_of("lfa", plan)
    for_links = predictor_of("remote-lfa", make_plan(topology, protect="links"))
    d = dict(nx.all_pairs_dijkstra_path_length(graph))
    passed = {
        (a, b): set().union(*nx.all_shortest_paths(graph, a, b, "weight")) for a in d for b in d[a]
    }

    for target, routes in all_routes(scheme.plan).items():
        for source, primary in routes.tree.up.items():
            backup, e = backups(scheme, target).get(source), primary.head
            alternate = backups(local, target).get(source)
            repairs = {
                (hop, end): graph.edges[hop]["weight"] + d[hop.head][end] + d[end][target]
                for hop in topology.hops[source]
                for end in d[source]
                if primary.link not in links_of_all_shortest_paths(graph, end, e)
                if e not in passed[hop.head, end] | passed[end, target]
            }
            if alternate and e not in passed[alternate.first.head, target]:
                assert backup == alternate
            elif repairs:
                assert [is_adjacency for _, is_adjacency in backup.segments] == [False]
                assert repairs[backup.first, backup.path[-1].head] == min(repairs.values())
                dead = frozenset(hop.link for hop in topology.hops[e])
                assert scheme.trace(source, target, dead).path
            else:
                assert backup == (alternate or backups(for_links, target).get(source))


@pytest.mark.parametrize("name", ["abilene", "sndlib/germany50"])
def test_remote_lfa_repairs_every_link_and_node_of(name):
    verdict = verify(make_plan(load(name)), scheme="remote-lfa")
    assert (verdict.coverage, verdict.label_depth) == (1, 1)


def test_coverage_by_router_is_what_papers_count():
    plan = make_plan(load("sndlib/germany50", metric="hops"), protect="links")
    verdict = verify(plan, scheme="lfa")
    assert (round(verdict.router_coverage, 2), round(verdict.coverage, 2)) == (0.80, 0.62)


@given(networks(connected=False), st.data())
def test_swap_repairs_a_link_as_ti_lfa_does_where_shortest_paths_are_unique(shape, data):
    # No two sets of links weigh the same: each has a binary digit of its own.
    digits = data.draw(st.permutations(range(1, len(shape.links) + 1)))
    links = zip(shape.links, digits, strict=True)
    topology = network([(link.a, link.b, math.ceil(link.weight) + 2**-d) for link, d in links])
    plan = make_plan(topology, tree="spt", objective="dist", protect="links")
    swap, ti_lfa = (tracer(predictor_of(name, plan)) for name in ("swap", "ti-lfa"))
    for target, routes in all_routes(plan).items():
        for source in routes.tree.up:
            for hop in routes.primary(source):
                case = source, target, frozenset({hop.link})
                assert swap(*case).path == ti_lfa(*case).path
    assert label_depth(switches_of("swap", plan).rules()) <= 1


@pytest.mark.parametrize(
    ("names", "exceptions"),
    [
        (["abilene", "sndlib/nobel-germany", "topozoo/Aarnet", "topozoo/Eenet"], 1),
        pytest.param(catalogue.names(), 7, marks=pytest.mark.slow),
    ],
    ids=["some", "catalogue"],
)
def test_swap_protects_links_with_fewer_rules_than_ti_lfa(names, exceptions):
    with_more = []
    for topology in (t for t in map(load, names) if len(t.nodes) <= 100):
        plan = make_plan(topology, objective="dist", protect="links")
        swap, ti_lfa = (switches_of(name, plan).rules() for name in ("swap", "ti-lfa"))
        if count_flows(swap) > count_flows(ti_lfa):
            with_more.append(topology.name)
        has_cycle = not nx.is_forest(surviving(topology, ()))
        assert count_groups(swap) <= count_groups(ti_lfa) - has_cycle, topology.name
    assert len(with_more) == exceptions, with_more


@settings(max_examples=40)
@given(networks(most_nodes=6, connected=False), st.sampled_from(TREES))
def test_reactive_reconnects_every_pair(topology, tree):
    trace = tracer(predictor_of("reactive", make_plan(topology, tree=tree)))
    intact = distances(topology)
    for failure in choose_failures(topology, "all"):
        dead = failure.dead_links(topology)
        d = distances(topology, dead)
        for source, target in ((a, b) for a in intact for b in intact[a] if a != b):
            path = trace(source, target, dead).path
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


@pytest.mark.parametrize("name", ["lfa", "remote-lfa", "ti-lfa", "frr"])
def test_a_scheme_of_shortest_paths_refuses_other_trees(name):
    with pytest.raises(InputError, match='use tree="spt"'):
        predictor_of(name, make_plan(load("ring:4"), tree="mst"))
