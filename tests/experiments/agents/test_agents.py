"""`swaplab protocol`, the wire format, and faults, all without root."""

import json
from collections import Counter

import networkx as nx
import pytest

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.protocols import labelling, node_replacements
from swaplab.controller.protocols.node import Node, ProtocolError
from swaplab.controller.protocols.programs import MESSAGE_KINDS, Job
from swaplab.experiments.agents import agent, computation
from swaplab.experiments.agents.driver import episodes
from swaplab.experiments.agents.simulation import Simulation
from swaplab.topologies import from_networkx, load


def test_the_json_is_a_plan_with_costs(swaplab):
    document = swaplab.json("protocol", "abilene", "--tree", "mst")
    (central,) = swaplab.json("plan", "abilene", "--tree", "mst")["trees"]
    (tree,) = document["trees"]
    assert tree.items() >= central.items()
    assert tree["messages"] == document["protocol"]["messages"] > tree["rounds"] > 0
    assert document["protocol"]["transport"] == "simulation"
    assert "trees" not in swaplab.json("protocol", "abilene", "--summary")


def test_central_node_repairs_are_not_passed_off(swaplab):
    document = swaplab.json("protocol", "ring:5")
    assert document["protect"] == "links" and "node repairs" in document["notes"][-1]
    assert [tree["node_swaps"] for tree in document["trees"]] == [[]] * 5
    assert document["protocol"]["messages"] == sum(tree["messages"] for tree in document["trees"])


def test_the_tables(swaplab):
    arguments = "--tree", "mst", "--algorithm", "short", "--fail-node", "Denver"
    status, out, _ = swaplab("protocol", "abilene", *arguments)
    assert status == 0 and "= 2n* = " in out and "Simulated" in out
    assert "node Denver   Los Angeles - Houston" in out


def test_a_mininet_class_with_bridges(swaplab):
    status, out, _ = swaplab("protocol", "--topo", "linear,4", "--tree", "mst")
    assert status == 0 and "0 of 3 links have a swap" in out
    assert "3 bridge(s) and 2 cut node(s)" in out


def test_a_lone_node_and_two_components():
    graph = nx.disjoint_union_all([nx.empty_graph(1), nx.cycle_graph(3), nx.path_graph(2)])
    for tree in ("spt", "mst", "spanner"):
        found = computation.compute(make_plan(from_networkx(graph), tree=tree))
        assert found.record["differences"] == []
        assert [cost["messages"] > 0 for cost in found.tree_costs][:3] == [False, True, True]


def test_the_trace_adds_up_and_follows_the_seed(swaplab, tmp_path):
    def traced(name, seed):
        path = tmp_path / name
        arguments = "--delays", "random", "--seed", seed, "--trace", path
        record = swaplab.json("protocol", "abilene", *arguments)["protocol"]
        return record, *map(json.loads, path.read_text().splitlines())

    record, header, *lines = first = traced("a", 1)
    assert header["format"] == 1 and header["seed"] == 1
    by_phase = {phase: cost["messages"] for phase, cost in record["phases"].items()}
    assert Counter(line["phase"] for line in lines) == by_phase
    assert sum(line["data_items"] for line in lines) == record["data_items"]
    assert max(line["arrived_ms"] for line in lines) == record["time_ms"]
    topology = load("abilene")
    assert all(topology.find_links(*line["link"]) for line in lines)
    assert traced("b", 1) == first
    assert [line["link"] for line in traced("c", 2)[2:]] != [line["link"] for line in lines]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("abilene --algorithm union-find", "choose from long, short"),
        ("abilene --tree spanner --algorithm long", "choose from short"),
        ("abilene --tree oak", "unknown tree"),
        ("abilene --protect most", "unknown protection"),
        ("abilene --delays slow", "choose from link, random"),
        ("abilene --delays random --emulate", "drop --delays or --emulate"),
        ("abilene --fail-node Denver", "use --tree mst"),
        ("abilene --tree mst --protect links --fail-node Denver", "drop --protect links"),
        ("abilene --compare-recompute", "use --tree mst"),
        ("grid:25x25 --tree mst --compare-recompute", "too large for --compare-recompute"),
        ("abilene --tree spanner --fail all", "fail links only"),
        ("abilene --fail all-links", "use --tree mst or --tree spanner"),
        ("abilene --trace /", "choose another --trace"),
        ("ring:2500 --root 0", "too large for the protocols"),
        ("ring:400 --root 0 --emulate", "too large to emulate"),
    ],
)
def test_bad_input(swaplab, arguments, cause):
    status, out, err = swaplab("protocol", *arguments.split())
    assert (status, out) == (2, "") and cause in err


def test_a_trace_names_a_file_whose_name_is_not_utf8(swaplab, write, tmp_path):
    network, path = write("source,target\nA,B\nB,C\nC,A\n", "n\udcff.csv"), tmp_path / "t.jsonl"
    swaplab.json("protocol", network, "--trace", path)
    assert json.loads(path.read_text().splitlines()[0])["topology"] == str(network)


def test_a_trace_overwrites_nothing(swaplab, write):
    path = write("mine", "trace.jsonl")
    assert swaplab("protocol", "ring:4", "--trace", path)[0] == 2
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (labelling.Size, lambda sent: [], "still waits for a"),
        (labelling.Label, lambda sent: [sent, sent], "Label message that it did not expect"),
        (
            labelling.Depth,
            lambda sent: [sent._replace(message=sent.message._replace(total=0))],
            "malformed message from",
        ),
        (
            node_replacements.Offer,
            lambda sent: [altered(sent, piece=99)],
            "malformed message from",
        ),
    ],
    ids=["lost", "repeated", "miscounted", "senseless"],
)
def test_a_faulty_message_ends_the_run(swaplab, monkeypatch, tmp_path, kind, change, cause):
    receive = Node.receive

    def faulty(*arguments):
        outgoing = receive(*arguments)
        return [new for s in outgoing for new in (change(s) if s.message.kind is kind else [s])]

    monkeypatch.setattr(Node, "receive", faulty)
    trace = tmp_path / "trace"
    status, out, err = swaplab("protocol", "ring:5", "--tree", "mst", "--json", "--trace", trace)
    assert (status, out) == (1, "") and "the agent of" in err and cause in err
    assert not trace.exists()


def altered(sent, **fields):
    records = tuple(record._replace(**fields) for record in sent.message.records)
    return sent._replace(message=sent.message._replace(records=records))


def test_a_wrong_value_fails_the_command(swaplab, monkeypatch):
    monkeypatch.setattr("swaplab.controller.protocols.objectives.Objective.onward", lambda *_: 9)
    status, out, err = swaplab("protocol", "ring:4")
    assert status == 1 and "differ from the central" in err and "Every value" not in out


def test_every_kind_of_message_survives_the_wire():
    topology, kinds = load("abilene"), set()
    for job in (
        Job("spt", "sum", "short", False),
        Job("spt", "max", "long", False),
        Job("spt", "incr", "long", False),
        Job("mst", "weight", "long", True),
        Job("spanner", "stretch", "short", False),
    ):
        plan = make_plan(topology, tree=job.tree, objective=job.objective)
        failures = choose_failures(topology, "all" if job.replaces_nodes else "links")
        failures = [] if job.tree == "spt" else failures
        for episode in episodes(Simulation(topology), plan, job, failures):
            for _, _, message, *_ in episode.activity.deliveries:
                decoded = agent.decode(agent.encode(message))
                assert decoded == message and all(type(r) is message.kind for r in decoded.records)
                kinds.add(message.kind)
    assert kinds == set(MESSAGE_KINDS)


@pytest.mark.parametrize(
    "line",
    [
        b"",
        b"\x80\x04\xff",
        b"[" * 10_000,
        b'{"kind":"Size"}',
        b'["Size",1,0,1]',
        b'["Size",-1,0,1,[[3]]]',
        b'["Start",0,0,1,[]]',
        b'["Size",1,0,1,[["3"]]]',
        b'["Size",1,0,1,[[3.5]]]',
        b'["Size",1,0,1,[[true]]]',
        b'["Size",1,0,1,[[3,4]]]',
        b'["Weight",1,0,1,[[NaN]]]',
        b'["Weight",1,0,1,[[1e999]]]',
        b'["Label",1,0,1,[[[1,1],[0,0.0],[[1]]]]]',
    ],
    ids=lambda line: repr(line[:40]),
)
def test_the_wire_refuses(line):
    with pytest.raises(ProtocolError):
        agent.decode(line)
