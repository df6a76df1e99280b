"""The formats of labs, controllers and drawings. Each sample is a triangle of 5, 7 and 9."""

import gzip
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from swaplab.topologies import InputError, load
from tests.support.samples import content

SIDES = [("s1", "s2", 5), ("s2", "s3", 7), ("s3", "s1", 9)]
BOTH_WAYS = SIDES + [(b, a, value) for a, b, value in SIDES]
SWITCHES = {name: {} for name, _, _ in SIDES}
DOCUMENTS = {
    "p4.json": {
        **{"hosts": {"h1": {"ip": "10.0.1.1/24"}}, "switches": SWITCHES},
        "links": [["h1", "s1-p1"], *([f"{a}-p2", f"{b}-p3", ms, 10] for a, b, ms in SIDES)],
    },
    "p4app.json": {
        "p4_src": "forward.p4",
        "topology": {
            **{"default": {"delay": "5ms"}, "hosts": {"h1": {}}, "switches": SWITCHES},
            "links": [
                *(["h1", "s1"], ["s1", "s2"]),
                *([a, b, {"delay": f"{ms}ms"}] for a, b, ms in SIDES[1:]),
            ],
        },
    },
    "miniedit.mn": {
        "hosts": [],
        "switches": [{"opts": {"hostname": name}, "x": "1", "y": "2"} for name in SWITCHES],
        "links": [{"src": a, "dest": b, "opts": {"delay": f"{ms}ms"}} for a, b, ms in SIDES],
    },
    "ryu.json": [{"src": {"dpid": a}, "dst": {"dpid": b}, "cost": n} for a, b, n in BOTH_WAYS],
    "onos.json": {
        "links": [
            {"src": {"port": "1", "device": a}, "dst": {"port": "2", "device": b}}
            | {"annotations": {"latency": str(ms * 10**6)}}
            for a, b, ms in BOTH_WAYS
        ]
    },
    "triples.json": {"edges": SIDES},
}
CLAB = """\
name: triangle
topology:
  kinds: {nokia_srlinux: {image: srlinux}}
  nodes:
    s1: &router {kind: nokia_srlinux}
    s2: *router
    s3: {kind: linux, image: frr}
    client: {kind: linux, image: alpine}
  links:
    - endpoints: ["client:eth1", "s1:e1-3"]
    - endpoints: ["s1:e1-4", "host:s1-out"]
    - {endpoints: ["s1:e1-1", "s2:e1-1"], vars: {cost: 5}}
    - {endpoints: ["s2:e1-2", "s3:eth1"], labels: {cost: 7}}
    - {type: veth, endpoints: [{node: s3, interface: eth2}, {node: s1}], vars: {cost: 9}}
"""
DOT = """\
/* a { comment */ graph "our net" {
  subgraph cluster_core { label="core }"; s1; s2 [label=<<b>two</b>>] }
  edge [weight=5]
  s1:e -- s2; s2 -- "s3" [weight=7]
  s3 -- s1 [weight="9"] // -- s4
  s1 -- s2 [style=invis]
}
"""
SAMPLES = {name: json.dumps(document, indent=1) for name, document in DOCUMENTS.items()} | {
    "lab.clab.yml": CLAB,
    "net.dot": DOT,
    "labels.dot": "digraph {" + "".join(f"{a}->{b} [label={n}]\n" for a, b, n in BOTH_WAYS) + "}",
    "matrix.csv": ",s1,s2,s3\ns1,0,5,9\ns2,5,0,7\ns3,9,7,0\n",
    "counts.txt": "3 3\n" + "".join(f"{a} {b} {n}ms 1Gbps\n" for a, b, n in SIDES),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_is_read_however_it_is_saved(write, name):
    sample = SAMPLES[name]
    topology = load(write(sample, name))
    assert topology.nodes == ("s1", "s2", "s3")
    assert sorted(link.weight for link in topology.links) == pytest.approx([5, 7, 9])
    for data in (
        gzip.compress(sample.encode()),
        ("\n" + sample.replace("\n", "\r\n")).encode("utf-16"),
    ):
        assert content(load(write(data, "upload"))) == content(topology)


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("p4.json", ["1 host(s)", "taken as milliseconds"]),
        ("onos.json", ["nanoseconds", "once per direction"]),
        ("lab.clab.yml", ["'client'", "lead out of the lab"]),
        ("net.dot", ["'cluster_core'", "1 invisible edge"]),
        ("labels.dot", ["labels are read as weights"]),
    ],
)
def test_what_is_left_out_or_assumed_is_named(write, name, phrases):
    notes = " ".join(load(write(SAMPLES[name], name)).notes)
    assert all(phrase in notes for phrase in phrases), notes


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"lab.clab.yml", "counts.txt"}))
def test_a_file_that_is_cut_never_passes_for_a_smaller_network(write, name):
    sample = SAMPLES[name].rstrip()
    for end in range(len(sample)):
        try:
            assert len(load(write(sample[:end], name)).links) == 3
        except InputError as error:
            assert name in str(error)


@pytest.mark.parametrize("name", sorted(SAMPLES.keys() - {"labels.dot"}))
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=10)
@given(st.integers(0, 999), st.integers(0, 12), st.text("\"'[]{}<>&*#,;:\n -.0e", max_size=2))
def test_a_damaged_file_gives_a_sound_network_or_our_error(write, name, share, cut, junk):
    at = len(SAMPLES[name]) * share // 1000
    try:
        topology = load(write(SAMPLES[name][:at] + junk + SAMPLES[name][at + cut :], name))
    except InputError as error:
        assert name in str(error)
    else:
        assert all(0 <= link.weight < 1e16 for link in topology.links)


def test_as_relationships_are_links_without_weights(write):
    topology = load(write("# source: CAIDA\n1|2|-1|bgp\n2|3|0|mlp\n"))
    assert (topology.nodes, topology.metric, len(topology.links)) == (("1", "2", "3"), "hops", 2)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ("graph {\nr-1 -- r-2 }", "line 2: Graphviz reads r-1 as two names"),
        ("graph {\n10.0.0.1 -- b }", "line 2: this is not valid DOT"),
        ("graph {\na -> b }", "line 2: this is not valid DOT"),
        ("graph { a -- b }\ngraph { c -- d }", "line 2: more follows"),
        ("graph { a -- b [weight=x] }", "link 'a' to 'b': weight is 'x'"),
        (CLAB.replace("s2: *router", "s2: !!python/object/apply:os.getpid []"), "the tag"),
        (CLAB.replace('"s3:eth1"', '"s9:eth1"'), "link 4: .*'s9', which the file does not list"),
        (CLAB.replace("s2: *", "s1: *"), "'s1' is given twice"),
        ("# ours\nnodes: [r1, r2]\nlinks: [r1-r2]\n", "netlab"),
        ('# ours\nLAB_NAME="x"\nr1[0]=A\n', "Kathará"),
        ('{"project_id": "1", "topology": {"links": []}}', "GNS3"),
    ],
    ids=lambda value: value[-24:],
)
def test_faults_are_named(write, sample, message):
    with pytest.raises(InputError, match=message):
        load(write(sample, "net"))
