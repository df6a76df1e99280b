import gzip
import json
import re

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from swaplab.topologies import InputError, draft, load, to_networkx
from swaplab.topologies.readers.parsing import text
from tests.support import samples
from tests.support.samples import SAMPLES, content

ONE_DEGREE_MS = 111.195 * 0.005
WEIGHTED = [name for name in SAMPLES if not name.startswith(("sndlib", "net.brite", "net.cch"))]


def weights(topology):
    return [link.weight for link in topology.links]


def delays(topology):
    return [link.delay_ms for link in topology.links]


@pytest.mark.parametrize("name", SAMPLES)
def test_the_content_chooses_the_reader_however_the_file_is_saved(write, name):
    sample = SAMPLES[name]
    topology = load(write(sample, name))
    pairs = sorted(sorted(link[:2]) for link in topology.links)
    assert pairs == [[0, 1], [0, 1], [0, 2], [1, 2]]
    assert [link.key for link in topology.links] == [0, 1, None, None]
    for data in (
        gzip.compress(sample.encode()),
        *map(sample.encode, ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        "\n" + sample.replace("\n", "\r\n"),
        sample.rstrip(),
    ):
        format = "rocketfuel-weights" if name.endswith(".intra") else None
        assert content(load(write(data, "upload.csv"), format=format)) == content(topology)


@pytest.mark.parametrize("name", sorted(set(WEIGHTED) - {"net.graph"}))
def test_weights(write, name):
    assert weights(load(write(SAMPLES[name], name))) == [2.5, 3, 4, 5]


@pytest.mark.parametrize("name", WEIGHTED)
@pytest.mark.parametrize("bad", ["NaN", "Infinity", "-2", "1e999"])
def test_a_bad_weight_is_named_with_its_place(write, name, bad):
    sample = SAMPLES[name]
    line = sample[: sample.index("2.5")].count("\n") + 1
    place = "link 1" if name.endswith(".json") else f"line {line}"
    with pytest.raises(InputError, match=rf"{name}, {place}: .*weight"):
        load(write(sample.replace("2.5", bad), name))


@pytest.mark.parametrize("name", ["net.gml", "sndlib.txt", "sndlib.xml"])
def test_delays_come_from_degrees_or_count_as_estimates(write, name):
    topology = load(write(SAMPLES[name], name))
    assert delays(topology) == approx([ONE_DEGREE_MS] * 4, rel=1e-5)
    assert topology.estimated_links == {2, 3}
    assert topology.geographic and topology.positions[2] is None


@pytest.mark.parametrize(
    "sample",
    [
        samples.SNDLIB.replace("10.5", "10"),
        samples.SNDLIB.replace("61.0", "161.0"),
        samples.SNDLIB_XML.replace("geographical", "pixel"),
        samples.GML.replace("61.0", "161.0"),
        re.sub(r"Longitude (\S+) Latitude (\S+)", r"graphics [ x \1 y \2 ]", samples.GML),
    ],
)
def test_a_drawing_is_not_measured_on_the_globe(write, sample):
    topology = load(write(sample))
    assert (delays(topology), topology.estimated_delays) == ([1] * 4, 4)
    assert topology.positions[0] and not topology.geographic


def test_an_ignored_attribute_is_named_and_first_if_it_looks_like_a_value(write):
    topology = load(write(samples.GML.replace("weight 3", "weight 3 rtt 4 colour 5"), "net.gml"))
    (note,) = (note for note in topology.notes if "ignored" in note)
    assert "'rtt', 'colour'" in note


def test_labels(write):
    assert load(write(samples.GML)).nodes == ("Oslo", "Bodø & Co", "Oslo (2)")
    assert load(write(samples.GRAPHML)).nodes == ("Bodø & Co", "1", "2")
    loose = 'graph [\nnode [ id 1 label "the "big" one"\n]\nnode [ id 2 label "" ]\n'
    assert load(write(loose + "edge [ source 1 target 2 ] ]")).nodes == ('the "big" one', "2")
    drawn = '<node id="1"><data key="g"><ShapeNode><NodeLabel>two\nlines</NodeLabel></ShapeNode>'
    yed = samples.GRAPHML.replace('<node id="1"/>', f"{drawn}</data></node>")
    assert load(write(yed)).nodes[1] == "two lines"


def test_repetita_pairs_equal_directions_first_and_states_its_unit(write):
    topology = load(write(samples.REPETITA))
    assert (weights(topology), delays(topology)) == ([2.25, 3, 4, 5], [0.19, 0.19, 0.05, 0.05])
    assert topology.estimated_links == {2, 3}
    for phrase in ("microseconds", "1 link(s) are asymmetric", "only 34%"):
        assert phrase in " ".join(topology.notes)
    assert delays(load(write(samples.REPETITA.replace("0_a", "a")))) == [190, 190, 50, 50]


def test_brite_and_rocketfuel_values(write):
    brite = load(write(samples.BRITE))
    assert (delays(brite), brite.estimated_links) == ([2.5, 0.5, 1.5, 1.5], {3})
    latencies = load(write(samples.INTRA, "latencies.intra"))
    assert (delays(latencies), latencies.metric) == ([2.5, 3, 4, 5], "delay")
    with pytest.raises(InputError, match=r"rocketfuel-weights.* or .*rocketfuel-latencies"):
        load(write(samples.INTRA, "1221.txt"))
    assert load(write(samples.CCH)).nodes == ("1", "2", "-9")


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "save",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    ],
)
def test_what_networkx_writes(tmp_path, kind, save):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("å", "b", 1e-7), ("b", "c", 2), ("c", "å", 1.125)])
    save(kind(graph), tmp_path / "graph")
    read = to_networkx(load(tmp_path / "graph"))
    assert len(read.edges) == 3
    assert all(read[a][b][0]["weight"] == weight for a, b, weight in graph.edges(data="weight"))


@pytest.mark.parametrize(
    ("nodes", "ends", "names"),
    [
        ([{"name": "a"}, {"name": "b"}], (0, 1), ("a", "b")),
        ([{"name": "a"}, {"name": "b"}], ("a", "b"), ("a", "b")),
        ([{"id": "a"}, {"id": "b"}], (0, 1), ("a", "b")),
        ([{"id": 1, "label": "a"}, {"id": 0}], (1, 0), ("a", "0")),
        ([{"id": "a", "label": "core"}, {"id": "b"}], ("a", "b"), ("a", "b")),
        ([{"id": [0, 0]}, {"id": [0, 1]}], ([0, 0], [0, 1]), ("(0, 0)", "(0, 1)")),
        ([], ("a", "b"), ("a", "b")),
    ],
)
def test_how_json_names_nodes(write, nodes, ends, names):
    link = {"source": ends[0], "target": ends[1], "latency": "250us"}
    topology = load(write(json.dumps({"nodes": nodes, "links": [link]})))
    assert (topology.nodes, topology.links[0][:4]) == (names, (0, 1, 0.25, 0.25))


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"net.csv", "plain.txt", "net.edgelist"}))
def test_a_file_that_is_cut_anywhere_never_passes_for_a_smaller_network(write, name):
    sample = SAMPLES[name]
    # Nothing shows a cut between two links of an .intra file.
    for end in range(
        sample.rindex("Oslo,+Norway3 ") + 1 if name.endswith("intra") else 0, len(sample)
    ):
        try:
            assert len(load(write(sample[:end], name)).links) == 4
        except InputError as error:
            assert name in str(error)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        (samples.GML.replace("id 2", "id 1"), "line 6: a second node has the id '1'"),
        (samples.GML.replace("target 2", "target 7"), "line 9: .* the node '7'"),
        (samples.GML.replace("weight 3", "weight 3 weight 4"), "line 8: weight is"),
        (samples.GML[:-20], "line 10: the file is cut off"),
        (samples.GML + "graph [ ]", "line 12: a second graph"),
        (samples.GRAPHML[:-30], "line 12: .*is cut off"),
        (samples.GRAPHML.replace("&amp;", "&"), "line 6: this is not well-formed"),
        (samples.GRAPHML.replace('<node id="1"/>', "<hyperedge/>"), "line 7: a hyperedge"),
        ("// ours\n" + samples.JSON, "line 1: this is not valid JSON"),
        (samples.JSON[:-20], "line 8: .*is cut off"),
        (samples.JSON.replace(": 3}", ': 3, "weight": 4}'), "'weight' is given twice"),
        (samples.JSON.replace('"remark"', '"swaplab_format": 2, "r"'), "format '2'"),
        (samples.JSON.replace('"c"', '"\\ud800"'), "node 3: .*control character"),
        (samples.REPETITA.replace("EDGES 8", "EDGES 7"), "line 16: more links"),
        (samples.REPETITA.replace("NODES 3", "NODES 1000001"), "line 7: .*4 of 1000001 nodes"),
        ("graph [" + " a [" * 200, "nested too deeply"),
        ("<graphml>" + "<a>" * 200, "nested too deeply"),
        ('{"nodes": ' + "[" * 200 + "]" * 200 + "}", "nested too deeply"),
        ('{"nodes": ' + "[" * 200_000, "nested too deeply"),
        ("nodes: " + "[" * 200_000, "nesting depth|nested too deeply"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 5\n", "Matrix Market"),
        ("NAME: x\nNODE_COORD_SECTION\n1 5 7\n", "TSPLIB"),
        ("<!DOCTYPE html><html><br>", "holds <html>"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', "Pajek"),
        ("% roads\n33D32945 STP File\nSECTION Graph\n", "SteinLib"),
        ('<gexf xmlns="http://gexf.net/1.3"></gexf>', "GEXF"),
        ("c roads\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("```json\n" + samples.JSON, "code fence"),
        ("from mininet.topo import Topo\n", 'use custom="FILE"'),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (gzip.compress(samples.GML.encode(), mtime=0)[:-9], "cut off"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_faults_are_named(write, sample, message):
    with pytest.raises(InputError, match=message):
        load(write(sample, "net"))


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY e "x">]',
        '[<!ATTLIST node a CDATA "x">]',
        '[<!ENTITY e SYSTEM "{}">]',
        'SYSTEM "{}"',
    ],
)
def test_entities_are_neither_expanded_nor_fetched(write, doctype):
    other = write('<!ENTITY e "x">', "other.dtd")
    declared = f"<!DOCTYPE graphml {doctype.format(other.as_uri())}>\n<graphml "
    with pytest.raises(InputError, match="entit"):
        load(write(samples.GRAPHML.replace("<graphml ", declared).replace("&amp;", "&e;")))


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("limit", ["MAX_NODES", "MAX_LINKS"])
def test_every_reader_keeps_the_limits(write, monkeypatch, name, limit):
    monkeypatch.setattr(draft, limit, 2)
    with pytest.raises(InputError, match="too large"):
        load(write(SAMPLES[name], name))


def test_the_size_limit_holds_after_unpacking(write, monkeypatch):
    monkeypatch.setattr(text, "MAX_MIB", 1)
    with pytest.raises(InputError, match="too large"):
        load(write(gzip.compress(b"a b\n" * 300_000)))


JUNK = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([byte]) for byte in b"\"'[]{}()<>&#,;\n\0 -.0e"), b"1e999", b"null", b"9" * 5000]
)


@pytest.mark.parametrize("name", SAMPLES)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 12), JUNK), min_size=1, max_size=3))
def test_a_damaged_file_gives_a_sound_network_or_our_error(write, name, edits):
    data = SAMPLES[name].encode()
    for share, cut, junk in edits:
        at = len(data) * share // 1000
        data = data[:at] + junk + data[at + cut :]
    try:
        topology = load(write(data, name))
    except InputError as error:
        assert name in str(error)
    else:
        assert len(set(topology.nodes)) == len(topology.nodes)
        assert all(0 < value < 1e16 for link in topology.links for value in link[2:4])
