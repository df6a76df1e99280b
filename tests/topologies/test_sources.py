import networkx as nx
import pytest
from hypothesis import given
from pytest import approx

from swaplab.topologies import InputError, catalogue, from_networkx, load, to_networkx
from swaplab.topologies.names import distinct_names
from swaplab.topologies.structure import structure
from tests.support.graphs import networks


def test_abilene_has_fibre_delays_and_routes_by_them():
    topology = load("aBiLeNe")
    assert (topology.name, len(topology.nodes), len(topology.links)) == ("topozoo/Abilene", 11, 14)
    link = to_networkx(topology)["New York"]["Chicago"][0]
    assert link["weight"] == link["delay_ms"] == approx(1146.16 * 0.005)
    assert len(load("sndlib/abilene").nodes) == 12


def test_every_zoo_and_sndlib_network_loads_with_distinct_names_and_positive_delays():
    names = [name for name in catalogue.names() if name.startswith(("topozoo/", "sndlib/"))]
    assert len(names) == 229
    floored = 0
    for topology in map(load, names):
        assert len(set(topology.nodes)) == len(topology.nodes)
        assert min(link.delay_ms for link in topology.links) > 0
        floored += any("zero length" in note for note in topology.notes)
    assert floored == 75


def test_lengths_from_a_drawing_are_reported_as_estimates():
    topology = load("sndlib/france")
    assert topology.estimated_delays == len(topology.links)
    assert "not geographic" in topology.notes[0]
    assert load("sndlib/germany50").estimated_delays == 0


def test_repeated_labels_never_take_a_name_that_is_in_use():
    assert distinct_names(["a", "a", "a (2)", "a"]) == ["a", "a (3)", "a (2)", "a (4)"]


@pytest.mark.parametrize(
    ("spec", "nodes", "links"),
    [("ring:8", 8, 8), ("grid:3x4", 12, 17), ("fattree:4", 20, 32), ("waxman:100", 100, 197)],
)
def test_generators(spec, nodes, links):
    topology = load(spec)
    assert (len(topology.nodes), len(topology.links)) == (nodes, links)
    assert nx.is_biconnected(to_networkx(topology))


def test_the_seed_decides_a_random_network():
    assert load("waxman:20", seed=1) == load("waxman:20", seed=1) != load("waxman:20", seed=2)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("abilen", "did you mean 'abilene'"),
        ("rign:8", "did you mean 'ring'"),
        ("ring:2", "at least 3"),
        ("ring:x", "like ring:8"),
        ("fattree:3", "even"),
        ("grid:99999x99999", "too large"),
        ("waxman:10001", "out of range"),
        ("missing.csv", "check the path"),
        ("x" * 5000, "no file"),
        (".", "folder"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_sources(source, message):
    with pytest.raises(InputError, match=message):
        load(source)


@given(networks(connected=False))
def test_networkx_round_trip(topology):
    again = from_networkx(to_networkx(topology))
    assert (again.nodes, again.links) == (topology.nodes, topology.links)


def test_a_directed_graph_with_lengths():
    graph = nx.DiGraph([(1, 2, {"dist": 200}), (2, 1, {"dist": 400})])
    topology = from_networkx(graph)
    assert topology.nodes == ("1", "2")
    assert [link.delay_ms for link in topology.links] == [1.5]
    assert any("differ by direction" in note for note in topology.notes)


@given(networks(connected=False))
def test_structure_agrees_with_taking_each_element_out(topology):
    graph = nx.MultiGraph((link.a, link.b, i, {}) for i, link in enumerate(topology.links))

    def pieces(nodes=(), edges=()):
        return nx.number_connected_components(nx.restricted_view(graph, nodes, edges))

    found = structure(topology)
    assert found.components == pieces()
    assert found.cut_nodes == [node for node in sorted(graph) if pieces([node]) > pieces()]
    assert found.bridges == sorted(e[2] for e in graph.edges if pieces([], [e]) > pieces())
