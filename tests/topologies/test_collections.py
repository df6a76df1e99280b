"""Real files from the public collections, against counts that were taken independently."""

import csv

import networkx as nx
import pytest
from pytest import approx

from swaplab.topologies import InputError, catalogue, load
from swaplab.topologies.export import WRITERS, write
from tests.support.emulated import assert_as_predicted
from tests.support.graphs import TREES
from tests.support.samples import content


@pytest.fixture
def folder(shared):
    return shared / "topologies"


@pytest.fixture
def facts(folder):
    with (folder / "facts.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) >= 36
    return rows


def delays(topology):
    return sorted(link.delay_ms for link in topology.links)


def test_show_agrees_with_the_facts(swaplab, folder, facts):
    for row in facts:
        expected = {key: int(row[key]) for key in ("nodes", "components", "bridges", "cut_nodes")}
        records = int(row["link_records"]) - int(row["self_loops"])
        expected["links"] = records // 2 if "once per direction" in row["quirk"] else records
        shown = swaplab.json("show", folder / row["file"])
        assert {key: shown[key] for key in expected} == expected, row["file"]
        assert any("to itself" in note for note in shown["notes"]) == (row["self_loops"] != "0")


def test_only_real_longitudes_and_latitudes_are_geographic(folder, facts):
    for row in facts:
        unplaced = row["nodes_without_coordinates"] == row["nodes"] or "rf1221" in row["file"]
        expected = not unplaced and "not lon/lat" not in row["quirk"]
        assert load(folder / row["file"]).geographic == expected, row["file"]


def test_every_export_reads_back_the_same(folder, facts, tmp_path):
    for number, row in enumerate(row for row in facts if int(row["nodes"]) <= 200):
        topology = load(folder / row["file"])
        for suffix in WRITERS:
            write(topology, path := tmp_path / f"{number}{suffix}")
            assert content(load(path)) == content(topology), (row["file"], suffix)


def test_a_file_that_is_cut_in_half_is_refused(folder, facts, tmp_path):
    for row in facts:
        whole, path = (folder / row["file"]).read_bytes(), tmp_path / row["file"].split("/")[1]
        for end in (len(whole) // 2, whole.index(b"\n", len(whole) // 2) + 1):
            path.write_bytes(whole[:end])
            with pytest.raises(InputError, match=rf"{path.name}, line \d+: .*cut off"):
                load(path)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("zoo-gml/Abilene.gml", "topozoo/Abilene"),
        ("zoo-graphml/Abilene.graphml", "topozoo/Abilene"),
        ("sndlib-native/germany50.txt", "sndlib/germany50"),
        ("sndlib-xml/germany50.xml", "sndlib/germany50"),
        ("sndlib-native/france.txt", "sndlib/france"),
    ],
)
def test_delays_agree_with_topohub(folder, file, name):
    read, known = load(folder / file), load(name)
    assert delays(read) == approx(delays(known), rel=1e-3)
    assert (read.nodes, read.estimated_delays) == (known.nodes, known.estimated_delays)


@pytest.mark.parametrize("name", ["topozoo/Abilene", "sndlib/france", "gabriel/25/0"])
def test_topohub_files_read_as_the_catalogue_does(name):
    read, known = load(catalogue._DATA / f"{name}.json"), load(name)
    assert delays(read) == approx(delays(known))
    assert (read.nodes, read.geographic) == (known.nodes, known.geographic)
    assert read.estimated_delays == known.estimated_delays


def test_a_link_is_estimated_if_an_end_has_no_coordinates(folder):
    graph = nx.read_graphml(folder / "zoo-graphml/Geant2012.graphml")
    unplaced = [node for node, values in graph.nodes(data=True) if "Latitude" not in values]
    for file in (
        "zoo-graphml/Geant2012.graphml",
        "zoo-gml/Geant2012.gml",
        "repetita/Geant2012.graph",
    ):
        assert load(folder / file).estimated_delays == len(graph.edges(unplaced)) == 3


def test_repetita_has_the_latencies_of_rocketfuel(folder):
    def by_ends(file):
        topology = load(folder / file)
        links = enumerate(topology.links)
        return {frozenset(topology.link_name(i)): link.delay_ms for i, link in links}

    derived = by_ends("repetita/rf1221_real_hard.graph")
    assert derived.items() <= by_ends("rocketfuel/rocketfuel-1221.latencies.intra").items()


@pytest.mark.slow
@pytest.mark.parametrize("tree", TREES)
def test_nothing_is_dropped_or_loops(swaplab, folder, facts, tree):
    for row in facts:
        if int(row["nodes"]) <= 200:
            verdict = swaplab.json("verify", folder / row["file"], "--tree", tree)
            assert (verdict["dropped"], verdict["looped"]) == (0, 0), row["file"]


@pytest.mark.slow
@pytest.mark.emulation
def test_a_run_with_parallel_links_a_bridge_and_repeated_labels(swaplab, folder, tmp_path):
    result = swaplab.json(
        *("run", folder / "zoo-gml/Interoute.gml", "--out", tmp_path / "out"),
        *("--fail-link", "London", "Dublin", "--fail-link", "None (5)", "Gibraltar"),
        *("--fail-node", "None (2)"),
    )
    assert_as_predicted(result)
    assert len(result["failures"]) == 4 and result["summary"]["cut_off"] == 2 * 109
