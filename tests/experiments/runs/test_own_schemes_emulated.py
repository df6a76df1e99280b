"""Users' schemes on real Open vSwitch: every path, drop and loop is the predicted one."""

import hashlib
import itertools
import json
from collections import Counter

import pytest

from swaplab.controller import make_plan
from swaplab.controller.planning.failures import choose_failures
from swaplab.controller.planning.outcomes import Outcome
from swaplab.controller.rules.walker import Walker
from swaplab.experiments import run
from tests.support.emulated import assert_as_declared
from tests.support.graphs import parse
from tests.support.own_schemes import example, random_failover, random_segments
from tests.support.schemes import switches_of

pytestmark = pytest.mark.emulation

NETWORK = "01 01:2 12 23:2 30 02:3 34 41:2"
SEEDED = [random_failover(0), random_segments(0)]
MORE = [
    kind(seed) for kind, seed in itertools.product([random_failover, random_segments], range(1, 9))
]


@pytest.mark.parametrize(
    "definition",
    [*SEEDED, *(pytest.param(one, marks=pytest.mark.slow) for one in MORE)],
    ids=lambda definition: definition.name,
)
def test_the_switches_agree_with_the_prediction_and_the_walker(definition):
    topology = parse(NETWORK)
    plan = make_plan(topology)
    result = run(plan, scheme=definition, fail="all", streams=0, traces=1)
    assert result["summary"]["passed"] and result["scheme"]["name"] == definition.name
    assert_as_declared(result)

    walker, outcomes = Walker(topology, switches_of(definition, plan).rules()), Counter()
    failures = {str(f.name(topology)): f for f in choose_failures(topology, "all")}
    for trial in result["failures"]:
        dead = failures[str(trial["element"])].dead_links(topology)
        for flow in trial["flows"]:
            pair = (topology.find_node(flow[end]) for end in ("source", "target"))
            walk, phase = walker.walk(*pair, dead), flow["phases"]["repair"]
            outcomes[walk.outcome] += 1
            assert bool(phase["received"]) == (walk.outcome is Outcome.DELIVERED)
            assert bool(phase["looped"]) == (walk.outcome is Outcome.LOOPED)
            walked = [topology.link_name(hop.link, hop.tail) for hop in walk.hops]
            seen = phase["links"] or phase["way"]
            shared = min(len(seen), len(walked)) if phase["looped"] else None
            assert seen[:shared] == walked[:shared]
    assert len(outcomes) == 3 or definition in MORE


def test_a_file_is_compared_with_swap(swaplab, write, tmp_path):
    path, out = write(example("greedy.py"), "my scheme.py"), tmp_path / "out"
    words = "run", "ring:5", "--fail-link", "0", "1", "--scheme", f"swap,{path}", "--out", out
    status, text, _ = swaplab(*words)
    assert status == 0 and "greedy: All 18 paths are as predicted" in text
    ours, theirs = (json.loads((out / n / "result.json").read_text()) for n in ("swap", "greedy"))
    assert theirs["scheme"]["source_sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "scheme" not in ours and ours["summary"]["coverage"] == 1
    assert theirs["summary"]["coverage"] == pytest.approx(1 / 3, abs=1e-3)
    assert swaplab("report", out, "--out", tmp_path / "again.html")[0] == 0

    path.write_text(path.read_text() + "# changed\n")
    status, _, err = swaplab(*words, "--resume")
    assert status == 2 and "the source of the scheme greedy has changed" in err
