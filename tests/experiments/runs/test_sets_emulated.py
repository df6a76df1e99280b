"""Links that fail together, on real Open vSwitch. The expected values do not come from swaplab."""

import itertools

import networkx as nx
import pytest

from swaplab.controller import make_plan, verify
from swaplab.experiments import run
from swaplab.topologies import load
from tests.support.emulated import assert_as_predicted

pytestmark = pytest.mark.emulation

# From s, each further repair is tried only after the last: s - t, then a - t, b - t and c - t.
CHAIN = "source,target,weight\ns,t,1\ns,a,1\na,t,1.5\na,b,1\nb,t,2\nb,c,1\nc,t,2.5\n"
# The link from west to east runs along the equator, 56 km south of city.
REGION = """source,target,source_lon,source_lat,target_lon,target_lat
west,east,10,0,16,0
west,south,10,0,13,-3
south,east,13,-3,16,0
west,city,10,0,13,0.5
"""


def ends_of(links):
    return {frozenset(link[:2]) for link in links}


def flow_of(trial, source, target):
    (flow,) = (f for f in trial["flows"] if (f["source"], f["target"]) == (source, target))
    return flow


def test_every_pair_of_links_fails_together():
    """Two dead links split a ring, so exactly the pairs on different sides lose their packets."""
    ring = nx.cycle_graph("0123")
    result = run(make_plan(load("ring:4")), at_once=2, streams=1, traces=1)
    assert_as_predicted(result)
    tried = [ends_of(trial["members"]) for trial in result["failures"]]
    assert sorted(map(len, tried)) == [2] * 6
    assert all(ends_of(links) in tried for links in itertools.combinations(ring.edges, 2))
    for trial, dead in zip(result["failures"], tried, strict=True):
        left = nx.restricted_view(ring, [], [tuple(ends) for ends in dead])
        split = {pair for pair in itertools.permutations(ring, 2) if not nx.has_path(left, *pair)}
        lost = (flow for flow in trial["flows"] if not flow["phases"]["repair"]["received"])
        assert {(flow["source"], flow["target"]) for flow in lost} == split


def test_one_packet_is_repaired_three_times(write):
    topology = load(write(CHAIN))
    groups = write("srlg,source,target\nduct,s,t\nduct,a,t\nduct,b,t\n", "groups.csv")
    assert verify(make_plan(topology, tolerate=2, protect="links"), groups=groups).dropped
    plan = make_plan(topology, tolerate=3, protect="links")
    result = run(plan, groups=groups, streams=1, traces=1)
    assert_as_predicted(result)
    (trial,) = result["failures"]
    assert result["summary"]["coverage"] == 1 and result["rules"]["label_depth"] == 1
    assert flow_of(trial, "s", "t")["phases"]["repair"]["path"] == ["s", "a", "b", "c", "t"]
    assert ends_of(trial["updates"]["activation"]["failed"]) == ends_of(["st", "at", "bt"])


def test_a_disc_takes_a_node_and_a_link_that_passes_by(write):
    result = run(make_plan(load(write(REGION))), radius=100, streams=1, traces=1)
    assert_as_predicted(result)
    (trial,) = (trial for trial in result["failures"] if "city" in trial["members"])
    phases = flow_of(trial, "west", "east")["phases"]
    assert phases["before"]["path"] == phases["restored"]["path"] == ["west", "east"]
    assert phases["repair"]["path"] == ["west", "south", "east"]
