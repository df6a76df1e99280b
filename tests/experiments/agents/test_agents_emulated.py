"""Agent processes on real sockets, over the relay's links."""

import json
import os
import signal

import pytest

from swaplab.controller import make_plan
from swaplab.controller.protocols.labelling import Size
from swaplab.controller.protocols.programs import Job
from swaplab.experiments import ExperimentError, run
from swaplab.experiments.agents import agent, emulation
from swaplab.experiments.agents.computation import compute
from swaplab.experiments.agents.driver import episodes
from swaplab.experiments.testbed.sandbox import sandbox
from swaplab.experiments.testbed.wires import Wiring
from swaplab.topologies import load
from tests.support.graphs import TREES

pytestmark = pytest.mark.emulation


def timeless(value):
    if isinstance(value, dict):
        return {k: timeless(v) for k, v in value.items() if k not in ("time_ms", "transport")}
    return list(map(timeless, value)) if isinstance(value, list) else value


@pytest.mark.parametrize(
    "arguments",
    [
        "abilene --objective sum --algorithm short --root Denver",
        "abilene --tree mst --fail all-nodes",
        "abilene --tree spanner --fail all-links",
        pytest.param("sndlib/germany50", marks=pytest.mark.slow),
        pytest.param("sndlib/germany50 --tree mst --algorithm short", marks=pytest.mark.slow),
        pytest.param("sndlib/germany50 --tree spanner", marks=pytest.mark.slow),
    ],
)
def test_the_emulation_gives_what_the_simulation_does(swaplab, tmp_path, arguments):
    words, trace = ["protocol", *arguments.split()], tmp_path / "trace"
    simulated, emulated = swaplab.json(*words), swaplab.json(*words, "--emulate", "--trace", trace)
    assert emulated["protocol"]["transport"] == "emulation"
    assert timeless(emulated) == timeless(simulated)
    assert emulated["protocol"]["time_ms"] > simulated["protocol"]["time_ms"]
    topology = load(words[1])
    _, *lines = map(json.loads, trace.read_text().splitlines())
    assert len(lines) >= emulated["protocol"]["messages"]
    for line in lines:
        (link,) = topology.find_links(*line["link"])
        assert line["arrived_ms"] - line["sent_ms"] > topology.links[link].delay_ms


def test_switches_run_on_the_agents_swaps(swaplab, write, tmp_path):
    """The two swaps for 4 - 3 tie, and the agents and the planner choose differently."""
    path = write("source,target,weight\n2,1,1\n3,0,2\n4,3,1\n4,2,2\n3,1,1\n4,0,1\n")
    plan, out = (path, "--tree", "spanner"), tmp_path / "run"
    (central,), (found,) = (swaplab.json(name, *plan)["trees"] for name in ("plan", "protocol"))
    pairs = zip(found["swaps"], central["swaps"], strict=True)
    ((ours, theirs),) = (pair for pair in pairs if pair[0] != pair[1])
    assert ours["value"] == theirs["value"] and ours["swap"] != theirs["swap"]

    words = "run", *plan, "--fail-link", *ours["failed"], "--streams", 0, "--out", out
    result = swaplab.json(*words, "--precompute", "distributed")
    assert result["summary"]["passed"] and result["trees"][0]["swaps"] == found["swaps"]
    assert result["protocol"]["transport"] == "emulation"
    assert result["protocol"]["messages"] == found["messages"]
    flows = result["failures"][0]["flows"]
    assert flows and all(set(ours["swap"]) <= set(f["phases"]["repair"]["path"]) for f in flows)

    assert swaplab.json(*words, "--precompute", "distributed", "--resume") == result
    status, _, err = swaplab(*words, "--resume")
    assert status == 2 and "cannot resume" in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "tree", "count"),
    [*(("abilene", tree, 11) for tree in TREES), ("sndlib/germany50", "spt", 4)],
)
def test_a_failure_run_matches_its_predictions(source, tree, count):
    topology = load(source)
    central = make_plan(topology, tree=tree)
    links = [tuple(topology.link_name(link)) for link in range(count)]
    nodes = topology.nodes[:count]
    result = run(central, fail_links=links, fail_nodes=nodes, precompute="distributed")
    assert result["summary"]["passed"]
    assert ("node repairs" in result["protocol"]["from_planner"]) == (tree != "mst")
    simulated = compute(central).to_dict()["trees"]
    assert [t["swaps"] for t in result["trees"]] == [t["swaps"] for t in simulated]


def break_down(parent, fault):
    """Runs in the sandbox. The agents are forked, so they inherit what is patched here."""
    encode = agent.encode

    def faulty(message):
        if message.kind is not Size:
            return encode(message)
        if fault == "dies":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "freezes":
            os.kill(os.getpid(), signal.SIGSTOP)
        return {"garbles": b'["Size",1,0,1,[["many"]]]\n', "babbles": b"x" * 2**21}[fault]

    agent.encode = faulty
    plan = make_plan(load("ring:3"), root="0")
    transport = emulation.Emulation(plan.topology)
    if fault in ("freezes", "cut"):
        transport.timeout_s = 2
    if fault == "cut":
        transport.relay.send(Wiring(muted=frozenset(plan.topology.hops[0])))
        transport.relay.receive()
    if fault == "relay":
        transport.relay.process.kill()
    parent.hand_over(list(episodes(transport, plan, Job("spt", "dist", "long", False), [])))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("dies", r"the agent of '[12]' ended unexpectedly \(signal: Killed\)"),
        ("garbles", r"the agent of '0' got a malformed message from '[12]' \(Input should be"),
        ("babbles", r"the agent of '0' got a malformed message from '[12]' \(longer than"),
        ("freezes", r"the agent of '[12]' has not answered within 2 s"),
        ("cut", r"the agent of '1' has not answered within 2 s"),
        ("relay", r"the relay ended unexpectedly"),
    ],
    ids=lambda value: value.split()[0],
)
def test_a_fault_ends_the_run(fault, message):
    scene = sandbox("tests.experiments.agents.test_agents_emulated:break_down", fault)
    with pytest.raises(ExperimentError, match=message), scene as values:
        next(values)
