"""Tables of outcomes, distances and verdicts against the plain walker and NetworkX.

Each check runs both interpreted and compiled.
"""

import itertools
import math
import random
import statistics
from collections import Counter
from dataclasses import replace

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from pytest import approx

from swaplab.controller import make_plan, verify
from swaplab.controller.algorithms.trees.graph import Network
from swaplab.controller.planning.batches import batches
from swaplab.controller.planning.distances import Distances, components_without, distances_without
from swaplab.controller.planning.failures import (
    INTACT,
    FailureSet,
    choose_failures,
    diagnose,
)
from swaplab.controller.planning.next_hops import path_in
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.planning.replanning import rebuilt_routing
from swaplab.controller.rules.walker import Walker
from tests.support.graphs import TREES, WITH_ZERO, networks, surviving
from tests.support.own_schemes import random_failover, random_segments
from tests.support.plans import PROBLEMS
from tests.support.schemes import assert_same_trace, predictor_of, rules_after, switches_of

COUNTS = "delivered", "cut_off", "dropped", "looped", "loops_without_path"
ON_SHORTEST_PATHS = "lfa", "remote-lfa", "ti-lfa", "frr"

_seeds = st.integers(0, 1000)
users_schemes = _seeds.map(random_failover) | _seeds.map(random_segments)
repairing_schemes = users_schemes | st.sampled_from(
    ["swap", "lfa", "remote-lfa", "ti-lfa", "arborescences", "none"]
)
rngs = _seeds.map(random.Random)
batch_sizes = st.sampled_from([1000, 3, 1])
with_ties_or_zeros = networks(connected=False) | networks(weights=WITH_ZERO, connected=False)


@st.composite
def plans_for(draw, scheme):
    """A plan on any tree that the scheme takes. Its delays have nothing to do with its weights."""
    topology = draw(networks(most_nodes=7, connected=False))
    links = (link._replace(delay_ms=1 + number**2) for number, link in enumerate(topology.links))
    topology, protect = replace(topology, links=tuple(links)), ["all", "all", "links"]
    options = {"protect": draw(st.sampled_from(protect))}
    if scheme == "swap":
        options["tree"], options["objective"] = draw(st.sampled_from(PROBLEMS))
        options["tolerate"] = draw(st.sampled_from([1, 1, 1, 2]))
    elif scheme not in ON_SHORTEST_PATHS and not hasattr(scheme, "backup"):
        options["tree"] = draw(st.sampled_from(TREES))
    return make_plan(topology, **options)


def singles_and_sets(topology, rng):
    singles = choose_failures(topology, "all")
    return singles + [FailureSet(tuple(rng.sample(singles, size))) for size in (2, 2, 2, 3, 3)]


def rows_of(table):
    """Return the trace, the length and the delay of each failure and source."""
    delays = table.along(table.topology.arc_delays_ms)
    cases = zip(table.failure.tolist(), table.source.tolist(), strict=True)
    rows = dict(zip(cases, zip(table.traces(), table.length, delays, strict=True), strict=True))
    assert len(rows) == len(delays) and (table.share == 1).all()
    return rows


def predictions(predictor, failures, phase, most):
    """Yield each failure with a row for every pair that has a path while nothing has failed."""
    topology, graph = predictor.topology, surviving(predictor.topology, INTACT)
    intact = {to: rows_of(predictor.under(to, INTACT)) for to in predictor.plan.destinations}
    for to, rows in intact.items():
        assert {source for _, source in rows} == nx.node_connected_component(graph, to) - {to}
    alike = predictor.batches(failures)
    parts = [part for batch in alike for part in batches(topology, batch.failures, most)]
    assert [failure for batch in parts for failure in batch.failures] == failures
    for batch in parts:
        changed = {to: rows_of(predictor.table(to, batch, phase)) for to in intact}
        for at, failure in enumerate(batch.failures):
            rows = {
                (source, to): changed[to].get((at, source), row)
                for to in intact
                for (_, source), row in intact[to].items()
            }
            yield failure.dead_links(topology), rows


def check_table(scheme, plan, rng, most):
    topology, switches = plan.topology, switches_of("reactive" if scheme == "frr" else scheme, plan)
    walker, failures = Walker(topology, switches.rules()), singles_and_sets(topology, rng)
    for dead, rows in predictions(predictor_of(scheme, plan), failures, "repair", most):
        if not switches.recovery.is_local:
            walker = Walker(topology, rules_after(switches, diagnose(topology, dead, "all")))
        left = surviving(topology, dead)
        for pair, (trace, length, delay_ms) in rows.items():
            walked = walker.walk(*pair, dead)
            assert trace.outcome is walked.outcome
            assert length == approx(topology.weight_of(walked.path) if walked.path else math.inf)
            # The predictor of swap drops a packet that has no path left at once.
            if scheme == "swap" and not nx.has_path(left, *pair):
                continue
            # Past what it tolerates, such a plan may carry a packet one hop further.
            if plan.options.tolerate > 1 and not walked.path and trace.hops == walked.hops[:-1]:
                walked = trace
            assert_same_trace(trace, walked)
            assert walked.loops or delay_ms == topology.delay_of(walked.hops)


def _check_routes(predictor, phase, routing_under, rng, most):
    topology = predictor.topology
    for dead, rows in predictions(predictor, singles_and_sets(topology, rng), phase, most):
        routing = routing_under(dead)
        for (source, target), (trace, length, _) in rows.items():
            path = path_in(topology, routing[target], source, target)
            assert trace.path == path and not trace.loops
            assert length == approx(topology.weight_of(path) if path else math.inf)


def check_swap_trees(plan, rng, most):
    switches = switches_of("swap", plan)

    def routing_under(dead):
        return switches.routing_after(diagnose(plan.topology, dead, plan.options.protect))

    _check_routes(predictor_of("swap", plan), "swapped", routing_under, rng, most)


def check_rebuilt_trees(topology, tree, rng, most):
    plan = make_plan(topology, tree=tree)
    predictor = predictor_of("reactive", plan)
    _check_routes(predictor, "repair", lambda dead: rebuilt_routing(plan, dead), rng, most)


def check_distances(topology, rng, most):
    nodes, failures = range(len(topology.nodes)), singles_and_sets(topology, rng)
    network = Network(len(nodes), *topology.arrays)

    def truth(dead):
        return nx.floyd_warshall_numpy(surviving(topology, dead), nodes)

    to_each = [Distances(network, target) for target in nodes]
    assert np.allclose([distances.intact for distances in to_each], truth(INTACT))
    for batch in batches(topology, failures, most):
        expected = np.array(list(map(truth, batch.dead_links)))
        rows = np.divmod(np.arange(batch.size * len(nodes)), len(nodes))
        for target, distances in enumerate(to_each):
            assert np.allclose(distances.under(batch, rows), expected[:, target].ravel())
    dead = failures[-1].dead_links(topology)
    parts = components_without(network, dead)
    assert np.allclose(distances_without(network, dead, nodes), truth(dead))
    assert np.array_equal(parts[:, None] == parts, np.isfinite(truth(dead)))


def walked_tally(switches, sets, singly=False):
    """Return the sums of a verdict, from one walk of each case."""
    topology, counts, stretches = switches.topology, Counter(), []
    walker = Walker(topology, switches.rules())
    for failure in sets:
        dead = failure.dead_links(topology)
        shortest = dict(nx.all_pairs_dijkstra_path_length(surviving(topology, dead)))
        for source, target in itertools.permutations(shortest, 2):
            if failure.kills(source):
                continue
            outcome, path, _ = walker.walk(source, target, dead)
            if target in shortest[source]:
                counts["connected"] += 1
                counts[outcome.name.lower()] += 1
                if outcome is Outcome.DELIVERED:
                    stretches.append(topology.weight_of(path) / shortest[source][target])
                continue
            counts["loops_without_path"] += outcome is Outcome.LOOPED
            if singly and outcome is Outcome.LOOPED:
                counts["looped"] += 1
            else:
                counts["cut_off"] += not failure.kills(target)
    return {name: counts[name] for name in COUNTS} | {
        "delivery": approx(len(stretches) / counts["connected"], abs=1e-6)
        if counts["connected"]
        else None,
        "mean_stretch": approx(statistics.fmean(stretches), abs=1e-6) if stretches else None,
        "worst_stretch": approx(max(stretches), abs=1e-6) if stretches else None,
    }


def check_single_failures(scheme, plan):
    failures = choose_failures(plan.topology, "all")
    expected = walked_tally(switches_of(scheme, plan), failures, singly=True)
    verdict = verify(plan, scheme=scheme, fail="all").to_dict()
    assert {name: verdict[name] for name in expected} == expected
    assert verdict["cases"] == sum(expected[name] for name in COUNTS[:4])
    assert verdict["passed"] == (not expected["dropped"] + expected["looped"])
